"""Linear forms and integrals that are assembled again and again."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend import internals
from dynfrac.backend.kernels import Outputs, kernels_for
from dynfrac.backend.programs import Term
from dynfrac.common.parallel import total
from dynfrac.common.types import Density
from dynfrac.errors import InputError


class Pass:
    """Linear forms, and the integrals of some `densities`, from one pass over the cells.

    With `diagonal` the forms are bilinear, and it gives their diagonals.
    """

    def __init__(
        self,
        forms: Sequence[ufl.Form],
        densities: Sequence[Density] = (),
        dx: ufl.Measure = None,
        diagonal: bool = False,
    ) -> None:
        self._forms, self._densities, self._dx, self._diagonal = forms, densities, dx, diagonal
        spaces = [form.arguments()[0].function_space() for form in forms]
        self._mesh = spaces[0].mesh() if forms else dx.ufl_domain()
        self._vectors = [fd.Cofunction(space.dual()) for space in spaces]
        self._sums = np.zeros(len(densities))
        terms = [
            Term("diagonal" if diagonal else "vector", k, integral, (spaces[k],))
            for k, form in enumerate(forms)
            for integral in form.integrals()
        ]
        terms += [
            Term("sum", len(forms) + k, integral)
            for k, density in enumerate(densities)
            for integral in (density * dx).integrals()
        ]
        self._kernels = kernels_for(terms, self._mesh)
        self.is_fast = self._kernels is not None
        if self.is_fast:
            dats = [vector.dat for vector in self._vectors]
            self._shared = dats if self._mesh.comm.size > 1 else []
            sums = self._sums[:, None]
            self._outputs = Outputs([*(dat.data_wo_with_halos for dat in dats), *sums])
            self._owned = [dat.data_ro.reshape(-1) for dat in dats]

    def compile(self) -> None:
        """Start on that now, for a pass that will be called often."""
        for kernel in self._kernels or ():
            kernel.compile()

    def __call__(self, cells: np.ndarray | None = None) -> tuple[list[np.ndarray], np.ndarray]:
        """This rank's entries of each form, flat, and its share of each integral.

        If it `is_fast`, it gives the share of any `cells`. The next call reuses the arrays.
        """
        if self._kernels is None:
            return self._plain()
        for array in self._outputs.arrays:
            array.fill(0.0)
        for kernel in self._kernels:
            kernel(self._outputs, cells)
        for dat in self._shared:
            dat.local_to_global_begin(internals.op2.INC)
            dat.local_to_global_end(internals.op2.INC)
        return self._owned, self._sums

    def _plain(self) -> tuple[list[np.ndarray], np.ndarray]:
        try:
            for form, vector in zip(self._forms, self._vectors, strict=True):
                fd.assemble(form, tensor=vector, diagonal=self._diagonal)
            if len(self._sums):
                shares = fd.assemble(self._by_cell).dat.data_ro.reshape(-1, len(self._sums))
                self._sums[:] = [column.sum() for column in shares.T]
        except fd.MismatchingDomainError:
            raise InputError(
                "a material value or a load is a function on another mesh than the model's. "
                "Interpolate it onto the model's mesh first."
            ) from None
        return [vector.dat.data_ro.reshape(-1) for vector in self._vectors], self._sums

    @cached_property
    def _by_cell(self) -> ufl.Form:
        """As one form on the cells, the densities share a kernel."""
        cells = fd.VectorFunctionSpace(self._mesh, "DG", 0, dim=len(self._sums))
        return ufl.dot(ufl.as_vector(self._densities), fd.TestFunction(cells)) * self._dx


def assemble_vector(form: ufl.Form, diagonal: bool = False) -> np.ndarray:
    """A linear form, or the `diagonal` of a bilinear one, with a row for each owned node."""
    (entries,), _ = Pass([form], diagonal=diagonal)()
    return entries.reshape(-1, *form.arguments()[0].function_space().shape)


class Integrals:
    """Call it for the present integral of each density."""

    def __init__(self, densities: Mapping[str, Density], dx: ufl.Measure) -> None:
        self._names, self._comm = list(densities), dx.ufl_domain().comm
        self._pass = Pass([], list(densities.values()), dx)

    def __call__(self) -> dict[str, float]:
        sums = total(self._comm, self._pass()[1]).tolist()
        return dict(zip(self._names, sums, strict=True))


class LinearForm:
    """Call it for the entries that this rank owns, flat. The next call reuses the array."""

    def __init__(self, form: ufl.Form) -> None:
        self._pass = Pass([form])

    def __call__(self, cells: np.ndarray | None = None) -> np.ndarray:
        """With `cells`, it may leave out the share of the others."""
        (entries,), _ = self._pass(cells)
        return entries
