"""One kind of coupling on a mesh, where it may act in some regions only, or differ between them."""

from collections.abc import Callable, Sequence
from functools import reduce

import ufl

from dynfrac.common.coefficients import Expr, Mesh, is_zero
from dynfrac.couplings.coupling import Coupling
from dynfrac.couplings.keys import keys_of
from dynfrac.errors import InputError
from dynfrac.laws.fracture import Fracture
from dynfrac.laws.material import Material
from dynfrac.meshes.groups import indicator


class Patchwork:
    """Where its `pieces` overlap, the last wins."""

    def __init__(
        self, given: Sequence[Coupling], mesh: Mesh, material: Material, fracture: Fracture
    ) -> None:
        self.kind = kind = type(given[0])
        self.label = kind.label or kind.name
        if any(piece.region is None for piece in given[1:]):
            raise InputError(f"{kind.name} is given twice. Give the later one a region.")
        self.pieces = [piece.on(mesh, material, fracture) for piece in given]
        try:
            self._insides = [None if x.region is None else indicator(mesh, x.region) for x in given]
        except InputError as error:
            raise InputError(f"the region of {kind.name}: {error}") from None
        self.where: Expr = None
        """The condition under which it acts, unless it does everywhere."""
        if given[0].region is not None:
            self.where = reduce(ufl.Or, self._insides)
            if any(field.kind == "nodal" for field in kind.fields.values()):
                raise InputError(f"{kind.name} has a nodal field, so it must cover the body.")

    def data(self) -> list[Expr]:
        """The values of its keys that a script may change."""
        values = (vars(piece)[name] for piece in self.pieces for name in keys_of(piece))
        return [value for value in values if isinstance(value, ufl.core.expr.Expr)]

    def term(self, of: Callable[[Coupling], Expr]) -> Expr:
        """A term of each piece where that piece acts, and 0 elsewhere."""
        whole = ufl.zero()
        for inside, piece in zip(self._insides, self.pieces, strict=True):
            part = ufl.as_ufl(of(piece))
            if inside is None:
                whole = part
            elif not (is_zero(part) and is_zero(whole)):
                shape = part.ufl_shape or whole.ufl_shape
                sides = (ufl.zero(*shape) if is_zero(x) else x for x in (part, whole))
                whole = ufl.conditional(inside, *sides)
        return whole
