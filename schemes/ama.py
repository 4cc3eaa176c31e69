"""Alternate minimisation (Bourdin 2007)."""

from pydantic import Field

from dynfrac import Scheme

from .monolithic import Monolithic


class AlternateMinimisation(Monolithic):
    """Minimises the paper's potential in u and in α by turns, until both are at rest."""

    colour = "#009E73"
    takes_couplings = takes_driving = True

    class Options(Scheme.Options):
        max_iterations: int = Field(10_000, ge=1)
        over_relaxation: float = Field(1.0, ge=1, lt=2)
        anderson: int = Field(0, ge=0, le=50)
        """How many earlier sweeps Anderson acceleration draws on."""

    def setup(self) -> None:
        new, options = self.new, self.options
        turns = [
            self.minimiser(self.potential(), [new.u]),
            self.minimiser(self.damage_step(), [new.alpha]),
        ]
        self.solver = self.alternation(turns, options.over_relaxation, options.anderson)
