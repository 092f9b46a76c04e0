"""The normals of a smooth surface of which only flat triangles are known."""

import numpy as np
from scipy.sparse import coo_array

from app.arrays import Floats, Indices
from app.meshdata.geometry import CREASE, area_vectors, frame_around, sum_at, unit

_FLATTEST = 1e-3
"""The weight that takes the least curvature, where a node's neighbors leave it open."""


def node_normals(points: Floats, triangles: Indices) -> Floats:
    """The unit normal at each point, from a quadratic surface through its neighbors and theirs.

    The mean of a node's triangles leans toward them at the surface's rim. That would flatten a
    bore just where a plane of symmetry cuts it, and where its stress peaks.
    """
    normals = _mean_normals(points, triangles)
    pairs = (triangles.repeat(3, axis=1).ravel(), np.tile(triangles, 3).ravel())
    linked = coo_array((np.ones(len(pairs[0])), pairs), shape=(len(points),) * 2).tocsr()
    nodes, others = (linked @ linked).nonzero()
    # Further round, the surface is no field of heights.
    alike = (nodes != others) & (np.sum(normals[nodes] * normals[others], 1) > np.cos(2 * CREASE))
    nodes, arms = nodes[alike], points[others[alike]] - points[nodes[alike]]
    tangents = frame_around(normals)[:, :2]
    lengths = np.linalg.norm(arms, axis=1)
    lengths /= np.bincount(nodes, lengths)[nodes] / np.bincount(nodes)[nodes]
    # A chord falls below the tangent plane by half its length times the curvature along it.
    along = np.einsum("pij,pj->pi", tangents[nodes], unit(arms))
    u, v = unit(along).T
    rows = np.column_stack([along, lengths[:, None] * np.stack([u * u, 2**0.5 * u * v, v * v], 1)])
    rises = np.sum(unit(arms) * normals[nodes], axis=1)
    matrices = sum_at(nodes, rows[:, :, None] * rows[:, None], len(points))
    matrices += _FLATTEST * np.diag([_FLATTEST, _FLATTEST, 1, 1, 1])
    slopes = np.linalg.solve(matrices, sum_at(nodes, rows * rises[:, None], len(points))[..., None])
    fitted = unit(normals - np.sum(slopes[:, :2] * tangents, axis=1))
    trusted = np.sum(fitted * normals, axis=1, keepdims=True) > np.cos(CREASE / 2)
    return np.where(trusted, fitted, normals)


def _mean_normals(points: Floats, triangles: Indices) -> Floats:
    """With Max's weights, which are exact for a sphere."""
    squares = np.sum((np.roll(points[triangles], -1, axis=1) - points[triangles]) ** 2, axis=2)
    weights = 1 / (squares * np.roll(squares, 1, 1))[..., None]
    return unit(sum_at(triangles, area_vectors(points, triangles)[:, None] * weights, len(points)))
