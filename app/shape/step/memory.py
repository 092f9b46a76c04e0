"""Values that outlive a mesh: each new one takes them from the nearest points of the last."""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats

type Memory = dict[str, Floats]
"""By name, a row for each point: its coordinates, and then its values."""


def recall(memory: Memory, name: str, points: Floats, reach: float, usual: Floats) -> Floats:
    """A row of values for each point: those remembered within `reach` of it, or else `usual`."""
    rows, dim = memory.get(name), points.shape[1]
    if rows is None or not len(rows):
        return np.tile(usual, (len(points), 1))
    nearest = KDTree(rows[:, :dim]).query(points, distance_upper_bound=reach)[1]
    return np.vstack([rows[:, dim:], usual])[nearest]
