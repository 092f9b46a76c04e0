"""How much stress each cell may have, by what the body-fitted analysis found near it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask

_FLOOR = 0.2
_LARGEST_CUT = 0.8
"""One check asks a place for no less than this share of its present stress."""
_REACH = 2.0
"""In cells: how far from a point of the part the cells lie that answer for it."""
_RELEVANT = 0.6
"""Places under this share of the limit say nothing about the bounds."""
_FAINT = (0.1, 0.65)
"""Densities that carry load in the cells, but are missing or hair-thin in the part."""
_FAINT_CUT = 0.5


@dataclass(frozen=True)
class Cells:
    """All cells of a design."""

    centroids: Floats
    sizes: Floats
    density: Floats
    ratios: Floats
    """The relaxed stress over the limit."""

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centroids)

    def around(self, points: Floats) -> tuple[Indices, Mask]:
        """The cells nearest to each point, and which of them are within reach."""
        count = min(len(self.centroids), 16 if points.shape[1] == 2 else 40)
        distances, cells = self._tree.query(points, k=list(range(1, count + 1)))
        return cells, distances <= np.maximum(_REACH * self.sizes[cells[:, :1]], distances[:, :1])


def affordable_stress(cells: Cells, points: Floats, ratios: Floats) -> Floats:
    """Each cell's stress over the limit, up to 1, that would put the part on its limit. Serial.

    The part's stress at a point is taken to follow the largest cell stress around it, so their
    present ratio says how much cell stress that place can afford. A gray member that the part
    lacks is asked for much less, so that it either becomes solid or goes.

    Args:
        cells: The design.
        points: Points of the part.
        ratios: The part's stress over the limit at `points`.
    """
    points, ratios = points[ratios > _RELEVANT], ratios[ratios > _RELEVANT]
    rows, near = cells.around(points)
    affordable = np.max(cells.ratios[rows] * near, axis=1) * np.maximum(1 / ratios, _LARGEST_CUT)
    wanted = np.ones(len(cells.centroids))
    np.minimum.at(wanted, rows[near], np.broadcast_to(affordable[:, None], rows.shape)[near])
    faint = _faint_members(cells)
    wanted[faint] = np.minimum(wanted[faint], _FAINT_CUT * cells.ratios[faint])
    return np.maximum(wanted, _FLOOR)


def _faint_members(cells: Cells) -> Indices:
    """Gray cells that are not just the rim of a solid member."""
    gray = np.flatnonzero((cells.density > _FAINT[0]) & (cells.density < _FAINT[1]))
    rows, near = cells.around(cells.centroids[gray])
    return gray[np.max(cells.density[rows] * near, axis=1) < _FAINT[1]]
