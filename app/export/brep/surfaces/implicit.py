"""A smooth level whose zero contour follows a curved wall of a mesh."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.linalg import cg

from app.arrays import Floats
from app.geometry.spline_field import SplineField

_SLOPE_WEIGHT, _ANCHOR_WEIGHT = 0.05, 0.003
"""Beside a point of the wall: its normal, and a coefficient's first guess."""
_MOST_POINTS = 4e6


def level_through(points: Floats, normals: Floats, spacing: float) -> SplineField:
    """By least squares, about the depth behind samples of a wall that have those outward normals.

    It means nothing further than a step or two from them.
    """
    spacing = max(spacing, float(np.prod(np.ptp(points, axis=0)) / _MOST_POINTS) ** (1 / 3))
    origin = points.min(axis=0) - 4 * spacing
    places = (points - origin) / spacing
    shape = tuple(places.max(axis=0).astype(int) + 6)
    around = places.astype(int)[:, None] - 1 + np.indices((4, 4, 4)).reshape(3, -1).T
    used, columns = np.unique(np.ravel_multi_index(around.T, shape).T, return_inverse=True)
    arms, bell = places[:, None] - around, BSpline.basis_element(np.arange(-2, 3))
    values, slopes = bell(arms), bell(arms, 1)

    def rows(entries: Floats) -> csr_array:
        return csr_array((entries.ravel(), columns.ravel(), 64 * np.arange(len(points) + 1)))

    weights = values.prod(axis=2)
    across = sum(
        normals[:, [axis]] * np.where(np.arange(3) == axis, slopes, values).prod(axis=2)
        for axis in range(3)
    )
    # Each coefficient starts as the depth behind the tangent planes of the samples around it.
    near = np.exp(-np.sum(arms**2, axis=2))
    depths = np.einsum("pki,pi->pk", arms, normals)
    guess = rows(near * depths).sum(axis=0) / rows(near).sum(axis=0)
    anchors = diags_array(np.full(len(used), _ANCHOR_WEIGHT))
    design = vstack([rows(weights), _SLOPE_WEIGHT * rows(np.asarray(across)), anchors]).tocsr()
    wanted = np.concatenate([np.repeat([0, -_SLOPE_WEIGHT], len(points)), _ANCHOR_WEIGHT * guess])
    normal, coefficients = design.T @ design, np.zeros(shape)
    scaling = diags_array(1 / normal.diagonal())
    coefficients.flat[used] = cg(normal, design.T @ wanted, guess, maxiter=400, M=scaling)[0]
    return SplineField(origin, np.full(3, spacing), spacing * coefficients)
