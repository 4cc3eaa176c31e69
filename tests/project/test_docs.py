"""The examples of the manual run, and its links and names are right."""

import re
from pathlib import Path

import pytest
from helpers import ROOT, has_colours

import dynfrac
from dynfrac.cases import built_in_cases
from dynfrac.common.parallel import fresh_environment
from tools.manual.__main__ import PAGES as GENERATED
from tools.manual.notebooks import execute, notebook_of, own_pictures, pictures_of

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
WITH_OWN_TESTS = ("first-crack", "path-following")
EXAMPLES = [
    page
    for page in PAGES
    if page.parent.name in ("tutorials", "guides") and "```" in page.read_text(encoding="utf-8")
]
SLURM = {
    "srun": 'exec "$@"',
    "sbatch": """
        tasks=$(sed -n 's/.*--array=\\([0-9]*\\)-\\([0-9]*\\).*/\\1 \\2/p' "$1")
        for task in $(seq ${tasks:-1}); do SLURM_ARRAY_TASK_ID=$task bash "$1"; done
    """,
}


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    """Runs a page as its notebook, in an empty folder, and gives the outputs of its cells."""
    tools, packages, folder = (tmp_path / name for name in ("bin", "packages", "work"))
    tools.mkdir()
    folder.mkdir()
    for name, script in SLURM.items():
        (tools / name).write_text(f"#!/bin/bash -e\n{script}\n")
        (tools / name).chmod(0o755)
    environment = fresh_environment()
    environment["PATH"] = f"{tools}:{environment['PATH']}"
    # pip must neither change this environment nor need the network. It reads "0" as no isolation.
    environment |= dict.fromkeys(("PIP_TARGET", "PYTHONPATH"), str(packages))
    environment |= {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    environment["OMPI_MCA_rmaps_base_oversubscribe"] = "1"
    monkeypatch.chdir(folder)

    def run(page):
        execute(notebook := notebook_of(page), folder, environment)
        for picture in own_pictures(page):
            assert has_colours(next(folder.rglob(picture.name)))
        return [output for cell in notebook.cells for output in cell.get("outputs", ())]

    return run


def test_the_first_tutorial_breaks_its_plate_on_both_sides_of_the_hole_and_nowhere_else(run_page):
    outputs = run_page(DOCS / "tutorials/first-crack.md")
    alpha = dynfrac.load("results/holed").state.alpha
    x, y = alpha.function_space().mesh().coordinates.dat.data_ro[alpha.dat.data_ro < 0.9].T
    assert (x.min(), x.max()) == (-20, 20)
    assert abs(y).max() < 3
    assert len(dynfrac.measure_cracks("results/holed")) == 2
    assert all(tag in outputs[-1].data["text/html"] for tag in ("<table>", "<img"))


@pytest.mark.wide
def test_the_beam_of_the_manual_is_followed_past_its_peak(run_page):
    run_page(DOCS / "guides/path-following.md")
    result = dynfrac.load("results/beam")
    assert 0 < result.history["load_factor"][-1] < result.history["load_factor"].max() / 2
    assert not result.summary["warnings"]


@pytest.mark.parametrize("page", [x for x in EXAMPLES if x.stem not in WITH_OWN_TESTS], ids=name_of)
@pytest.mark.wide
def test_every_block_of_a_tutorial_or_a_guide_runs(page, run_page):
    """A command that fails, or an assertion of the page, raises an error."""
    run_page(page)
    made = {
        "restarts": "results/pull/checkpoint.h5",
        "clusters": "results/array/sweep.png",
        "figures": "results/plate/report.html",
        "fits": "results/plate-fit/fit.json",
        "meshes": "results/plate-mesh/mesh.png",
    }
    if page.stem in made:
        assert Path(made[page.stem]).exists()


def test_a_failing_command_or_a_block_that_is_not_used_fails_its_page(run_page, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Run it:\n\n```sh\ndynfrac new nothing\necho done\n```\n")
    with pytest.raises(Exception, match="no built-in case is 'nothing'"):
        run_page(page)
    page.write_text("A case:\n\n```toml\n[mesh]\n```\n")
    with pytest.raises(ValueError, match="where to save"):
        run_page(page)


@pytest.mark.parametrize("page", GENERATED, ids=name_of)
def test_a_generated_page_is_that_of_the_code(page):
    assert page.read_text(encoding="utf-8") == GENERATED[page]()


def test_every_public_name_is_in_the_manual():
    text = (DOCS / "reference/python.md").read_text(encoding="utf-8")
    assert [name for name in dynfrac.__all__ if f"`{name}`" not in text] == []


def test_every_built_in_case_has_its_command_its_picture_and_its_run_time_in_the_gallery():
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("gallery/*.md"))
    for name in built_in_cases():
        assert f"\ndynfrac run {name}\n" in text
        assert f"![The damage at the end of {name}]" in text
        assert re.search(rf"\n\| `{name}` \|.* [\d.]+ s \|\n", text), name


def test_every_picture_is_shown():
    shown = {picture.resolve() for page in PAGES for picture in pictures_of(page)}
    assert set(DOCS.glob("images/**/*.png")) == shown


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_named_tests_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        file = page.parent / (target or page.name)
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    tests = "".join(
        path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py")
    )
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}" not in tests] == []


@pytest.mark.parametrize(
    "page",
    ["development/architecture.md", "development/contributing.md", "reference/extensions.md"],
)
def test_the_files_that_a_page_names_exist(page):
    folders = ("dynfrac", "schemes", "tests", "demos", "benchmarks", "tools", "docs")
    paths = [f"/{x}{'/' * x.is_dir()}" for folder in folders for x in (ROOT / folder).rglob("*")]
    paths += [f"/{folder}/" for folder in folders]
    named = re.findall(r"`([\w/]+(?:/|\.py))`", (DOCS / page).read_text(encoding="utf-8"))
    assert named
    assert [name for name in named if not any(x.endswith(f"/{name}") for x in paths)] == []
