"""The solids of whole runs."""

import pytest

import app
from benchmarks.cad import FREECAD, in_gmsh, largest_kink, measure
from tests.support import ROOT

pytestmark = pytest.mark.full

LUG = ROOT / "meshes" / "lug.toml"


def is_sound(row):
    assert row.get("solids") == 1, row
    assert row["faces"] <= 1000 and row["MB"] <= 20
    assert row["volume/STL"] == pytest.approx(1, abs=0.01)
    assert row["peak/part"] == pytest.approx(1, abs=0.03)
    return FREECAD is None or row["FreeCAD"]


@pytest.mark.parametrize("case", [LUG, "l-bracket-3d"], ids=["lug", "bracket"])
def test_auto_gives_a_sound_solid(finished, case):
    assert is_sound(measure(finished(case).directory))


@pytest.mark.parametrize("case", [LUG, "l-bracket-3d"], ids=["lug", "bracket"])
def test_the_free_faces_are_tangent(finished, case):
    with in_gmsh(finished(case).directory / "part.step") as model:
        assert largest_kink(model) < 2


def test_verify_gives_a_solid_of_a_layout(tmp_path):
    app.optimize(app.load_case("l-bracket-3d", {"optimizer.strategy": "admm"}), out=tmp_path)
    app.verify(tmp_path)
    assert is_sound(measure(tmp_path))
