"""Joints, masses and free parts on the part's own mesh, and in its deck as CalculiX solves it."""

import meshio
import numpy as np
import pytest

from tests.export.test_exports import HEAVY, TIP, calculix, exported
from tests.fem.test_relations import two_halves
from tests.part.designs import beam

END = {
    "point": [{"name": "end", "at": [44, 8]}],
    "coupling": [{"point": "end", "where": TIP}],
}
PULL = {"point": "end", "force": [1, -1]}
CASES = {
    "guided in one load case": beam(
        **END,
        equation=[{"terms": [{"point": "end", "direction": "rz"}], "case": "guided"}],
        support=[{"where": {"x": 0}}, {"where": TIP, "fix": ["x"], "case": "held"}],
        load=[PULL | {"case": name} for name in ("free", "guided", "held")],
    ),
    "held through a point": beam(
        material=HEAVY,
        support=[],
        point=[{"name": "wall", "at": [-3, 8], "fix": ["x", "y", "rz"]}],
        coupling=[{"point": "wall", "where": {"x": 0}}],
        mass=[{"where": TIP, "mass": 100.0, "at": [45, 8]}],
        region=[{"where": {"x": [0, 10]}, "density": 4.0}],
        load=[{"spin": {"speed": 0.1, "center": [0, 0]}}, {"acceleration": [0, -0.1]}],
    ),
}


def assert_calculix_agrees(part, directory):
    fields, cases = part.model.point, part.summary["load_cases"]
    for case, moves in zip(cases, calculix(directory)[0], strict=True):
        ours = fields.get(f"displacement_{case['name']}", fields["displacement"])
        error = moves[: len(ours), : ours.shape[1]] - ours
        assert np.abs(error).max() < 0.01 * case["max_displacement"]


@pytest.mark.parametrize("name", CASES)
def test_calculix_agrees(name, tmp_path):
    part, _ = exported(CASES[name], tmp_path)
    assert_calculix_agrees(part, tmp_path)
    compliances = [case["compliance"] for case in part.summary["load_cases"]]
    assert all(other < 0.99 * compliances[0] for other in compliances[1:])


def test_a_free_part_has_the_same_stress_in_calculix(tmp_path):
    tables = beam(material=HEAVY, support=[], problem={"inertia_relief": True})
    part, _ = exported(tables, tmp_path)
    (theirs,), ours = calculix(tmp_path)[1], part.model.point["stress_tensor"]
    assert np.quantile(np.abs(theirs - ours)[:, :2], 0.95) < 0.02 * np.abs(ours).max()


@pytest.mark.parametrize(
    "shape", ["quadrilateral", pytest.param("hexahedron", marks=pytest.mark.full)]
)
def test_a_part_across_a_tie_is_as_stiff_as_one_in_one_piece(tmp_path, shape):
    mesh = two_halves(shape, (20, 12, 6), (40, 16, 8))
    sides = np.zeros(len(mesh.points), dtype=int)
    sides[mesh.groups["left"].nodes], sides[mesh.groups["right"].nodes] = 1, 2
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dim)))
    cells = {"quad" if mesh.dim == 2 else shape: mesh.cells}
    meshio.Mesh(points, cells, point_data={"side": sides}).write(tmp_path / "halves.vtu")
    whole = beam(mesh.dim, load=[{"where": {"x": 40}, "force": [0, -1, 0][: mesh.dim]}])
    tied = whole | {
        "mesh": {"file": str(tmp_path / "halves.vtu")},
        "tie": [{"where": "side-1", "to": "side-2"}],
    }

    def frame(at):
        return (np.abs(at[:, 1] - 8) > 2.7) | (at[:, 0] > 30) | (at[:, 0] < 10)

    part, _ = exported(tied, tmp_path, frame)
    assert_calculix_agrees(part, tmp_path)
    usual, _ = exported(whole, tmp_path / "whole", frame)
    assert part.summary["compliance"] == pytest.approx(usual.summary["compliance"], rel=0.15)


def test_each_thickness_counts_in_the_mass_and_the_deck(tmp_path):
    regions = [
        {"where": {"x": [0, 20]}, "thickness": 2.0},
        {"where": {"x": [30, 40]}, "density": 0.0},
    ]
    part, _ = exported(beam(material=HEAVY, region=regions), tmp_path, None)
    assert part.summary["mass"] == pytest.approx(2 * 16 * (20 * 2 + 10), rel=0.02)
    assert part.summary["volume"] == pytest.approx(16 * (20 * 2 + 20), rel=0.02)
    assert_calculix_agrees(part, tmp_path)
