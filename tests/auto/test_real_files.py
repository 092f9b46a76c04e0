"""`auto` on other people's decks and geometry, and on our lug with CalculiX as a witness."""

import pytest

import app
from tests.support import shared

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
    assert 0.9 < summary["part"]["stress_ratio"] <= 1.05
    assert summary["volume_fraction"] < 0.7
