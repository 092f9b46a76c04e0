"""Recognize a face that is a piece of a cylinder, or in 2D of a circle."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from app.arrays import Floats
from app.meshdata.geometry import unit

_ROUND = 1e-3
"""How far a node may be from the cylinder, in radii. Meshers put nodes on the true surface."""
_CURVED = 0.01
"""The least spread of the normals. A narrower arc does not fix its radius."""


@dataclass(frozen=True)
class Cylinder:
    """An endless cylinder, in three coordinates."""

    center: Floats
    axis: Floats
    radius: float

    def arms(self, points: Floats) -> Floats:
        """The vectors from the axis to the points."""
        offsets = points - self.center
        return offsets - np.outer(offsets @ self.axis, self.axis)

    def misfit(self, points: Floats) -> Floats:
        """How far the points are outside it."""
        return np.linalg.norm(self.arms(points), axis=1) - self.radius

    def holds(self, points: Floats) -> bool:
        """Whether all the points lie on it."""
        return bool(np.abs(self.misfit(points)).max() < _ROUND * self.radius)


def fit_cylinder(points: Floats, normals: Floats) -> Cylinder | None:
    """The cylinder through a face's nodes, if there is one. `normals` are its facets' areas."""
    spread, frame = np.linalg.eigh(unit(normals).T @ normals)
    flat = not np.ptp(points[:, 2]) and not normals[:, 2].any()
    if len(points) < (4 if flat else 6) or not spread[0] < 0.3 * spread[1] > _CURVED * spread[2]:
        return None
    middle, scale = points.mean(axis=0), np.ptp(points, axis=0).max()
    local = (points - middle) @ frame / scale
    # The circle |x|² = 2 c·x + r² − |c|², by least squares.
    terms = np.column_stack([2 * local[:, 1:], np.ones(len(local))])
    *center, rest = np.linalg.lstsq(terms, np.sum(local[:, 1:] ** 2, axis=1))[0]

    def cylinder(values: Floats) -> Cylinder:
        return Cylinder(np.array([0, *values[:2]]), unit(np.array([1, *values[3:]])), values[2])

    values = np.array([*center, np.sqrt(rest + np.dot(center, center)), 0, 0])
    if not flat:  # facets tilt a little against the axis, so the normals give it only roughly
        values = least_squares(lambda one: cylinder(one).misfit(local), values, max_nfev=20).x
    found = cylinder(values)
    if not found.holds(local):
        return None
    return Cylinder(
        middle + scale * frame @ found.center, frame @ found.axis, float(scale * found.radius)
    )
