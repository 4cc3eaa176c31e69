"""Checks for anyone's time scheme or coupling, and a manufactured solution to measure against."""

from dynfrac.testing.checks import check_scheme
from dynfrac.testing.couplings import check_coupling
from dynfrac.testing.manufactured import manufactured

__all__ = ["check_coupling", "check_scheme", "manufactured"]
