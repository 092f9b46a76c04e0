"""The cylinder through a mesh's nodes."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from app.geometry.fits import cylinder_through
from app.geometry.forms import distances
from app.meshdata.geometry import area_vectors


def arc(width):
    """Uneven triangles on a third of a tube of section `width` × 1, whose facets lean."""
    flat = np.random.default_rng(0).uniform(0, 2, (60, 2))
    points = np.column_stack([width * np.cos(flat[:, 0]), np.sin(flat[:, 0]), flat[:, 1]])
    return points, Delaunay(flat).simplices


@pytest.mark.parametrize("unit", [1.0, 1e-4])
def test_a_slanted_cylinder_far_from_the_origin_is_found_exactly(unit):
    (points, facets), turn = arc(1.0), Rotation.from_rotvec([0.3, -0.8, 0.5])
    points = unit * (turn.apply(points) + 1e3)
    found = cylinder_through(points, area_vectors(points, facets))
    assert found.radius == pytest.approx(unit, rel=1e-7)
    assert abs(found.axis @ turn.apply([0, 0, 1])) == pytest.approx(1, abs=1e-12)
    assert distances(found, points).max() < 1e-7 * unit


def test_a_plane_has_none_and_an_oval_tube_is_beyond_reach():
    points, facets = arc(1.5)
    assert cylinder_through(points, area_vectors(points, facets), reach=0.01) is None
    points[:, 1] = 0
    assert cylinder_through(points, area_vectors(points, facets)) is None
