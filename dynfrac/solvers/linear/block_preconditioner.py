"""Block Gauss–Seidel over the fields: α, then u and the fields of the solid, and α again.

It stays definite where the coupling of u and α is not, so CG can find the negative curvature.
What is costly to make, a factor or the coarse levels, is kept while the Jacobian changes.
"""

import math
from collections.abc import Sequence

import numpy as np

from dynfrac.backend.block_rows import BlockRows, OwnBlocks, Triangles
from dynfrac.common.parallel import anywhere
from dynfrac.solvers.linear.factor import Factor
from dynfrac.solvers.linear.free_block import FreeBlock
from dynfrac.solvers.linear.multigrid import Smoother, coarse_correction, rigid_motions
from dynfrac.solvers.system import System

_OVER_RELAXATION = 1.4
"""Of the sweeps over α. It saves a tenth of the iterations of `notched-shear`, and 1.6 no more."""


class _ByFactor:
    """For some fields together."""

    cost = life = 40
    """In iterations: what it takes to make it, and how long it serves."""

    def __init__(self, system: System, fields: Sequence[int]) -> None:
        self._system, self._block = system, FreeBlock(system, fields)
        self.part = self._block.part
        self._factor: Factor | None = None

    def follow(self, free: np.ndarray, renew: bool) -> None:
        if renew or anywhere(self._system.comm, free[self.part] != (self._block.scale > 0)):
            self._block.renew(free)
            if self._factor is None:
                self._factor = Factor(self._block.matrix)
            else:
                self._factor.renew()

    def solve(self, b: np.ndarray) -> np.ndarray:
        assert self._factor is not None
        return self._block.scale * self._factor.solve(self._block.scale * b)


class _BySweeps:
    """Symmetric over-relaxation within each rank. It is enough for α, which reaches only over ℓ."""

    def __init__(self, system: System, field: int) -> None:
        self._system, self.part = system, system.parts[field]
        self._triangles = Triangles(system.blocks[field, field])

    def follow(self, free: np.ndarray) -> None:
        diagonal = self._system.diagonal[self.part] * free[self.part] / _OVER_RELAXATION
        self._triangles.fill(diagonal)
        self._middle = (2 - _OVER_RELAXATION) * diagonal

    def solve(self, b: np.ndarray) -> np.ndarray:
        return self._triangles.backward(self._middle * self._triangles.forward(b))


class _ByMultigrid:
    """Its finest level follows the Jacobian, and so takes care of cells that have just broken."""

    cost, life = 200, 1000
    """Of the coarse levels. A crack outdates them so slowly that a shorter life gains nothing."""

    def __init__(self, system: System, field: int) -> None:
        self._system, self._field, self.part = system, field, system.parts[field]
        self._smoother = Smoother(system.blocks[field, field])

    def follow(self, free: np.ndarray, renew: bool) -> None:
        self._smoother.renew(self._system.diagonal[self.part] * free[self.part])
        if renew:
            block = FreeBlock(self._system, [self._field])
            block.renew(free)
            space = self._system.unknowns[self._field].function.function_space()
            motions = rigid_motions(space) * (block.scale * self._system.diagonal[self.part])
            self._coarse, self._coarse_scale = coarse_correction(block.matrix, motions), block.scale
            block.matrix.destroy()
        self._scale = self._coarse_scale * free[self.part]

    def solve(self, b: np.ndarray) -> np.ndarray:
        return self._smoother.cycle(b, lambda left: self._scale * self._coarse(self._scale * left))


class BlockPreconditioner:
    """The solid's fields share a factor, or each has its own `multigrid` cycle."""

    def __init__(self, system: System, multigrid: bool) -> None:
        self._system, last = system, system.fields[-1]
        fields = [k for k in system.fields if not system.unknowns[k].is_separate]
        self._solid: list[_ByFactor | _ByMultigrid] = []
        if multigrid:
            for field in fields:
                space = system.unknowns[field].function.function_space()
                # A flux has no values at nodes to aggregate. Its factor is small.
                is_nodal = space.value_shape == space.shape
                self._solid += [
                    _ByMultigrid(system, field) if is_nodal else _ByFactor(system, [field])
                ]
        elif fields:
            self._solid = [_ByFactor(system, fields)]
        self._damage = None if last in fields else _BySweeps(system, last)
        coupled = [k for k in fields if self._damage and (last, k) in system.blocks]
        views = {k: OwnBlocks(system.blocks[last, k]) for k in coupled}
        self._couplings = [(system.parts[k], x, BlockRows(x)) for k, x in views.items()]
        self._lives = np.array([own.life for own in self._solid])
        self.cost = max((own.cost for own in self._solid), default=0)
        self.expire()

    def expire(self) -> None:
        self._ages = np.full(len(self._solid), np.inf)
        self._versions = np.full(len(self._solid), -1)

    @property
    def is_behind(self) -> bool:
        """Whether some of it was made for an earlier Jacobian."""
        return bool(np.any(self._versions != self._system.versions[0]))

    def follow(self, free: np.ndarray) -> None:
        system = self._system
        due = (self._ages >= self._lives) & (self._versions != system.versions[0])
        for own, renew in zip(self._solid, due, strict=True):
            own.follow(free, renew)
        self._ages[due], self._versions[due] = 0, system.versions[0]
        if self._damage is not None:
            self._damage.follow(free)
            of_damage = system.diagonal[self._damage.part]
            for part, view, rows in self._couplings:
                sizes = (x.max(initial=0.0) or 1.0 for x in (of_damage, system.diagonal[part]))
                rows.fill(view.values(), math.sqrt(math.prod(sizes)))
                rows.rows = np.flatnonzero(free[self._damage.part])

    def solve_for_solid(self, b: np.ndarray) -> np.ndarray:
        x = np.zeros_like(b)
        for own in self._solid:
            x[own.part] = own.solve(b[own.part])
        return x

    def solve(self, b: np.ndarray) -> np.ndarray:
        """It overwrites `b`. Between ranks it leaves out the coupling of α with the others."""
        damage = self._damage
        self._ages += 1
        if damage is not None and self._couplings:
            first = damage.solve(b[damage.part])
            for part, _, rows in self._couplings:
                rows.add_transposed_product(-1, first, b[part])
        x = self.solve_for_solid(b)
        if damage is not None:
            for part, _, rows in self._couplings:
                rows.add_product(-1, x[part], b[damage.part])
            x[damage.part] = damage.solve(b[damage.part])
        return x
