"""Newton's step for one field under its bounds, by over-relaxation of the nodes that move.

CG must guess which unknowns end on their bounds, and needs another iteration for each wrong guess.
PETSc's SOR knows no bounds, and its bounded solvers pass over the whole field.
"""

import numpy as np

from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.common.parallel import anywhere, total
from dynfrac.solvers.line_search import Direction
from dynfrac.solvers.optimality import Optimality
from dynfrac.solvers.system import Point, System

_MOST_VISITS = 100
"""To a free node, in the mean, beyond which CG is faster."""

_sor = ArrayLoop("relax")


def projected_sor(
    system: System, point: Point, measure: Optimality, error: float
) -> Direction | None:
    """In the last field, up to about this error. None if it curves down, or comes to rest slowly.

    Each rank takes the others' nodes as they are.
    """
    field, part = system.fields[-1], system.parts[-1]
    free, size = int(np.count_nonzero(measure.free[part])), part.stop - part.start
    least = np.array(error**2 / (1 + total(system.comm, free)))
    step, residual = np.zeros(system.size), point.residual[part].copy()
    given = (system.diagonal, point.x, system.lower, system.upper, measure.move)
    starts, columns, matrix = system.target(field, field).rows
    work = np.empty(size + 8, starts.dtype), np.zeros(size + 8, bool)
    arrays = least, starts, columns, matrix, *(x[part] for x in given), residual, step[part]
    left = _sor(size, _MOST_VISITS * free + 5 * size, *arrays, *work) if size else 1
    return None if anywhere(system.comm, left == 0) else Direction(step)
