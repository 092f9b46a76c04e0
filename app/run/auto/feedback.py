"""How much stress each cell may have, by what the body-fitted analysis found near it."""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats

_FLOOR = 0.3
_LARGEST_CUT = 0.8
"""One check asks a place for no less than this share of its present stress."""
_REACH = 2.0
"""In cells: how far from a point of the part the cells lie that answer for it."""
_RELEVANT = 0.6
"""Places under this share of the limit say nothing about the bounds."""


def affordable_stress(
    cell_ratios: Floats,
    centroids: Floats,
    sizes: Floats,
    points: Floats,
    ratios: Floats,
) -> Floats:
    """Each cell's stress over the limit, up to 1, that would put the part on its limit. Serial.

    The part's stress at a point is taken to follow the largest cell stress around it, so their
    present ratio says how much cell stress that place can afford.

    Args:
        cell_ratios: Each cell's relaxed stress over the limit.
        centroids: The cells' centroids.
        sizes: The cells' sizes.
        points: Points of the part.
        ratios: The part's stress over the limit at `points`.
    """
    points, ratios = points[ratios > _RELEVANT], ratios[ratios > _RELEVANT]
    count = min(len(centroids), 16 if centroids.shape[1] == 2 else 40)
    distances, cells = KDTree(centroids).query(points, k=list(range(1, count + 1)))
    near = distances <= np.maximum(_REACH * sizes[cells[:, :1]], distances[:, :1])
    local_peak = np.max(cell_ratios[cells] * near, axis=1)
    affordable = local_peak * np.maximum(1 / ratios, _LARGEST_CUT)
    wanted = np.ones(len(centroids))
    np.minimum.at(wanted, cells[near], np.broadcast_to(affordable[:, None], cells.shape)[near])
    return np.maximum(wanted, _FLOOR)
