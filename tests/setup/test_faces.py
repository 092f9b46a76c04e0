"""What a click takes, and what the review of a draft says."""

import tomllib

import numpy as np
import pytest
from pydantic import TypeAdapter

from app.case.load import builtin_cases
from app.case.sections.where import Where
from app.mesh.select import select_boundary
from app.setup.page.review import Reviewer
from tests.deck.test_abaqus import PLATE
from tests.mesh.helpers import written

# The plate's two halves split a slanted bore in two. A wider counterbore sits on it.
SPLIT_BORE = """SetFactory("OpenCASCADE");
Box(1) = {-20, -15, 0, 20, 30, 10}; Box(2) = {0, -15, 0, 20, 30, 10};
Cylinder(3) = {0, -1, -5, 0, 4, 20, 4}; Cylinder(4) = {0, 1.4, 7, 0, 2, 10, 7};
BooleanDifference{ Volume{1, 2}; Delete; }{ Volume{3, 4}; Delete; }
"""
SPLIT_HOLE = """SetFactory("OpenCASCADE");
Rectangle(1) = {-20, -15, 0, 20, 30}; Rectangle(2) = {0, -15, 0, 20, 30}; Disk(3) = {0, 0, 0, 4};
BooleanDifference{ Surface{1, 2}; Delete; }{ Surface{3}; Delete; }
"""
STEEL = {"young": 210e3, "poisson": 0.3}


def reviewed(folder, tables):
    reviewer = Reviewer(folder)
    reviewer.remesh(tables)
    return reviewer.model, reviewer.review(tables)


def picks(model):
    return [model.faces.pick("face", index) for index in np.unique(model.faces.face)]


@pytest.mark.parametrize(("script", "diameters"), [(SPLIT_BORE, [8, 14]), (SPLIT_HOLE, [8])])
def test_one_click_takes_a_whole_bore_that_is_split(tmp_path, script, diameters):
    written(tmp_path / "a.geo", script)
    model, _ = reviewed(tmp_path, {"mesh": {"file": "a.geo", "size": 3}})
    found = picks(model)
    bores = sorted((one for one in found if one.bore_diameter), key=lambda one: one.bore_diameter)
    assert [one.bore_diameter for one in bores] == pytest.approx(diameters, rel=1e-4)
    assert all(len(one.where) >= 2 for one in bores)
    assert all(len(one.where) == 1 for one in found if not one.bore_diameter)


def without_groups(folder):
    """A mesh file of the plate with a bore, in which nothing has a name."""
    import meshio

    written(folder / "a.geo", SPLIT_BORE)
    domain = reviewed(folder, {"mesh": {"file": "a.geo", "size": 3}})[0].domain
    meshio.Mesh(domain.points, {"tetra": domain.cell_nodes}).write(folder / "a.vtu")
    return {"file": "a.vtu"}


@pytest.mark.parametrize(
    ("mesh", "among"),
    [
        (without_groups, ["radius", "nodes"]),
        (lambda _: {"box": [[0, 0, 0], [3, 2, 1]], "cells": [3, 2, 2]}, ["{'z': 1.0}"]),
        (
            lambda _: {
                "box": [[0, 0], [5, 2]],
                "cells": [5, 2],
                "remove": {"x": [2, 3], "y": [1, 2]},
            },
            ["{'x': [0.0, 2.0], 'y': 2.0}"],
        ),
    ],
    ids=["unstructured", "box", "notch"],
)
def test_without_groups_a_click_is_written_as_a_place_that_selects_just_that(tmp_path, mesh, among):
    model, _ = reviewed(tmp_path, {"mesh": mesh(tmp_path)})
    found = picks(model)
    for index, pick in enumerate(found):
        where = TypeAdapter(Where).validate_python(pick.where)
        selected = select_boundary(model.domain, where, "pick").facets
        assert np.array_equal(selected, model.faces.face == index), pick
    assert all(words in str(found) for words in among)


def test_each_fault_is_placed_at_its_key_and_hides_no_other_entry(tmp_path):
    tables = {
        "units": "mm",
        "mesh": {"box": [[0, 0], [4, 2]], "cells": [4, 2]},
        "material": STEEL | {"density": "3 mm"},
        "support": [{"where": {"x": "0 in"}}],
        "load": [{"where": {"x": 9}, "force": [1, 0]}, {"where": {"x": 4}, "force": ["2 kN", 0]}],
    }
    _, review = reviewed(tmp_path, tables)
    places = [fault["place"] for fault in review["faults"]]
    assert places == [("material", "density"), ("load", 0, "where")]
    assert [one["place"] for one in review["highlights"]] == [("support", 0), ("load", 1)]
    assert review["highlights"][1]["size"] == "2 kN"


def test_rules_that_contradict_each_other_are_found_before_a_run(tmp_path):
    tables = tomllib.loads(builtin_cases()["l-beam"].read_text())
    tables["design"] = {"symmetry": [{"x": 75}], "draw": "x"}
    (fault,) = reviewed(tmp_path, tables)[1]["faults"]
    assert fault["place"][:2] == ("design", "symmetry") and "contradicts" in fault["sentence"]


def test_a_decks_own_entries_do_not_shift_the_place_of_a_fault(tmp_path):
    written(tmp_path / "a.inp", PLATE)
    tables = {"mesh": {"file": "a.inp"}}
    _, review = reviewed(tmp_path, tables)
    assert not review["faults"] and review["resultants"]
    assert {(one["kind"], one["place"]) for one in review["highlights"]} >= {("load", None)}
    _, review = reviewed(tmp_path, tables | {"load": [{"where": {"x": 2}, "force": [0, 0]}]})
    assert [fault["place"] for fault in review["faults"]] == [("load", 0)]
