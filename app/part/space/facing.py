"""Find the face on the other side of a wall or a gap."""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.meshdata.geometry import unit

_OPPOSED = np.cos(np.radians(35))
"""Two faces at a wider angle make a corner, not a wall."""
_CANDIDATES = 4


class Facing:
    """Samples of a closed surface, with their outward normals.

    Args:
        points: The samples.
        normals: Their normals.
        spacing: About the distance from one sample to the next.
    """

    def __init__(self, points: Floats, normals: Floats, spacing: float) -> None:
        self._points, self._normals, self._spacing = points, normals, spacing
        self._tree = KDTree(np.hstack([points, 2 * spacing * normals]))

    def across(self, points: Floats, normals: Floats, depths: Floats) -> tuple[Indices, Floats]:
        """For points of the surface, the opposite sample and how far it is; infinite for none.

        It is sought about `depths` behind each point, or where those are negative, in front.
        """
        asked = np.hstack([points - depths[:, None] * normals, -2 * self._spacing * normals])
        near = self._tree.query(asked, k=list(range(1, min(_CANDIDATES, self._tree.n) + 1)))[1]
        arms, others = points[:, None] - self._points[near], self._normals[near]
        widths = np.sum(arms * unit(normals[:, None] - others), axis=2) * np.sign(depths)[:, None]
        aside = np.sqrt(np.maximum(np.sum(arms**2, axis=2) - widths**2, 0))
        found = (np.sum(normals[:, None] * others, axis=2) < -_OPPOSED) & (widths > 0)
        found &= aside < self._spacing + 0.3 * widths
        rows, first = np.arange(len(near)), found.argmax(axis=1)
        return near[rows, first], np.where(found[rows, first], widths[rows, first], np.inf)
