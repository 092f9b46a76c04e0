"""Other people's files, with answers from CalculiX, Nastran and NAFEMS."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from app import parallel
from app.errors import InputError
from app.setup.inspection import inspect
from tests.mesh.helpers import Solution, read, written
from tests.support import on_ranks, shared

# The resultant, a node (or the largest), its axis (or the magnitude), the answer, the tolerance.
DECKS = {
    "problem.inp": ((0, 0, -1), 36, 2, -0.5590744, 1e-5),
    "testcube.inp": ((0, -1, -100), 4, 2, -1.456065e-4, 1e-5),
    "Plane_mesh.inp": ((0, -100), 2, 1, -0.0804665, 0.02),
    "beam8p.inp": ((0, 9, 0), 65, 1, 0.07895238, 1e-5),
    "beam10p.inp": ((0, 9, 0), None, 1, 0.08778629, 1e-5),
    "planestress.inp": ((1, 0), None, 0, 4.761905e-4, 1e-5),
    "solid_bending.bdf": ((23000, 0, 0), None, None, 0.012376265, 1e-5),
}
STEEL = {"young": 210e3, "poisson": 0.3}


def solve_decks():
    found = {}
    for name, (_, node, axis, _, _) in DECKS.items():
        solution = Solution(shared(f"meshes/{name}"))
        if (moves := solution.displacement[0]) is not None:
            moves = np.linalg.norm(moves, axis=1) if axis is None else moves[:, axis]
            value = moves.max() if node is None else moves[solution.numbers == node][0]
            found[name] = [solution.resultant[0].tolist(), float(value)]
    return found


@pytest.mark.parametrize("ranks", [1, 3])
def test_decks(ranks):
    shared("meshes")
    found = solve_decks() if ranks == 1 else on_ranks(ranks, solve_decks)
    for name, (resultant, _, _, answer, tolerance) in DECKS.items():
        assert found[name][0] == pytest.approx(resultant, abs=1e-6 * np.abs(resultant).max()), name
        assert found[name][1] == pytest.approx(answer, rel=tolerance), name


def test_edge_pressure_gives_its_stress():
    assert Solution(shared("meshes/planestress.inp")).stress[:, 0] == pytest.approx(100)


@pytest.mark.parametrize("keys", [{"mesh.order": 1}, {"mesh.voxels": True, "mesh.size": 0.25}])
def test_loads_on_mid_side_nodes_survive_a_change_of_mesh(keys):
    solution = Solution(shared("meshes/beam10p.inp"), keys)
    assert solution.resultant[0] == pytest.approx([0, 9, 0])
    assert solution.displacement[0][:, 1].max() > 0.01


def test_the_deck_that_can_rotate_is_refused(tmp_path):
    with pytest.raises(InputError, match="rotation about z"):
        Solution(shared("meshes/MBB.inp"))
    with pytest.raises(InputError, match="rotation about z"):
        inspect(shared("meshes/MBB.inp"), ["output.picture=false"], MPI.COMM_WORLD, tmp_path)


def test_the_xdmf_that_names_a_missing_file(tmp_path):
    path = shared("meshes/disk_2d.xdmf")
    with pytest.raises(InputError, match=r"Disk_NElem=5309\.h5.*not there"):
        read(path)
    shutil.copy(path.with_suffix(".h5"), tmp_path)
    text = path.read_text().replace("Disk_NElem=5309", "disk_2d")
    assert read(written(tmp_path / path.name, text)).cells.shape == (42472, 4)


@pytest.mark.parametrize(
    ("name", "keys", "facts"),
    [
        ("compact_tension.inp", [], ["1604.128", "47 triangles and 999 quadrilaterals", '"Hole"']),
        ("part.step", ["mesh.size=15", "mesh.order=1"], ["152.4 x 127", " mm", "is the meter"]),
        ("beam-cantilever-hex8.msh", [], ["64 hexahedra", '"left"', '"right"']),
        ("two-squares-bin-gmsh.msh", [], ['"soft"', '"hard"']),
        ("solid.msh", [], ["40,144 tetrahedra", "0.1990118"]),
        ("solid_bending.bdf", [], ["186 tetrahedra", "(23000, 0, 0)"]),
    ],
)
def test_inspect(tmp_path, name, keys, facts):
    text = inspect(
        shared(f"meshes/{name}"), [*keys, "output.picture=false"], MPI.COMM_WORLD, tmp_path
    )
    assert [fact for fact in facts if fact not in text] == []


def stress_yy(tables, point):
    import tomli_w

    with tempfile.TemporaryDirectory() as folder:
        solution = Solution(written(Path(folder) / "case.toml", tomli_w.dumps(json.loads(tables))))
    return parallel.from_root(MPI.COMM_WORLD, lambda: float(solution.stress_near(point)[1]))


def stress_on(ranks, tables, point):
    arguments = (json.dumps(tables | {"material": STEEL}), point)
    return stress_yy(*arguments) if ranks == 1 else on_ranks(ranks, stress_yy, *arguments)


@pytest.mark.parametrize("ranks", [1, pytest.param(3, marks=pytest.mark.full)])
def test_nafems_le1(tmp_path, ranks):
    script = """SetFactory("OpenCASCADE");
        Disk(1) = {0, 0, 0, 3250, 2750}; Disk(2) = {0, 0, 0, 2000, 1000};
        Rectangle(3) = {0, 0, 0, 4000, 4000};
        BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
        BooleanIntersection(5) = {Surface{4}; Delete;}{Surface{3}; Delete;};"""
    path = written(tmp_path / "le1.geo", script)
    mesh = read(path, size=500.0)
    outer = next(
        name
        for name, group in mesh.groups.items()
        if len(group.facets) and np.linalg.norm(mesh.points[group.facets], axis=2).min() > 2700
    )
    tables = {
        "mesh": {"file": str(path), "size": 60.0, "order": 2},
        "support": [{"where": {"x": 0}, "fix": ["x"]}, {"where": {"y": 0}, "fix": ["y"]}],
        "load": [{"where": outer, "pressure": -10.0}],
    }
    assert stress_on(ranks, tables, [2000, 0]) == pytest.approx(92.7, rel=0.01)


def test_nafems_le1_on_its_coarse_mesh():
    tables = {
        "mesh": {"file": str(shared("meshes/nafems-le1-3.msh"))},
        "support": [{"where": "AB", "fix": ["x"]}, {"where": "CD", "fix": ["y"]}],
        "load": [{"where": "BC", "pressure": -10.0}],
    }
    assert stress_on(1, tables, [2000, 0]) == pytest.approx(92.7, rel=0.2)


@pytest.mark.full
@pytest.mark.parametrize("ranks", [1, 3])
def test_nafems_le10(ranks):
    path = shared("meshes/nafems-le10.step")
    mesh = read(path, size=500.0)

    def on_wall(rows):
        x, y, _ = mesh.points[rows].reshape(-1, 3).T
        return len(rows) and np.allclose((x / 3250) ** 2 + (y / 2750) ** 2, 1, atol=1e-4)

    wall = [name for name, group in mesh.groups.items() if on_wall(group.facets)]
    line = [
        name
        for name, group in mesh.groups.items()
        if on_wall(group.nodes) and np.allclose(mesh.points[group.nodes, 2], 0)
    ]
    tables = {
        "mesh": {"file": str(path), "size": 100.0},
        "support": [
            {"where": {"x": 0}, "fix": ["x"]},
            {"where": {"y": 0}, "fix": ["y"]},
            {"where": wall, "fix": ["x", "y"]},
            {"where": line, "fix": ["z"]},
        ],
        "load": [{"where": {"z": 300}, "pressure": 1.0}],
    }
    assert stress_on(ranks, tables, [2000, 0, 300]) == pytest.approx(-5.38, rel=0.03)
