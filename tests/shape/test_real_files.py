"""`auto` on other people's decks and geometry, and on our lug with CalculiX as a witness."""

import shutil

import pytest
import pyvista

import app
from app.fem.criteria import von_mises
from tests.export.test_exports import calculix
from tests.support import ROOT, shared

pytestmark = pytest.mark.full

BRACKET = {
    "material": {"young": 70e3, "poisson": 0.33},
    "support": [{"where": "face-5"}],
    "load": [{"where": "face-17", "force": [0, 0, -2000]}],
}


@pytest.mark.parametrize(
    ("name", "tables", "limit"),
    [("problem.inp", {}, 0.002), ("Plane_mesh.inp", {}, 150.0), ("part.step", BRACKET, 70.0)],
)
def test_least_volume_ends_with_a_checked_part(name, tables, limit):
    mesh = {"file": str(shared(f"meshes/{name}"))}
    summary = app.optimize(tables | {"mesh": mesh, "problem": {"stress_limit": limit}}).summary
    assert summary["limits_met"]
    buckling = next(one["value"] for one in summary["limits"] if one["name"] == "buckling_factor")
    assert 0.9 < max(summary["part"]["stress_ratio"], 1.5 / (buckling or 1e9)) <= 1
    assert summary["volume_fraction"] < 0.7


def test_a_topology_deck_of_four_cells_runs_as_it_is():
    assert app.optimize(shared("decks/optistruct-topology.fem")).limits_met


def witnessed(directory):
    """For each load case, CalculiX's largest displacement and peak stress in the exported part."""
    counted = pyvista.read(directory / "part.vtu")["excluded"] == 0
    return [
        ((moves[:, :3] ** 2).sum(axis=1).max() ** 0.5, von_mises(stresses)[0][counted].max())
        for moves, stresses in zip(*calculix(directory), strict=True)
    ]


def test_calculix_confirms_the_lug_in_each_load_case(finished, tmp_path):
    result = finished(ROOT / "meshes" / "lug.toml")
    summary = result.summary
    shutil.copytree(result.directory, tmp_path, dirs_exist_ok=True)
    assert summary["limits_met"]
    for case, (moved, peak) in zip(summary["part"]["load_cases"], witnessed(tmp_path), strict=True):
        assert moved == pytest.approx(case["max_displacement"], rel=0.01)
        assert peak == pytest.approx(case["max_stress"], rel=0.05)
        assert peak <= 1.05 * 400
