"""The paper's equations, solved as the paper warns not to."""

from pydantic import Field

from dynfrac import Model, Scheme

from .monolithic import Monolithic


class PlainNewton(Monolithic):
    """The paper's equations by full active-set Newton steps, with no line search."""

    colour = "#D55E00"
    globalised = False
    takes_couplings = takes_driving = True

    class Options(Scheme.Options):
        max_iterations: int = Field(50, ge=1)

    def setup(self) -> None:
        potential = self.potential()
        damage = self.damage_step() if self.model.fracture.driving else potential
        equations = {self.new.u: potential, self.new.alpha: damage}
        self.solver = self.root_finder(equations, full_steps=True)

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        if model.control is not None:
            return "a control is solved by turns, and not by plain Newton steps. Use monolithic"
        return super().refusal(model)
