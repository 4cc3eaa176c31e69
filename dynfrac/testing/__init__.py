"""Checks for anyone's time scheme, and a manufactured solution to measure it against."""

from dynfrac.testing.checks import check_scheme
from dynfrac.testing.manufactured import manufactured

__all__ = ["check_scheme", "manufactured"]
