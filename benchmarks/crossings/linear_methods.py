"""Making a small model use the linear solver that a large one would."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal
from unittest import mock

from dynfrac.solvers.linear import preconditioners
from dynfrac.solvers.linear.krylov import LinearSolver


@contextmanager
def solving_by(method: Literal["factor", "multigrid"]) -> Iterator[None]:
    """Solvers that are made meanwhile start with this method, and not with Jacobi's."""
    make = LinearSolver.__init__

    def skip_jacobi(solver: LinearSolver, *arguments: Any, **options: Any) -> None:
        make(solver, *arguments, **options)
        solver._use(min(1, len(solver._methods) - 1))

    limits = dict.fromkeys((1, 2, 3), 0 if method == "multigrid" else math.inf)
    with (
        mock.patch.object(LinearSolver, "__init__", skip_jacobi),
        mock.patch.dict(preconditioners._LARGEST_FACTORISATION, limits),
    ):
        yield
