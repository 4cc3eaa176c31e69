"""The pictures that go into a run's folder, under their usual names."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from dynfrac.results import stored
from dynfrac.results.measures.cracks import Crack
from dynfrac.results.ownership import writing
from dynfrac.results.plots import run_charts
from dynfrac.results.plots.crack_growth import plot_cracks, plot_fronts
from dynfrac.results.plots.runs import plot_charts, plot_run
from dynfrac.results.plots.views import View


class RunPictures:
    """`written` lists its files."""

    def __init__(self, run: stored.StoredRun, view: View, ending: str = ".png") -> None:
        self._run, self._view, self._ending = run, view, ending
        self.written: list[Path] = []

    def add(self, name: str, write: Callable[[Path], None]) -> None:
        with writing(self._run.folder, name.replace(".png", self._ending)) as path:
            write(path)
        self.written.append(path)

    def add_summary_and_cracks(self, cracks: Sequence[Crack]) -> None:
        run, view = self._run, self._view
        self.add(stored.PICTURE, partial(plot_run, run, view))
        if cracks:
            self.add(stored.CRACK_PICTURE, partial(plot_cracks, run, cracks, view))
        if any(crack.fronts for crack in cracks):
            self.add(stored.FRONT_PICTURE, partial(plot_fronts, run, cracks, view))

    def add_curves(self) -> None:
        if charts := run_charts.signals(self._run):
            self.add(stored.SIGNALS, partial(plot_charts, charts))
        if run_charts.is_a_test(self._run):
            self.add(stored.CURVE, partial(plot_charts, [run_charts.response(self._run)]))
