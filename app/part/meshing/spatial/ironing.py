"""Iron the creases out of the fine triangles that stand for a smooth surface.

The free surface is smooth, and meets the walls in outer edges only. But where its rim grazes a
wall, a thin curved facet can wrinkle, and a new mesh of the exported part would find a peak there.
"""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, distinct
from app.meshdata.geometry import bends, hinges, sum_at

_WRINKLE = np.radians(25)
_PASSES = 12


def ironed(points: Floats, triangles: Indices, notches: Floats, reach: float) -> Floats:
    """The points, with those at inner creases moved toward their neighbors.

    Args:
        points: The corners of a closed surface.
        triangles: Rows of them.
        notches: The two ends of each true inner edge, which stays as it is.
        reach: So does all that is this near to one.
    """
    ends, pairs = hinges(triangles)
    count = 2 + int(np.linalg.norm(np.diff(notches, axis=1), axis=2).max(initial=0) / reach)
    samples = np.linspace(notches[:, 0], notches[:, 1], count).reshape(-1, 3)
    free = KDTree(samples).query(points, distance_upper_bound=reach)[0] > reach
    pairs, counts = pairs[free[ends].all(axis=1)], np.bincount(ends.ravel())[:, None]
    best, deepest = points, -np.inf
    for _ in range(_PASSES):
        angles = bends(points, triangles, pairs)
        if (now := float(angles.min(initial=0))) > deepest:
            best, deepest = points, now
        nodes = distinct(triangles[pairs[angles < -_WRINKLE]])
        if not len(nodes := nodes[free[nodes]]):
            break
        means, points = sum_at(ends, points[ends[:, ::-1]], len(points)) / counts, points.copy()
        points[nodes] = (points[nodes] + means[nodes]) / 2
    return best
