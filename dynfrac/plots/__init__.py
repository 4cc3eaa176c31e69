"""The pictures of `dynfrac plot`, each as a matplotlib figure. They need no Firedrake.

Change a figure as you like, and save it with its `savefig`. The functions share these keywords.
Each picture refuses those that it has no use for.

title
    Its title. An empty one leaves it out.
size
    Its width and height in inches. In a small picture the type shrinks, down to 7 points.
window
    What to zoom in on: (x0, x1, y0, y1), with (z0, z1) too for a solid, or "crack" for a body.
x_label, y_label, colour_label
    The words at the axes, and at the colour bar.
labels
    The names of the curves in the legend, in their order.
colour_range, colour_map
    The values (low, high) at the ends of the colour bar, and the name of a matplotlib colour map.
mesh
    Whether to draw the cells' edges. By default they are drawn for a run with refinement.
mirror
    True completes a body in its planes of symmetry. Or give the sides, as in ["bottom", "left"].
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from matplotlib.figure import Figure

from dynfrac.cases.tables.measured import Measured
from dynfrac.errors import InputError
from dynfrac.plots.arguments import (
    OF_A_BODY,
    Folder,
    Folders,
    Sides,
    curves_of,
    field_view,
    look_of,
    measurements_of,
    one_chart,
    run_of,
    runs_of,
    view_with,
)
from dynfrac.results.plots import crack_growth, fragment_sizes, frames, run_charts, sweep_charts
from dynfrac.results.plots.resistance import cracks_of, paris_chart, resistance_chart
from dynfrac.results.plots.runs import plot_charts, plot_run, plot_runs

if TYPE_CHECKING:
    from dynfrac.cases.case import Case

__all__ = [
    "comparison",
    "conditions",
    "crack",
    "curve",
    "field",
    "fit",
    "fragments",
    "front",
    "microstructure",
    "paris",
    "resistance",
    "signals",
    "strength",
    "summary",
    "sweep",
    "weibull",
]


def summary(run: Folder, *, mirror: Sides = None, **look: Any) -> Figure:
    """Draw the damage, the energies and the iterations of the run in a folder."""
    stored = run_of(run)
    return plot_run(
        stored, view_with(stored, mirror, look_of(look).only("the summary", *OF_A_BODY))
    )


def crack(run: Folder, *, mirror: Sides = None, **look: Any) -> Figure:
    """Draw the path, the length and the speed of each crack of the run in a folder."""
    stored, chosen = run_of(run), look_of(look).only("the picture of the cracks", "window")
    return crack_growth.plot_cracks(stored, cracks_of(stored), view_with(stored, mirror, chosen))


def front(run: Folder, *, mirror: Sides = None, **look: Any) -> Figure:
    """Draw how the fronts of the cracks moved, for the 3D run in a folder."""
    stored, chosen = run_of(run), look_of(look).only("the picture of the fronts", "window")
    cracks = cracks_of(stored)
    if not any(own.fronts for own in cracks):
        raise InputError(f"no crack in {stored.folder} has a front. Only those in 3D do.")
    return crack_growth.plot_fronts(stored, cracks, view_with(stored, mirror, chosen))


def signals(run: Folder, **look: Any) -> Figure:
    """Draw the forces and the probes in time, for the run in a folder."""
    if not (charts := run_charts.signals(stored := run_of(run))):
        raise InputError(f"the run in {stored.folder} has no force and no probe.")
    return plot_charts(charts, look_of(look).only("the picture of the signals"))


def fragments(run: Folder, **look: Any) -> Figure:
    """Draw the distribution of the sizes of the fragments, for the run in a folder."""
    chosen = look_of(look).only("the picture of the fragments")
    return fragment_sizes.plot_fragments(run_of(run), chosen)


def comparison(runs: Folders, *, mirror: Sides = None, **look: Any) -> Figure:
    """Lay the cracks and the energies of several runs, or of a sweep, over each other."""
    stored, chosen = runs_of(runs), look_of(look).only("a comparison", "window", "labels")
    return plot_runs(stored, [view_with(run, mirror, chosen) for run in stored])


def resistance(runs: Folders, **look: Any) -> Figure:
    """Draw J against the growth of the crack, for runs with `release_rate`.

    For a half model, J is that of the whole body.
    """
    return one_chart(resistance_chart(runs_of(runs)), look)


def paris(runs: Folders, **look: Any) -> Figure:
    """Draw the growth in a cycle against the range of K_I, for fatigue with `release_rate`."""
    return one_chart(paris_chart(runs_of(runs)), look)


def fit(folder: Folder, **look: Any) -> Figure:
    """Draw the best run of the fit in a folder over its data."""
    return one_chart(run_charts.fit_chart(Path(folder)), look)


def field(
    run: Folder,
    name: str = "damage",
    *,
    frame: int | None = None,
    time: float | None = None,
    deformed: float | Literal["auto"] | None = None,
    mirror: Sides = None,
    **look: Any,
) -> Figure:
    """Draw a field, or a material datum, over the body.

    Parameters
    ----------
    run
        The run's folder.
    name
        A field of the frames, a part of one such as "stress_xy", or a key such as "toughness".
    frame, time
        The frame, counted from 0, or the time that it is nearest to. By default it is the last.
    deformed
        The factor by which the displacements move the nodes, or "auto". Broken cells are left out.
    mirror, **look
        As for all pictures.

    Returns
    -------
    Figure
        The picture.

    Raises
    ------
    InputError
        If the run has no such field or frame.
    """
    stored = run_of(run)
    view = field_view(stored, name, deformed, mirror, look)
    if view.name not in stored.summary.get("material", ()):
        return frames.plot_frame(stored, view, frames.frame_number(stored, frame, time))
    if (frame, time, deformed) != (None, None, None):
        raise InputError(f"{name} is material data, and so takes no frame, time or deformation.")
    return frames.plot_datum(stored, view)


def curve(
    runs: Folders,
    x: str | None = None,
    y: str | None = None,
    *,
    data: Measured | list[Measured] | None = None,
    **look: Any,
) -> Figure:
    """Draw one column of the history against another, for each run.

    Parameters
    ----------
    runs
        The folder of a run or of a sweep, or a list of them.
    x, y
        The columns. By default x is the time. Without both, it is force against displacement.
    data
        Measured points to add: a file, a pair of arrays or a `Measurement`, or a list of those.
    **look
        As for all pictures.

    Returns
    -------
    Figure
        The picture.

    Raises
    ------
    InputError
        If a column is missing, or the data cannot be read.
    """
    return one_chart(curves_of(runs_of(runs), x, y, measurements_of(data))[0], look)


def sweep(folder: Folder, x: str | None, y: str, **look: Any) -> Figure:
    """Draw a result of a sweep against one of its keys, with a curve for each value of the others.

    Parameters
    ----------
    folder
        The sweep's folder.
    x, y
        Columns of sweep.csv, such as "fracture.toughness" and "crack_length". None for x is the
        first key that varies. Over the seeds of random fields, a curve goes through the means.
    **look
        As for all pictures.

    Returns
    -------
    Figure
        The picture. Runs that have not completed are left out, with a warning.

    Raises
    ------
    InputError
        If the folder holds no sweep, or its table has no such column.
    """
    return one_chart(sweep_charts.sweep_chart(Path(folder), x, y), look)


def weibull(folder: Folder, y: str | None = None, **look: Any) -> Figure:
    """Draw the Weibull plot of a result, for the sweep over seeds in a folder.

    `y` is a column of sweep.csv. By default it is the peak force of a test.
    """
    return one_chart(sweep_charts.weibull_chart(Path(folder), y), look)


def microstructure(case: "Case") -> Figure | None:
    """Draw the fields, the grains and the interfaces of a case, as `dynfrac check` does.

    This one needs Firedrake. A case without any gives None, as do the ranks after the first.
    """
    from dynfrac.results.plots.microstructure import plot_microstructure

    return plot_microstructure(case._plan().model, case._units())


def conditions(case: "Case") -> Figure | None:
    """Draw the groups, the boundary conditions and h/ℓ of a case, as `dynfrac check` does.

    This one needs Firedrake. Under MPI, the ranks after the first get None.
    """
    from dynfrac.results.plots.conditions import plot_conditions

    return plot_conditions(case._plan().stepper.step, case.end, case._units())


def strength(case: "Case") -> Figure | None:
    """Draw the strength surface that the law of a case has, as `dynfrac check` does.

    This one needs Firedrake. A bar, antiplane shear and a body that cannot break give None, as do
    the ranks after the first under MPI.
    """
    from dynfrac.results.plots.strength_surface import plot_strength_surface

    return plot_strength_surface(case._plan().model, case._units())
