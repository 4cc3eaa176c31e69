"""A coupling of your own: the standard linear solid, as a Kelvin element behind the spring."""

from typing import Any, ClassVar

import numpy as np
from firedrake import UnitIntervalMesh

import dynfrac


@dynfrac.register("zener")
class Zener(dynfrac.Coupling):
    """Held at a strain, the stress relaxes to the share s/(1 + s) of its first value."""

    fields: ClassVar = {"delayed_strain": dynfrac.Field("strain")}

    stiffness: Any = dynfrac.key("of the element, as a multiple of C", "s", above=0)
    time: Any = dynfrac.key("in which the element follows a stress", above=0)

    def inelastic_strain(self, state: Any) -> Any:
        return state.delayed_strain

    def stored_energy(self, state: Any) -> Any:
        return self.stiffness * self.material.strain_energy(state.delayed_strain)

    def dissipation_potential(self, old: Any, rate: Any) -> Any:
        return self.time * self.stiffness * self.material.strain_energy(rate.delayed_strain)


def main(steps: int = 400) -> float:
    """Return the largest error of a bar's relaxation, over its first stress."""
    zener = Zener(stiffness=1, time=0.5)
    print("Observed orders:", dynfrac.testing.check_coupling(zener))
    grips = [dynfrac.Boundary("left", displacement=0), dynfrac.Boundary("right", displacement=0.01)]
    laws = dynfrac.Material(young=1, density=0), dynfrac.AT1(toughness=1, length=0.5)
    model = dynfrac.Model(UnitIntervalMesh(4), *laws, grips, couplings=[zener])
    history = dynfrac.simulate(model, tau=1 / steps, end=1).history
    by_hand = (1 + np.exp(-4 * history["time"])) / 2
    error = float(abs(history["reaction_right_x"] / 0.01 - by_hand).max())
    print(f"The stress is within {error:.2%} of its closed form.")
    return error


if __name__ == "__main__":
    main()
