"""The part's files, read by other programs."""

import json
import shutil
import subprocess

import ezdxf
import ezdxf.path
import gmsh
import numpy as np
import pytest
import pyvista
import shapely
from mpi4py import MPI

from app.export.files import export_part
from app.fem.criteria import von_mises
from app.part.check.refinement import check_part
from tests.part.designs import WEDGE, bars, beam, closed_surface, design
from tests.support import stresstopo

TRUSS = bars(*WEDGE, ((12, 3), (12, 13), 2))
HEAVY = {"young": 1000.0, "poisson": 0.3, "density": 2.0, "expansion": 1e-3}


def exported(tables, directory, shape=TRUSS):
    case, field = design(tables, shape)
    part = check_part(case, field, MPI.COMM_SELF, quick=True)
    return part, export_part(part, case, directory)


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    directory, tables = tmp_path_factory.mktemp("part"), beam()
    tables["mesh"]["thickness"] = 2.5
    return exported(tables, directory)[0], directory


def test_step_is_one_solid_with_spline_edges(plane):
    part, directory = plane
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        (solid,) = gmsh.model.occ.importShapes(str(directory / "part.step"), highestDimOnly=False)[
            :1
        ]
        gmsh.model.occ.synchronize()
        assert gmsh.model.getEntities(3) == [solid]
        assert gmsh.model.occ.getMass(*solid) == pytest.approx(part.summary["volume"], rel=1e-3)
        edges = gmsh.model.getEntities(1)
        assert {gmsh.model.getType(*edge) for edge in edges} == {"Line", "BSpline"}
        assert all(len(gmsh.model.getAdjacencies(*edge)[0]) == 2 for edge in edges)
        assert all(len(gmsh.model.getAdjacencies(*one)[0]) for one in gmsh.model.getEntities(0))
        gmsh.model.mesh.generate(3)
    finally:
        gmsh.finalize()


def test_dxf_encloses_the_part(plane):
    part, directory = plane
    drawing = ezdxf.readfile(directory / "part.dxf")
    assert not drawing.audit().has_errors
    curves = [ezdxf.path.make_path(entity).flattening(1e-3) for entity in drawing.modelspace()]
    lines = [np.round([point.vec2 for point in curve], 8) for curve in curves]
    area = shapely.build_area(shapely.MultiLineString(lines)).area
    assert 2.5 * area == pytest.approx(part.summary["volume"], rel=1e-3)


def test_the_field_opens_in_vtk(plane):
    part, directory = plane
    grid = pyvista.read(directory / "part.vtu")
    assert grid["stress_tensor"].shape == (grid.n_points, 6)
    assert grid["displacement"].shape == (grid.n_points, 3)
    assert grid["stress"][grid["excluded"] == 0].max() == part.summary["max_stress"]
    assert max(zone["radius"] for zone in part.summary["excluded"]) <= 2 * 3.0


def test_a_part_far_from_the_origin_stays_closed(tmp_path):
    tables = beam(
        mesh={"box": [[1e6, 0], [1e6 + 40, 16]], "cells": [40, 16]},
        support=[{"where": {"x": 1e6}}],
        load=[{"where": {"x": 1e6 + 40, "y": [6, 10]}, "force": [0, -1]}],
    )
    exported(tables, tmp_path, lambda at: TRUSS(at - [1e6, 0]))
    lines = (tmp_path / "part.stl").read_text().splitlines()
    corners = np.array([line.split()[1:] for line in lines if line.startswith("vertex")], float)
    faces = np.arange(len(corners)).reshape(-1, 3)
    pyvista.PolyData.from_regular_faces(corners - [1e6, 0, 0], faces).save(tmp_path / "near.stl")
    closed_surface(tmp_path / "near.stl")


def calculix(directory):
    """Each step's displacements and stresses, by node."""
    if shutil.which("ccx") is None:
        pytest.skip("CalculiX is not installed")
    done = subprocess.run(
        ["ccx", "part"], cwd=directory, capture_output=True, text=True, timeout=600
    )
    assert "*ERROR" not in done.stdout, done.stdout
    blocks, rows = {"DISP": [], "STRESS": []}, []
    for line in (directory / "part.frd").read_text().splitlines():
        if line.startswith(" -4"):
            blocks.setdefault(line.split()[1], []).append(rows := [])
        elif line.startswith(" -1") and blocks["DISP"]:
            rows.append([float(line[at : at + 12]) for at in range(13, len(line), 12)])
    return map(np.array, blocks["DISP"]), map(np.array, blocks["STRESS"])


TIP = {"x": 40, "y": [6, 10]}
DECKS = {
    "plane stress": beam(),
    "thick plate": beam(mesh=beam()["mesh"] | {"thickness": 100.0}),
    "plane strain": beam(mesh=beam()["mesh"] | {"plane": "strain", "thickness": 3.0}),
    "3D": beam(3),
    "load cases": beam(
        material=HEAVY,
        region=[{"where": {"x": [20, 30]}, "young": 3000.0, "density": 5.0}],
        load=[
            {"where": TIP, "force": [0, -1], "at": [45, 8], "case": "remote"},
            {"acceleration": [0.1, -1], "case": "weight"},
            {"temperature": 10.0, "case": "heat"},
            {"where": TIP, "pressure": 2.0, "case": "pressure"},
        ],
    ),
    "rigid and sliding": beam(
        support=[
            {"where": {"x": 0, "y": [8, 16]}},
            {"where": {"x": 0, "y": [0, 7]}, "along": [[2, 1]]},
        ],
        rigid=[{"where": TIP}],
        load=[{"where": TIP, "force_per_node": [1, -1]}],
    ),
}


@pytest.mark.parametrize("name", DECKS)
def test_calculix_agrees(name, tmp_path):
    part, _ = exported(DECKS[name], tmp_path)
    fields, cases = part.model.point, part.summary["load_cases"]
    for case, moves, stresses in zip(cases, *calculix(tmp_path), strict=True):
        ours = fields.get(f"displacement_{case['name']}", fields["displacement"])
        error = np.abs(moves[:, : ours.shape[1]] - ours).max() / case["max_displacement"]
        peak = von_mises(stresses)[0][fields["excluded"] == 0].max()
        print(name, case["name"], error, peak / case["max_stress"])
        assert error < 0.01
        assert peak == pytest.approx(case["max_stress"], rel=0.05)


@pytest.mark.parametrize("dim", [2, 3])
def test_nodal_forces_keep_their_resultant_and_moment(dim):
    _, field = design(beam(dim), TRUSS)
    points = field.mesh.points
    rows = np.flatnonzero((points[:, 0] == 40) & (np.abs(points[:, 1] - 8) <= 2))
    given = np.outer(points[rows, 1] - 5, [1.0, -2.0, 0.5][:dim])
    pairs = list(zip(field.mesh.node_numbers[rows].tolist(), given.tolist(), strict=True))
    case, field = design(beam(dim, load=[{"node_forces": pairs}]), TRUSS)
    model = check_part(case, field, MPI.COMM_SELF, quick=True).model
    (forces,) = model.forces.values()
    np.testing.assert_allclose(forces.sum(axis=0), given.sum(axis=0))
    ours, theirs = model.fitted.mesh.points.T @ forces, points[rows].T @ given
    np.testing.assert_allclose(ours - ours.T, theirs - theirs.T, atol=1e-8)


def test_verify_adds_the_part_to_a_run(tmp_path):
    small = ["--set", "mesh.cells=[40,40]", "--set", "optimizer.max_iterations=120"]
    small += ["--set", "output.picture=false"]
    stresstopo("run", "l-beam", "--out", tmp_path, "--set", "optimizer.strategy=admm", *small)
    done = stresstopo("verify", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert done.returncode == (0 if summary["part"]["verified"] else 3), done.stderr
    assert summary["part"]["volume_fraction"] == pytest.approx(summary["volume_fraction"], rel=0.01)
    closed_surface(tmp_path / summary["files"]["part"])

    case = tmp_path / "case.toml"
    case.write_text(case.read_text().replace("40,", "50,"))
    done = stresstopo("verify", tmp_path)
    assert done.returncode == 2
    assert "no longer" in done.stderr
