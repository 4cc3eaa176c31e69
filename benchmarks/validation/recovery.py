"""Damage that may recover, as in the codes of KLP's authors, to see what that changes."""

from typing import Any

import numpy as np

import dynfrac
from dynfrac.stepping.core.registry import find_scheme

AlternateMinimisation: Any = find_scheme("ama")


@dynfrac.register("ama-with-recovery")
class WithRecovery(AlternateMinimisation):
    """α may rise again, unless it has fallen below 0.05."""

    takes_driving = True

    def advance(self) -> int:
        before = self.old.nodal("alpha")
        self._step.unknowns["alpha"].upper[:] = np.where(before < 0.05, before, 1)
        return super().advance()
