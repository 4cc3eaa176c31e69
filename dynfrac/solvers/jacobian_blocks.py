"""The blocks of a Jacobian, in the variables that the solvers see."""

from collections.abc import Mapping, Sequence

import numpy as np
import ufl
from petsc4py import PETSc

from dynfrac.backend.adjacency import NodeFlags
from dynfrac.backend.cell_loop import Kind
from dynfrac.backend.matrices import Matrices, Target
from dynfrac.solvers.unknown import Unknown

_REGULARISATION = 1e-9
"""As a share of the diagonal."""

Key = tuple[int, int]


class Blocks:
    """`matrices` has them by the numbers of their fields. They are assembled again in place."""

    def __init__(self, forms: Mapping[Key, ufl.Form], unknowns: Sequence[Unknown]) -> None:
        self._unknowns, self._keys = unknowns, list(forms)
        self._constraints = [
            x.constraints.matrix(x.size, x.size_of_node) if x.constraints else None
            for x in unknowns
        ]
        in_blocks = [x.size_of_node > 1 and not x.constraints for x in unknowns]
        kinds: list[Kind] = [
            "baij" if row == column and in_blocks[row] else "aij" for row, column in forms
        ]
        self._nodal = Matrices(list(forms.values()), kinds)
        self.is_fast = self._nodal.is_fast
        self.matrices: dict[Key, PETSc.Mat] = {}
        # The solvers need the matrices' patterns at once, and their values only later.
        self._constrain()

    def assemble(self) -> None:
        self._nodal.assemble()
        self._constrain()

    def _constrain(self) -> None:
        """Add the springs, and change to the variables of the multi-point constraints."""
        for (row, column), nodal in zip(self._keys, self._nodal.matrices, strict=True):
            own, earlier = self._unknowns[row], self.matrices.get((row, column))
            if row == column and own.springs is not None:
                own.springs.add_stiffness(nodal)
            if row == column and own.regularised is not None:
                springs = nodal.getDiagonal()
                springs.array[:] *= _REGULARISATION * own.regularised
                nodal.setDiagonal(springs, PETSc.InsertMode.ADD_VALUES)
            if (right := self._constraints[column]) is not None:
                nodal = (nodal.ptap if row == column else nodal.matMult)(right, earlier)
            elif (left := self._constraints[row]) is not None:
                nodal = left.transposeMatMult(nodal, earlier)
            self.matrices[row, column] = nodal

    def renew(self, cells: np.ndarray, nodes: NodeFlags) -> None:
        """The entries between some nodes, which must have no springs."""
        self._nodal.assemble(cells, nodes)

    def target(self, key: Key) -> Target:
        return self._nodal.targets[self._keys.index(key)]

    def empty(self, key: Key) -> PETSc.Mat:
        if any(self._constraints[field] is not None for field in key):
            return self.matrices[key].duplicate()
        return self._nodal.empty(self._keys.index(key))
