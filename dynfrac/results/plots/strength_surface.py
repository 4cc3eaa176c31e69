"""The strength surface of a model's law, in the plane of two principal stresses."""

import numpy as np

from dynfrac.common.types import Artist, Axes, Canvas
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.uniform_failure import failure, has_strain_across
from dynfrac.results.plots.style import PALETTE, figure, figure_legend, take_out_power
from dynfrac.results.units import Units

_ANGLES = np.radians(np.linspace(0, 360, 721))
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_NEAR, _FAR = 3.0, 40.0
"""In units of the tensile strength: how far the close view reaches, and the whole one at most."""


def plot_strength_surface(model: Model, units: Units) -> Canvas | None:
    """Only the first rank gets it. A bar, antiplane shear and an unbreakable body have none."""
    if model.dimension == 1 or model.solid.is_antiplane:
        return None
    free, in_plane_strain = failure(model, _WAYS), "in plane strain"
    is_held = model.material.plane == "strain"
    surfaces = {"with σ₃ = 0": free.factors}
    if is_held and has_strain_across(model):
        surfaces[in_plane_strain] = failure(model, _WAYS, in_plane_strain=True).factors
    elif is_held:
        surfaces = {in_plane_strain: free.factors}
    finite = free.factors[np.isfinite(free.factors)]
    if model.comm.rank or not finite.size or not finite.max() > 0:
        return None

    tensile = free.factors[:, 0].max() if np.isfinite(free.factors[:, 0]).all() else finite.min()
    reaches = [_reach(free.factors, tensile)]
    reaches += [_NEAR * tensile] * bool(reaches[0] > 2 * _NEAR * tensile)
    names = ("σ₁", "σ₂") if model.material.young is not None else ("σ along x", "σ along y")
    with figure((0.8 + 4.6 * len(reaches), 5.6)) as canvas:
        panels = canvas.subplots(1, len(reaches), squeeze=False)[0]
        for axes, reach in zip(panels, reaches, strict=True):
            handles = _draw(axes, surfaces, reach, tensile)
            axes.set(xlabel=units.label(names[0], "stress"), ylabel=units.label(names[1], "stress"))
            for axis in (axes.xaxis, axes.yaxis):
                take_out_power(axis)
        when = "damage starts" if free.alpha == 1 else f"α reaches {free.alpha:.2g}"
        canvas.suptitle(f"The uniform stress at which {when}")
        figure_legend(canvas, handles)
    return canvas


def _reach(factors: np.ndarray, tensile: float) -> float:
    """All of a closed surface, and of an open one its points on the axes."""
    stresses = abs(factors[:, :, None] * (_WAYS + 1e-300))
    if not np.isfinite(factors).all():
        on_axes = factors[:, :: len(_WAYS) // 4]
        stresses = np.append(1.5 * on_axes[np.isfinite(on_axes)], _NEAR * tensile)
    return min(1.1 * float(stresses.max()), _FAR * tensile)


def _draw(
    axes: Axes, surfaces: dict[str, np.ndarray], reach: float, tensile: float
) -> list[Artist]:
    handles, highest = list[Artist](), tensile
    for (label, kinds), colour, dashes in zip(surfaces.items(), PALETTE, ("-", "--"), strict=False):
        # An open side closes far outside the view.
        for points in np.minimum(kinds, 100 * reach)[:, :, None] * _WAYS:
            (line,) = axes.plot(*points.T, dashes, color=colour, label=label)
            if not handles:
                axes.fill(*points.T, color=colour, alpha=0.12 / len(kinds), linewidth=0)
                highest = max(highest, points[(abs(points) < reach).all(axis=1)].max(initial=0))
        handles.append(line)
    for draw_axis in (axes.axhline, axes.axvline):
        draw_axis(0, color="#999999", linewidth=0.8, zorder=1)
    span = -reach, min(highest + 0.2 * reach, reach)
    axes.set(xlim=span, ylim=span, aspect="equal")
    axes.locator_params(nbins=5)
    return handles
