"""A draft stays the same problem when its units change."""

import pytest

import app
from app.errors import InputError
from app.setup.page.conversion import conversions
from app.setup.page.draft import Draft

CASE = """\
units = "mm"
[mesh]
file = "plate.geo"
size = 10
thickness = 5 # as ordered
[material]
young = 210e3
poisson = 0.3
density = "7850 kg/m^3"
expansion = 12e-6
[[support]]
where = 4
[[load]]
where = { x = 60, y = [0, 30] }
force = [2000, "1 kN"]
[[load]]
temperature = 20
"""


def in_units(draft, system):
    draft.change([*conversions(draft.tables, system), (("units",), system)])
    draft.save()
    return app.analyze(draft.path).summary


def test_the_answer_is_the_same_in_each_system_and_the_numbers_come_back(tmp_path):
    (tmp_path / "plate.geo").write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0,0,0,60,30};')
    draft = Draft(tmp_path / "plate.toml", CASE)
    start, millimeters = draft.tables, in_units(draft, "mm")
    inches, meters = in_units(draft, "in"), in_units(draft, "m")
    assert inches["load_cases"][0]["resultant"] == pytest.approx([449.618, 224.809], rel=1e-5)
    moves = [25.4 * inches["max_displacement"], 1000 * meters["max_displacement"]]
    assert moves == pytest.approx([millimeters["max_displacement"]] * 2, rel=1e-3)
    in_units(draft, "mm")
    assert draft.tables == start | {"mesh": start["mesh"] | {"unit": "mm"}}
    assert "# as ordered" in draft.text


def test_a_deck_s_numbers_are_not_converted():
    tables = {"units": "mm", "mesh": {"file": "beam.inp"}}
    with pytest.raises(InputError, match="cannot be converted"):
        conversions(tables, "in")
    assert conversions(tables, None) == []
