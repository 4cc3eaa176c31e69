"""One block of a Jacobian, in the variables that the solvers see."""

import ufl
from firedrake.assemble import get_assembler
from petsc4py import PETSc

from dynfrac.solvers.unknown import Unknown

_TETHER = 1e-9
"""As a share of the diagonal."""


class Block:
    """`matrix` is assembled again in place."""

    def __init__(self, form: ufl.Form, row: Unknown, column: Unknown) -> None:
        self._own = row if row is column else None
        self._left, self._right = (
            x.ties.matrix(x.size, x.size_of_node) if x.ties else None for x in (row, column)
        )
        self._is_tied = bool(row.ties or column.ties)
        in_blocks = row is column and row.size_of_node > 1 and not self._is_tied
        self._assembler = get_assembler(form, mat_type="baij" if in_blocks else "aij")
        self._nodal = self._assembler.allocate()
        self.matrix: PETSc.Mat = None
        self.assemble()

    def assemble(self) -> None:
        nodal, own = self._assembler.assemble(tensor=self._nodal).petscmat, self._own
        if own is not None and own.springs is not None:
            own.springs.add_stiffness(nodal)
        if own is not None and own.tethered is not None:
            tethers = nodal.getDiagonal()
            tethers.array[:] *= _TETHER * own.tethered
            nodal.setDiagonal(tethers, PETSc.InsertMode.ADD_VALUES)
        if not self._is_tied:
            self.matrix = nodal
        elif own is not None:
            self.matrix = nodal.ptap(self._right, self.matrix)
        elif self._right is not None:
            self.matrix = nodal.matMult(self._right, self.matrix)
        elif self._left is not None:
            self.matrix = self._left.transposeMatMult(nodal, self.matrix)

    def empty(self) -> PETSc.Mat:
        """PETSc's duplicate of a block matrix would multiply four times as slowly as this one."""
        if self._is_tied:
            return self.matrix.duplicate()
        matrix = self._assembler.allocate().petscmat
        matrix.assemble()
        return matrix
