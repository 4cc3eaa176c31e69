"""The groups of a mesh, and the supports and loads on them, as a list and as a picture."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from dynfrac.common.coefficients import Sampler
from dynfrac.common.parallel import on_first_rank, total
from dynfrac.conditions.boundary_parts import BoundaryPart
from dynfrac.meshes import groups
from dynfrac.meshes.geometry import bounding_box, node_coordinates
from dynfrac.model.model import Model
from dynfrac.plots.style import PALETTE, figure
from dynfrac.stepping.step import Step

_MOST_DOTS = 20_000


def _groups(model: Model) -> dict[str, np.ndarray]:
    """The nodes of each group, those of cells first."""
    found = {}
    for kind in ("cells", "facets", "nodes"):
        names = {number: name for name, number in groups.group_names(model.mesh, kind).items()}
        for number in groups.group_numbers(model.mesh, kind):
            label = (
                f"{names[number]} ({kind}, {number})" if number in names else f"{number} ({kind})"
            )
            found[label] = groups.group_nodes(model.node_space, kind, number)
    return found


def _prescribed(part: BoundaryPart, axes: str) -> str:
    vectors = {
        "displacement": part.displacement,
        "velocity": part.velocity,
        "traction": part.traction,
    }
    words = [
        f"{name} {''.join(axes[k] for k in given)}" for name, given in vectors.items() if given
    ]
    words += [name for name in ("pressure", "alpha") if getattr(part, name) is not None]
    words += part.coupled
    return f"{part.name}: {', '.join(words)}"


def conditions_report(model: Model) -> list[str]:
    def lines(masks: dict[str, np.ndarray]) -> list[str]:
        counts = total(model.comm, [mask.sum() for mask in masks.values()])
        return [f"  {name}: {count:,.0f} nodes" for name, count in zip(masks, counts, strict=True)]

    low, high = (", ".join(f"{x:g}" for x in corner) for corner in bounding_box(model.mesh))
    parts = [
        line
        for p in model.boundary_parts
        for line in lines({_prescribed(p, model.axes): p.facets.nodes})
    ]
    if model.body_forces:
        parts.append(f"  body force {''.join(model.axes[k] for k in model.body_forces)}")
    return [
        f"Groups of the mesh, which reaches from ({low}) to ({high})",
        *(lines(_groups(model)) or ["  none: use the sides, or where"]),
        "Supports and loads",
        *(parts or ["  none"]),
    ]


def draw_conditions(step: Step, end: float, path: Path) -> None:
    """Arrows show the mean of the loads up to `end`."""
    model = step.model
    own = node_coordinates(model.node_space)

    def gathered(array: np.ndarray) -> np.ndarray:
        return np.concatenate(model.comm.allgather(array))

    points = np.pad(gathered(own), ((0, 0), (0, max(2 - model.dimension, 0))))
    named = {name: gathered(mask) for name, mask in _groups(model).items()}
    used = [(_prescribed(p, model.axes), gathered(p.facets.nodes)) for p in model.boundary_parts]
    if model.initial.cracks:
        alpha = Sampler(step.new.alpha, model.node_space)()
        used.append(("initial cracks", gathered(alpha < 1e-12)))
    forces = gathered(step.loads["u"].mean(0.0, end).reshape(len(own), -1))
    arrows = forces if forces.shape == points.shape else np.zeros_like(points)
    on_first_rank(model.comm, lambda: _draw(points, list(named.items()), used, arrows, path))


def _draw(
    points: np.ndarray, named: list[Any], used: list[Any], forces: np.ndarray, path: Path
) -> None:
    extent, solid = np.ptp(points, axis=0), points.shape[1] == 3
    wide = not solid and extent[0] > 2 * extent[1]
    with figure((13.33, 7.5), path) as canvas:
        kind = {"projection": "3d"} if solid else {"aspect": "equal"}
        halves: Any = canvas.subfigures(*((2, 1) if wide else (1, 2)))
        panels = [half.subplots(subplot_kw=kind) for half in halves]
        for axes, title, masks in zip(
            panels, ("Groups", "Supports and loads"), (named, used), strict=True
        ):
            axes.plot(*_thinned(points).T, ".", color="#DDDDDD", markersize=3)
            for (name, mask), colour, marker in zip(masks, cycle(PALETTE), cycle("os^Dv")):
                look = {"markersize": 2, "alpha": 0.4} if mask.mean() > 0.4 else {"markersize": 6}
                axes.plot(
                    *_thinned(points[mask]).T, marker, color=colour, label=name, mfc="none", **look
                )
            axes.set(title=title, xlabel="x", ylabel="y")
            axes.grid(False)
            if solid:
                axes.set_box_aspect(extent)
            if masks:
                place = "outside right center" if wide else "outside lower center"
                axes.figure.legend(loc=place, ncols=1 if wide else 2)
        sizes = np.linalg.norm(forces, axis=1)
        loaded = np.flatnonzero(sizes > 1e-9 * sizes.max())
        loaded = loaded[np.lexsort(points[loaded].T)][:: max(len(loaded) // 40, 1)]
        if len(loaded):
            steps = 0.05 * extent.max() * forces[loaded] / sizes[loaded, None]
            scaling = (
                {} if solid else {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003}
            )
            panels[1].quiver(*points[loaded].T, *steps.T, color="#333333", **scaling)
            if not solid:
                panels[1].update_datalim(points[loaded] + steps)
                panels[1].autoscale_view()


def _thinned(points: np.ndarray) -> np.ndarray:
    return points[:: max(len(points) // _MOST_DOTS, 1)]
