"""A page of the manual as a Jupyter notebook, which is also how its examples are run.

A block becomes a code cell if it is Python or shell, or if the text before it says to "save this
as `FILE`" or to "append this to `FILE`". Everything else stays text.
"""

import base64
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from nbclient import NotebookClient
from nbformat import NotebookNode, v4

_BLOCK = re.compile(r"^```(\S*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
_FILE = re.compile(r"(save|append)\s+(?:this|it)\s+(?:as|to)\s+`([^`]+)`:\s*$", re.IGNORECASE)
_PICTURE = re.compile(r"!\[([^\]]*)\]\(([^)]+)\)")
_LINK = re.compile(r"(?<!!)\[([^\]]*)\]\((?!http)[^)]*\)")
_ONLY_SHOWN = ("text", "math", "{literalinclude}")
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def pictures_of(page: Path) -> list[Path]:
    return [page.parent / x for _, x in _PICTURE.findall(page.read_text(encoding="utf-8"))]


def own_pictures(page: Path) -> list[Path]:
    """Those that the page's own commands make."""
    return [path for path in pictures_of(page) if path.parent.name == page.stem]


def notebook_of(page: Path) -> NotebookNode:
    return v4.new_notebook(cells=list(_cells(page)), metadata={"kernelspec": _KERNEL})


def _cells(page: Path) -> Iterator[NotebookNode]:
    text, start = page.read_text(encoding="utf-8"), 0
    for block in _BLOCK.finditer(text):
        before, (language, body) = text[start : block.start()], block.groups()
        if file := _FILE.search(before):
            flag = "-a " if file[1].lower() == "append" else ""
            code = f"%%writefile {flag}{file[2]}\n{body}\n"
        elif language == "sh":
            code = f"%%bash\nset -e\n{body}".rstrip()
        elif language == "python":
            code = body.rstrip()
        elif language in _ONLY_SHOWN:
            continue
        else:
            raise ValueError(f"{page} does not say where to save this block:\n{body}")
        if before.strip():
            yield _text_cell(before, page.parent)
        yield v4.new_code_cell(code)
        start = block.end()
    if text[start:].strip():
        yield _text_cell(text[start:], page.parent)


def _text_cell(text: str, folder: Path) -> NotebookNode:
    """A notebook is used away from the manual. So it holds its pictures, and no relative links."""
    files = [folder / name for _, name in _PICTURE.findall(text)]
    attachments = {
        file.name: {"image/png": base64.b64encode(file.read_bytes()).decode()}
        for file in files
        if file.exists()
    }
    text = _PICTURE.sub(lambda x: f"![{x[1]}](attachment:{Path(x[2]).name})", text)
    text = _BLOCK.sub(lambda x: f"$$\n{x[2]}$$\n" if x[1] == "math" else x[0], text)
    return v4.new_markdown_cell(_LINK.sub(r"\1", text).strip(), attachments=attachments)


def execute(notebook: NotebookNode, folder: Path, environment: Mapping[str, str]) -> None:
    """Run its cells in a kernel of its own, and keep their outputs. One that fails raises."""
    client = NotebookClient(notebook, timeout=None, resources={"metadata": {"path": str(folder)}})
    client.execute(env=dict(environment))
