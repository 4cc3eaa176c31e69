"""Where an expression in time changes branch: its jumps and kinks."""

import ufl
from ufl import classes
from ufl.corealg.traversal import unique_pre_traversal

from dynfrac.physics.coefficients import Expr

_TWO_SIDED = (classes.LT, classes.LE, classes.GT, classes.GE, classes.MinValue, classes.MaxValue)


def depends_on(expression: Expr, time: Expr) -> bool:
    return any(node is time for node in unique_pre_traversal(ufl.as_ufl(expression)))


def switch_margins(expression: Expr, time: Expr) -> list[Expr]:
    """An expression for each comparison, min, max and abs in time. It switches with its sign."""
    margins = []
    for node in unique_pre_traversal(expression):
        if isinstance(node, _TWO_SIDED):
            margins.append(node.ufl_operands[0] - node.ufl_operands[1])
        elif isinstance(node, classes.Abs):
            margins.append(node.ufl_operands[0])
    return [margin for margin in margins if depends_on(margin, time)]
