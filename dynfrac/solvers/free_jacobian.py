"""The Jacobian as CG with Jacobi's method sees it, which needs no copy of the whole."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from petsc4py import PETSc

from dynfrac.common.parallel import anywhere, total
from dynfrac.solvers.reduction import Linearised
from dynfrac.solvers.system import System


class FreeJacobian:
    """J on the nodes that move. A field in which most of them do stays whole.

    An unknown among them that is held has a huge entry in the `diagonal` that preconditions it,
    and so stays where it is.
    """

    def __init__(self, system: System, fields: Sequence[int], problem: Linearised) -> None:
        self._system, comm = system, system.comm
        moving = problem.free if problem.moving is None else problem.moving
        own = [(np.count_nonzero(moving[part]), part.stop - part.start) for part in system.parts]
        counts, sizes = total(comm, np.array(own)).T
        fields = [field for field in fields if counts[field]] or fields[:1]
        kept = {k: self._nodes(k, moving) if counts[k] < sizes[k] / 2 else None for k in fields}
        self._places = [self._entries(*entry) for entry in kept.items()]
        sets = {field: self._index_set(field, nodes) for field, nodes in kept.items()}
        self._made: list[PETSc.Object] = list(sets.values())
        blocks = {}
        for (row, column), block in system.blocks.items():
            if row in kept and column in kept:
                if kept[row] is not None or kept[column] is not None:
                    self._made.append(block := block.createSubMatrix(sets[row], sets[column]))
                blocks[fields.index(row), fields.index(column)] = block
        product = _Product(blocks, system.has_potential)
        self._parts, self._held = product.parts, np.flatnonzero(~self._gathered(problem.free))
        weights = self._vector(self._gathered(system.diagonal))
        weights.array[self._held] = 1e300
        self.diagonal, self.matrix = PETSc.Mat().createDiagonal(weights), blocks[0, 0]
        self._made.append(self.diagonal)
        if len(fields) > 1:
            self.matrix = PETSc.Mat().createPython([weights.sizes] * 2, product, comm)
            self._made += [self.matrix, *product.sources, *product.targets]

    def destroy(self) -> None:
        """On several ranks, PETSc would else keep it all until its next collection of garbage."""
        for made in self._made:
            made.destroy()

    def _nodes(self, field: int, flags: np.ndarray) -> np.ndarray:
        nodes = np.flatnonzero(flags[self._system.parts[field]]).astype(PETSc.IntType)
        width = self._system.unknowns[field].size_of_node
        return nodes if width == 1 else (nodes // width)[np.diff(nodes // width, prepend=-1) > 0]

    def _index_set(self, field: int, nodes: np.ndarray | None) -> PETSc.IS:
        first, stop = self._system.blocks[field, field].getOwnershipRange()
        width, comm = self._system.unknowns[field].size_of_node, self._system.comm
        if nodes is None:
            return PETSc.IS().createStride(stop - first, first, 1, comm)
        return PETSc.IS().createBlock(width, nodes + first // width, comm)

    def _entries(self, field: int, nodes: np.ndarray | None) -> np.ndarray | slice:
        part, width = self._system.parts[field], self._system.unknowns[field].size_of_node
        if nodes is None:
            return part
        return (np.arange(part.start, part.start + width) + width * nodes[:, None]).ravel()

    def _gathered(self, array: np.ndarray) -> np.ndarray:
        return np.concatenate([array[places] for places in self._places])

    def _vector(self, array: np.ndarray) -> PETSc.Vec:
        self._made.append(
            PETSc.Vec().createWithArray(array, (len(array), None), 1, self._system.comm)
        )
        return self._made[-1]

    def restrict(self, problem: Linearised) -> np.ndarray:
        """The right side."""
        own, self._moves = self._gathered(problem.residual), problem.held_moves(self._gathered)
        if anywhere(self._system.comm, self._moves):
            self.matrix.mult(self._vector(self._moves), product := self._vector(np.empty_like(own)))
            own += product.array_r
        own[self._held] = 0.0
        return np.negative(own, out=own)

    def extend(self, solution: np.ndarray) -> np.ndarray:
        """The step, from the solution for the last right side."""
        step, own = np.zeros(self._system.size), solution.copy()
        own[self._held] = self._moves[self._held]
        for places, part in zip(self._places, self._parts, strict=True):
            step[places] = own[part]
        return step


class _Product:
    """PETSc's nested matrix would take longer to set up than the whole solve does."""

    def __init__(self, blocks: dict[tuple[int, int], PETSc.Mat], is_symmetric: bool) -> None:
        self._diagonal = [block for (row, column), block in blocks.items() if row == column]
        self._others = {(i, j): block.multAdd for (i, j), block in blocks.items() if i != j}
        if is_symmetric:
            self._others |= {(j, i): blocks[i, j].multTransposeAdd for i, j in self._others}
        self.sources, self.targets = zip(*(x.createVecs() for x in self._diagonal), strict=True)
        ends = [0, *accumulate(vector.local_size for vector in self.sources)]
        self.parts = [slice(*pair) for pair in pairwise(ends)]

    def mult(self, matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        given, found = x.array_r, y.array_w
        for block, source, target, part in zip(
            self._diagonal, self.sources, self.targets, self.parts, strict=True
        ):
            source.array_w[:] = given[part]
            target.placeArray(found[part])
            block.mult(source, target)
        for (row, column), add in self._others.items():
            add(self.sources[column], self.targets[row], self.targets[row])
        for target in self.targets:
            target.resetArray()
