"""The normals of a curved wall that is known by its flat triangles."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from app.part.meshing.spatial.normals import node_normals


@pytest.mark.parametrize("rows", [2, 5])
@pytest.mark.parametrize("radius", [1e-3, 1e3])
def test_a_quarter_of_a_bore_has_true_normals_at_its_rims(rows, radius):
    flat = np.stack(np.meshgrid(np.linspace(0, np.pi / 2, 7), 0.3 * np.arange(rows)), -1)
    flat[:, 1:-1, 0] += np.random.default_rng(0).uniform(-0.06, 0.06, (rows, 5))
    angles, heights = flat.reshape(-1, 2).T
    true = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = radius * (true + heights[:, None] * [0, 0, 1])
    found = node_normals(points, Delaunay(flat.reshape(-1, 2)).simplices)
    # The mean of a node's triangles is off by half a facet's turn there, which is 0.13.
    assert np.linalg.norm((found - true)[:, :2], axis=1).max() < 0.005
    # Two rows of nodes cannot tell a tilt along the axis from a curvature.
    assert np.abs(found[:, 2]).max() < (0.03 if rows == 2 else 0.005)


def test_a_lone_triangle_keeps_its_normal():
    found = node_normals(np.array([[0.0, 0, 0], [2, 0, 0], [0, 1, 0]]), np.array([[0, 1, 2]]))
    np.testing.assert_allclose(found, [[0, 0, 1]] * 3, atol=1e-12)
