"""The paper's equations, solved as the paper warns not to."""

from pydantic import Field

from dynfrac import Scheme

from .monolithic import Monolithic


class PlainNewton(Monolithic):
    """The paper's equations by full active-set Newton steps, with no line search."""

    colour = "#D55E00"
    globalised = False

    class Options(Scheme.Options):
        max_iterations: int = Field(50, ge=1)

    def setup(self) -> None:
        potential = self.potential()
        equations = {self.new.u: potential, self.new.alpha: potential}
        self.solver = self.root_finder(equations, full_steps=True)
