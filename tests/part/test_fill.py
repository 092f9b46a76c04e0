"""Filling an outline with triangles."""

import numpy as np
import pytest
import shapely

from app.meshdata.geometry import edge_keys, simplex_volumes
from app.part.meshing.plane.fill import fill


@pytest.mark.parametrize("unit", [1.0, 1e-5])
def test_cells_grow_inward_and_keep_the_outline_the_seam_and_the_pin(unit):
    rings = [
        unit * shapely.get_coordinates(shapely.segmentize(shapely.box(*box).exterior, 1))[:-1]
        for box in ((0, 0, 60, 40), (4, 4, 8, 8))
    ]
    seam, pin = unit * np.linspace([15, 0], [15, 40], 41), unit * np.array([[50.3, 30.1]])
    points, cells, edges = fill([rings], pin, [seam], 4 * unit, 0.25)
    assert np.array_equal(points[edges[:, 0]], np.vstack(rings))
    sides = edge_keys(np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1))
    keys, counts = np.unique(sides, return_counts=True)
    assert np.array_equal(keys[counts == 1], np.sort(edge_keys(edges)))
    x = points[cells, 0] / unit
    assert np.all((x.max(axis=1) < 15.001) | (x.min(axis=1) > 14.999))
    assert np.linalg.norm(points[np.unique(cells)] - pin, axis=1).min() < 1e-6 * unit
    areas = np.abs(simplex_volumes(points, cells)) / unit**2
    assert areas.max() > 5 * areas[np.isin(cells, edges).any(axis=1)].mean()
