"""What is exported has the size and the thicknesses of what was checked."""

import zipfile

import ezdxf
import gmsh
import numpy as np
import pytest
import pyvista

import app
from app.case.units import MILLIMETERS


def verified(directory, units, size, **tables):
    dim = len(size)
    mesh = {"box": [[0] * dim, size], "cells": [10, 4, 2][:dim]} | (
        {"thickness": size[1] / 20} if dim == 2 else {}
    )
    case = {
        "units": units,
        "mesh": mesh | tables.pop("mesh", {}),
        "material": {"name": "S235"},
        "support": [{"where": {"x": 0}}],
        "load": [{"where": {"x": size[0]}, "force": [10, 0, 0][:dim]}],
        "output": {"picture": False, "report": False, "modes": False},
    }
    return app.verify(app.analyze(case | tables, out=directory))


def step_solid(path):
    """The count of solids, their volume and their extent, in millimeters."""
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        solids = gmsh.model.occ.importShapes(str(path))
        box = np.reshape(gmsh.model.occ.getBoundingBox(*solids[0]), (2, 3))
        return len(solids), sum(gmsh.model.occ.getMass(*one) for one in solids), np.ptp(box, axis=0)
    finally:
        gmsh.finalize()


@pytest.mark.parametrize(
    ("units", "size", "name", "code"),
    [
        ("m", [0.1, 0.02, 0.02], "meter", None),
        ("m", [0.1, 0.04], "meter", 6),
        ("in", [4, 1], "inch", 1),
    ],
)
def test_every_file_that_has_a_unit_has_the_true_size(tmp_path, units, size, name, code):
    part = verified(tmp_path, units, size)["part"]
    _, volume, extent = step_solid(tmp_path / "part.step")
    assert volume == pytest.approx(part["volume"] * MILLIMETERS[units] ** 3, rel=1e-6)
    assert extent[0] == pytest.approx(size[0] * MILLIMETERS[units], rel=1e-4)
    assert (
        f'unit="{name}"' in zipfile.ZipFile(tmp_path / "part.3mf").read("3D/3dmodel.model").decode()
    )
    assert code is None or ezdxf.readfile(tmp_path / "part.dxf").units == code


def test_a_plate_of_several_thicknesses_is_a_stepped_solid(tmp_path):
    regions = [
        {"where": {"x": [0, 50]}, "thickness": 10},
        {"where": {"x": [40, 70], "y": [10, 30]}, "thickness": 6},
    ]
    hole = {"remove": {"x": [20, 30], "y": [10, 20]}}
    part = verified(tmp_path, "mm", [100, 40], region=regions, mesh=hole)["part"]
    expected = 10 * (50 * 40 - 200 - 100) + 6 * 600 + 2 * (50 * 40 - 400)
    surface = pyvista.read(tmp_path / "part.stl")
    count, volume, extent = step_solid(tmp_path / "part.step")
    assert [part["volume"], surface.volume, volume] == pytest.approx([expected] * 3, rel=0.01)
    assert volume == pytest.approx(surface.volume, rel=1e-3)
    assert surface.is_manifold and count == 1 and extent[2] == pytest.approx(10, rel=1e-4)
    assert np.unique(surface.points[:, 2]).tolist() == [0, 2, 4, 6, 8, 10]
    assert ezdxf.readfile(tmp_path / "part.dxf").modelspace().query('*[layer=="steps"]')
