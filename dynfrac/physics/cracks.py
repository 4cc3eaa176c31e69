"""The nodes that an initial crack breaks."""

from itertools import pairwise

import firedrake as fd
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from dynfrac.errors import InputError
from dynfrac.parallel import anywhere
from dynfrac.physics.coefficients import in_cells
from dynfrac.physics.geometry import diameter, node_coordinates
from dynfrac.physics.model import Model


def crack_corners(model: Model) -> list[np.ndarray]:
    """Each initial crack as a row for each of its points."""
    corners: list[np.ndarray] = []
    for number, crack in enumerate(model.initial.cracks):
        try:
            corners.append(np.array(crack, dtype=float).reshape(len(crack), model.dimension))
        except (TypeError, ValueError):
            corners.append(np.empty(0))
        if len(corners[-1]) < model.dimension or not np.isfinite(corners[-1]).all():
            raise InputError(
                f"initial.cracks.{number} = {crack!r} must be a list of {model.dimension} or more "
                f"points, with {model.dimension} coordinates each."
            )
    return corners


def cracked_nodes(model: Model) -> np.ndarray:
    """For each owned node, whether a crack breaks it.

    Those are the nodes of the cells that the crack cuts, since a single line of broken nodes would
    still carry load, and all within half `crack_width` of it.
    """
    space = model.scalar_space
    points, tiny = node_coordinates(space), 1e-9 * diameter(model.mesh)
    broken = np.zeros(len(points), dtype=bool)
    for number, corners in enumerate(crack_corners(model)):
        pieces = map(np.array, pairwise(corners)) if model.dimension == 2 else [corners]
        near = np.zeros(len(points), dtype=bool)
        for piece in pieces:
            heights, overhangs = _measure(points, piece)
            near |= np.hypot(heights, overhangs) <= model.initial.crack_width / 2 + tiny
            near |= _in_cut_cells(model, heights > tiny, piece, tiny)
        if not anywhere(model.comm, near):
            raise InputError(f"initial.cracks.{number} = {corners.tolist()} is outside the mesh.")
        broken |= near
    return broken


def _in_cut_cells(model: Model, above: np.ndarray, piece: np.ndarray, tiny: float) -> np.ndarray:
    """The nodes of cells that have nodes on both sides, and their centre over the crack."""
    side = fd.Function(model.scalar_space)
    side.dat.data[:] = above
    share, cut = in_cells(side, model.mesh), fd.Function(fd.FunctionSpace(model.mesh, "DG", 0))
    _, overhangs = _measure(in_cells(fd.SpatialCoordinate(model.mesh), model.mesh), piece)
    cut.dat.data[:] = (abs(share - 0.5) < 0.49) & (overhangs <= tiny)
    shares = fd.assemble(cut * fd.TestFunction(model.scalar_space) * fd.dx).dat.data_ro
    return shares > 0


def _measure(points: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The height of each point above a flat crack, and how far beyond its edge the point lies."""
    centre = corners.mean(axis=0)
    _, spreads, frame = np.linalg.svd(corners - centre)
    # The sign of a singular vector is arbitrary, and the cells on a crack's upper side break.
    frame[-1] *= np.sign(frame[-1][abs(frame[-1]).argmax()])
    local, outline = (points - centre) @ frame.T, (corners - centre) @ frame[:-1].T
    if len(centre) == 1:
        return local[:, 0], np.zeros(len(points))
    if len(centre) == 2:
        return local[:, 1], np.maximum(abs(local[:, 0]) - abs(outline).max(), 0)
    try:
        hull = ConvexHull(outline)
    except QhullError:
        hull = None
    if hull is None or spreads[2] > 1e-6 * spreads[0] or len(hull.vertices) < len(corners):
        raise InputError(f"the crack {corners.tolist()} must be a flat, convex polygon.")
    beyond = local[:, :2] @ hull.equations[:, :2].T + hull.equations[:, 2]
    return local[:, 2], np.maximum(beyond.max(axis=1), 0)
