"""Finding the nearest of many points."""

import numpy as np
from scipy.spatial import KDTree


def tree_of(points: np.ndarray) -> KDTree:
    """A balanced one would crash if most points had a coordinate of 0.

    It parts them at the least number above 0, which is 0 if a script has loaded a kernel of
    Firedrake's before dynfrac could choose its flags.
    """
    return KDTree(points, balanced_tree=False)


class Nearest:
    """Finds the same nearest point, in whichever order the ranks have listed them.

    Of points at one place it keeps that with the highest of the `labels`.
    """

    def __init__(self, points: np.ndarray, labels: np.ndarray | None = None) -> None:
        labels = np.zeros(len(points), dtype=int) if labels is None else labels
        grain = 1e-10 * (np.ptp(points, axis=0).max() or abs(points).max() or 1)
        order = np.argsort(-labels, kind="stable")
        kept = order[np.unique(np.round(points[order] / grain), axis=0, return_index=True)[1]]
        self.points, self.labels, self._tree = points[kept], labels[kept], tree_of(points[kept])
        # It decides between points that are equally near.
        self._nudge = 100 * grain * np.sqrt([2, 3, 5])[: points.shape[1]]

    def __call__(
        self, places: np.ndarray, reach: float = np.inf, side: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """The distance and the index of each one's nearest point, if it has one within `reach`.

        With the `side` −1, a tie goes the other way.
        """
        nudged = places + side * self._nudge
        distances, found = self._tree.query(nudged, distance_upper_bound=1.01 * reach)
        return distances, np.minimum(found, len(self.points) - 1)
