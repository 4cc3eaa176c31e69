"""What plasticity and creep share: a flow along the stress deviator, which damage may ease."""

import ufl

from dynfrac.common.types import Expr
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.keys import key
from dynfrac.physics.laws.tensors import sum_of_squares

_TINY_SQUARE = 1e-60


class VonMisesFlow(Coupling):
    keeps_volume = True
    _why_no_surface = "that law sets the strength of an elastic solid, which a flow would change"

    degrades: bool = key("q = γ(α), or else q = 1", "q", default=True)

    def q(self, alpha: Expr) -> Expr:
        return self.fracture.degradation(alpha) if self.degrades else 1

    def refusal(self) -> str | None:
        split, remedy = self.fracture.energy_split, "none or volumetric-deviatoric"
        if self.fracture.stored_energy is not None:
            return f"with a stored_energy of your own. Take the split {remedy}"
        if split is not None and not split.degrades_distortion:
            return f"with fracture.split = '{split.name}'. Take {remedy}"
        return None


def equivalent(strain: Expr) -> Expr:
    """√(⅔) |e|, which is never quite 0, so that it can divide."""
    return ufl.sqrt(2 / 3 * ufl.max_value(sum_of_squares(strain), _TINY_SQUARE))
