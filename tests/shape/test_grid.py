"""Moving and fairing a shape, against spheres."""

import numpy as np
import pytest

from app.fem.model.regions import gather_regions
from app.mesh.build import build_domain
from app.meshdata.geometry import unit
from app.part.space.design_space import DesignSpace
from app.part.space.field import DesignField
from app.shape.edits.fairing import Fairing
from app.shape.levelset.grid import LevelSetGrid
from tests.fem.problems import COMM, bar


@pytest.mark.parametrize("anew", [True, False])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_sphere_grows_by_its_motion(dim, anew):
    case, step = bar(dim), 0.05
    mesh = gather_regions(build_domain(case.mesh, COMM, order=1), case)
    grid = LevelSetGrid.around(DesignSpace(case, DesignField.whole(mesh, 1.0)), step)
    center = np.array([1.0, 0.5, 0.5][:dim])
    distances = np.linalg.norm(grid.points(np.ones(grid.size, bool)) - center, axis=1)
    sphere = grid.smoothed((0.3 - distances).reshape(grid.size))
    rays = unit(np.random.default_rng(0).normal(size=(50, dim)))

    def radii(shape):
        found = shape.on_contour(center + 0.3 * rays, reach=step, steps=6)
        return np.linalg.norm(found - center, axis=1)

    def outward(points, _):
        return np.ones(len(points), bool), np.full(len(points), 0.4 * step)

    grown = grid.moved(sphere, outward, anew=anew)
    assert radii(grown) - radii(sphere) == pytest.approx(0.4 * step, abs=0.01 * step)


def test_fairing_takes_out_ripples_and_keeps_the_circle():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    normals, ripples = np.column_stack([np.cos(angles), np.sin(angles)]), 0.02 * np.sin(40 * angles)
    fairing = Fairing((30 + ripples)[:, None] * normals, normals, 2.0)
    lengths = fairing(0 * angles, 0 * angles + 2.5, 1.0)
    assert np.abs(ripples + lengths).max() < 0.002
