"""Many integrals from one pass over the mesh."""

from collections.abc import Mapping

import firedrake as fd
import ufl
from firedrake.assemble import get_assembler

from dynfrac.parallel import total
from dynfrac.physics.coefficients import Expr


class Integrals:
    """Call it for the present integral of each density. One kernel gives them all, cell by cell."""

    def __init__(self, densities: Mapping[str, Expr], measure: ufl.Measure) -> None:
        mesh = measure.ufl_domain()
        self._names, self._comm = list(densities), mesh.comm
        cells = fd.VectorFunctionSpace(mesh, "DG", 0, dim=len(densities))
        form = ufl.dot(ufl.as_vector(list(densities.values())), fd.TestFunction(cells)) * measure
        self._assembler = get_assembler(form)
        self._shares = self._assembler.assemble()

    def __call__(self) -> dict[str, float]:
        self._assembler.assemble(tensor=self._shares)
        shares = self._shares.dat.data_ro.reshape(-1, len(self._names))
        sums = total(self._comm, [cells.sum() for cells in shares.T])
        return dict(zip(self._names, sums.tolist(), strict=True))
