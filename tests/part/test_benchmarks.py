"""The check against known stresses."""

import numpy as np
import pytest

from tests.part.designs import STEEL, beam, checked, mesh_plate
from tests.support import shared

SYMMETRY = [{"where": {"x": 0}, "fix": ["x"]}, {"where": {"y": 0}, "fix": ["y"]}]
SHARP_L = {
    "material": STEEL,
    "support": [{"where": {"y": 20}}],
    "load": [{"where": {"x": 20}, "force": [0, -1]}],
    "mesh": {"box": [[0, 0], [20, 20]], "cells": [20, 20], "remove": {"x": [8, 20], "y": [8, 20]}},
}


def pulled_plate(mesh, dim=2):
    return {
        "mesh": mesh,
        "material": STEEL,
        "support": SYMMETRY + [{"where": {"z": 0}, "fix": ["z"]}] * (dim == 3),
        "load": [{"where": {"x": 20}, "traction": [1, 0, 0][:dim]}],
    }


@pytest.mark.parametrize(("order", "hole_size"), [(1, 0.3), (2, 0.5)])
def test_a_small_hole_triples_the_stress(tmp_path, order, hole_size):
    file = mesh_plate(tmp_path / "plate.msh", size=2, hole_size=hole_size, order=order)
    part = checked(pulled_plate({"file": file}), quick=False, order=order).summary
    assert part["max_stress"] == pytest.approx(3.0, rel=0.02)
    assert part["location"] == pytest.approx([0, 1], abs=0.1)
    assert part["verified"]
    assert part["excluded"] == []


@pytest.mark.full
def test_a_hole_in_a_thin_3d_plate_triples_the_stress(tmp_path):
    file = mesh_plate(tmp_path / "plate.msh", size=2, hole_size=0.25, depth=0.3)
    part = checked(pulled_plate({"file": file}, 3), quick=False).summary
    assert part["max_stress"] == pytest.approx(3.0, rel=0.04)
    assert part["excluded"] == []
    assert not part["singular"]


def test_the_steps_of_a_hole_in_a_box_mesh_are_not_corners():
    hole = {"center": [0, 0], "radius": 2}
    mesh = {"box": [[-20, -20], [20, 20]], "cells": [200, 200], "remove": hole}
    supports = [{"where": {"x": -20}, "fix": ["x"]}, {"where": {"x": -20, "y": 0}, "fix": ["y"]}]
    tables = pulled_plate(mesh) | {"support": supports, "part": {"mesh_size": 1.5}}
    part = checked(tables, quick=False, radius=0.6).summary
    assert part["max_stress"] == pytest.approx(3.07, rel=0.08)
    assert not part["singular"]


def test_nafems_le1():
    tables = {
        "mesh": {"file": str(shared("meshes/nafems-le1-3.msh"))},
        "material": {"young": 210e3, "poisson": 0.3},
        "support": [{"where": "AB", "fix": ["x"]}, {"where": "CD", "fix": ["y"]}],
        "load": [{"where": "BC", "pressure": -10.0}],
    }
    part = checked(tables, quick=False, order=2, radius=500)
    at_d = np.linalg.norm(part.model.fitted.mesh.points - [2000, 0], axis=1).argmin()
    assert part.model.point["stress_tensor"][at_d, 1] == pytest.approx(92.7, rel=0.02)
    assert part.summary["max_stress"] == pytest.approx(92.7, rel=0.02)
    assert part.summary["meshes"][0]["max_stress"] == pytest.approx(92.7, rel=0.1)
    assert part.summary["verified"]


def test_a_sharp_corner_is_singular():
    part = checked(SHARP_L, quick=False)
    assert part.summary["singular"]
    assert not part.summary["verified"]
    assert part.summary["location"] == pytest.approx([8, 8], abs=0.2)
    assert "singular at (8, 8)" in part.warnings[0]


def test_a_sharp_edge_in_3d_is_singular():
    mesh = SHARP_L["mesh"] | {"box": [[0, 0, 0], [20, 20, 4]], "cells": [15, 15, 3]}
    load = [{"where": {"x": 20}, "force": [0, -1, 0]}]
    part = checked(SHARP_L | {"mesh": mesh, "load": load}, quick=False).summary
    assert part["singular"]
    assert part["location"][:2] == pytest.approx([8, 8], abs=0.5)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_pulled_bar_is_exact(dim):
    rollers = [{"where": {axis: 0}, "fix": [axis]} for axis in "xyz"[:dim]]
    problem = {
        "stress_limit": 40.0,
        "safety_factor": 2.0,
        "displacement_limit": [{"where": {"x": 40}, "max": 0.3}],
    }
    load = [{"where": {"x": 40}, "traction": [10, 0, 0][:dim]}]
    part = checked(beam(dim, support=rollers, load=load, problem=problem))
    np.testing.assert_allclose(part.ratios, 0.5, rtol=1e-6)
    assert part.summary["safety_factor"] == pytest.approx(4)
    assert part.summary["compliance"] == pytest.approx(0.1 * 40 * 16 * (8 if dim == 3 else 1))
    (limit,) = part.summary["displacement_limits"]
    assert limit["value"] == pytest.approx(np.linalg.norm([0.4, 0.048, 0.024][:dim]))
    assert not limit["met"]


def test_two_materials_meet_along_cell_edges():
    tables = beam(
        material={"young": 1000.0, "poisson": 0.0},
        region=[{"where": {"x": [0, 13]}, "young": 100.0}],
        load=[{"where": {"x": 40}, "traction": [1, 0]}],
        problem={"stress_limit": 4.0, "limit": [{"where": {"x": [20, 30]}, "stress_limit": 2.0}]},
    )
    part = checked(tables)
    assert part.summary["max_displacement"] == pytest.approx(13 / 100 + 27 / 1000)
    x = part.points[:, 0]
    np.testing.assert_allclose(part.ratios[(x > 21) & (x < 29)], 0.5)
    np.testing.assert_allclose(part.ratios[x < 17], 0.25)
