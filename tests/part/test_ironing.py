"""Wrinkles in the triangles of an exported part."""

import numpy as np
import pyvista

from app.meshdata.geometry import bends, hinges
from app.part.meshing.spatial.ironing import ironed


def test_a_pit_is_ironed_out_unless_it_is_a_true_notch():
    ball = pyvista.Icosphere(nsub=3)
    points, triangles = np.array(ball.points, dtype=float), ball.regular_faces.astype(np.int64)
    points[50] *= 0.9
    pairs = hinges(triangles)[1]
    smooth = ironed(points, triangles, np.zeros((0, 2, 3)), 0.3)
    assert np.degrees(bends(points, triangles, pairs).min()) < -35
    assert np.degrees(bends(smooth, triangles, pairs).min()) > -25
    assert np.linalg.norm(points[(smooth != points).any(axis=1)] - points[50], axis=1).max() < 0.3
    notch = points[50] + np.array([[[-2.0, 0, 0], [2.0, 0, 0]]])
    assert np.array_equal(ironed(points, triangles, notch, 0.3), points)
