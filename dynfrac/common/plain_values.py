"""Settings as plain Python values."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """With Python's own numbers and lists in place of NumPy's, which pydantic and JSON refuse."""
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value


def are_numbers(given: object, shape: tuple[int, ...]) -> bool:
    """Whether it is an array of this shape, whose entries are real and finite."""
    try:
        numbers = np.asarray(given)
    except ValueError:
        return False
    is_real = numbers.dtype.kind in "iuf" and bool(np.isfinite(numbers).all())
    return is_real and numbers.shape == shape
