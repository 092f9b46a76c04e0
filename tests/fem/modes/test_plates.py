"""A plate's modes out of its plane, under each kind of support, against closed forms."""

from math import pi, sqrt

import pytest

import app
from app.fem.analysis.solid import analyze
from app.fem.modes.kinds import PLATE_BUCKLING, PLATE_VIBRATION
from app.fem.modes.solid import lowest_mode
from tests.fem.modes.test_known_answers import (
    AREA,
    DENSITY,
    DEPTH,
    FORCE,
    LENGTH,
    STRONG,
    WEAK,
    WIDTH,
    YOUNG,
    column,
    euler,
    frequency,
)
from tests.fem.problems import lattice, spread
from tests.support import on_ranks

LIMITED = {"stress_limit": 100.0}


def limits(case, keys=()):
    return {one["name"]: one for one in app.analyze(case, keys).summary["limits"]}


def test_a_limit_counts_them_unless_the_plate_is_held_flat():
    case = column(2, problem=LIMITED | {"min_frequency": 1.0})
    for keys, inertia in (({}, WEAK), ({"mesh.held_flat": True}, STRONG)):
        found = limits(case, keys)
        assert found["buckling_factor"]["limit"] == 1.5
        assert found["buckling_factor"]["value"] == pytest.approx(euler(inertia), rel=0.01)
        assert found["frequency"]["value"] == pytest.approx(frequency(inertia), rel=0.01)


def test_a_wide_thin_plate_rings_as_leissa_s_tables_say():
    mesh = {"box": [[0, 0], [LENGTH, 100]], "cells": [20, 10], "thickness": 1.0}
    # A cantilever of sides 2 : 1 has ω a² √(ρ t / D) = 3.44.
    expected = 3.44 * sqrt(YOUNG / (12 * 0.91 * DENSITY)) / LENGTH**2 / (2 * pi)
    assert app.analyze(column(2, mesh=mesh)).summary["frequency"] == pytest.approx(expected, 0.01)


@pytest.mark.parametrize(("fix", "times"), [([], 4), (["rz"], 8.183)])
def test_a_strut_that_is_held_through_couplings(fix, times):
    ends = {"a": (0, ["x", "y", *fix]), "b": (LENGTH, ["y"])}
    case = column(
        2,
        support=[],
        point=[{"name": name, "at": [x, DEPTH / 2], "fix": own} for name, (x, own) in ends.items()],
        coupling=[{"point": name, "where": {"x": x}} for name, (x, _) in ends.items()],
        load=[{"point": "b", "force": [-FORCE, 0]}],
        problem=LIMITED,
    )
    assert limits(case)["buckling_factor"]["value"] == pytest.approx(times * euler(WEAK), rel=0.02)


def test_a_roller_in_line_with_a_clamp_does_not_clamp_too():
    def lowest(y):
        held = [{"where": {"x": [0, 20], "y": 0}}, {"where": {"x": LENGTH, "y": y}, "fix": ["y"]}]
        return app.analyze(column(2, support=held)).summary["frequency"]

    assert lowest(0) == pytest.approx(lowest(DEPTH / 2), rel=0.02)


def free_figures():
    pushes = [{"where": {"x": x}, "force": [way * FORCE, 0]} for x, way in ((0, 1), (LENGTH, -1))]
    summary = app.analyze(column(2, support=[], load=pushes)).summary
    return [summary["out_of_plane_buckling_factor"], summary["frequency"]]


def test_a_free_strut_has_its_elastic_modes_on_any_rank_count():
    found = free_figures()
    assert found == pytest.approx([4 * euler(WEAK), frequency(WEAK, 22.373)], rel=0.01)
    assert on_ranks(2, free_figures) == pytest.approx(found, rel=1e-5)


def test_a_tie_joins_two_bodies_out_of_the_plane_too(tmp_path):
    (tmp_path / "halves.geo").write_text(
        f'SetFactory("OpenCASCADE");\nRectangle(1) = {{0, 0, 0, 100, {DEPTH}}};\n'
        f"Rectangle(2) = {{100.001, 0, 0, 99.999, {DEPTH}}};\n"
    )
    mesh = {"file": str(tmp_path / "halves.geo"), "size": 2.5, "thickness": WIDTH, "order": 2}
    summary = app.analyze(column(2, mesh=mesh, tie=[{"where": "edge-8", "to": "edge-2"}])).summary
    assert summary["out_of_plane_buckling_factor"] == pytest.approx(euler(WEAK), rel=0.01)


def test_a_carried_mass_moves_out_of_the_plane_too():
    mass = 20 * DENSITY * AREA * LENGTH
    for keys in ({}, {"at": [LENGTH, DEPTH / 2]}):
        found = app.analyze(column(2, mass=[{"where": {"x": LENGTH}, "mass": mass} | keys])).summary
        expected = sqrt(3 * YOUNG * WEAK / LENGTH**3 / (mass * (1 + 33 / 140 / 20))) / (2 * pi)
        assert found["frequency"] == pytest.approx(expected, rel=0.01)


def test_a_deep_narrow_strut_twists_as_its_solid_does():
    push = {
        "problem": LIMITED,
        "support": [{"where": {"x": 0}}, {"where": {"x": 60}, "fix": ["y"]}],
    }
    plate, solid = (
        app.analyze(
            column(dim, **push, mesh=mesh, load=[{"where": {"x": 60}, "force": force}])
        ).summary
        for dim, mesh, force in (
            (2, {"box": [[0, 0], [60, 1]], "cells": [60, 2], "thickness": 30.0}, [-FORCE, 0]),
            (3, {"box": [[0, 0, 0], [60, 1, 30]], "cells": [16, 1, 8]}, [-FORCE, 0, 0]),
        )
    )
    # Torsional buckling of a thin rectangle sets in at a stress of about G (2 b / t)².
    twisting = YOUNG / 2.6 * (2 / 30) ** 2 * 30 / FORCE
    assert 0.8 * twisting < plate["out_of_plane_buckling_factor"] < 1.6 * twisting
    assert plate["buckling_factor"] == pytest.approx(solid["buckling_factor"], rel=0.1)


@pytest.mark.parametrize("thickness", [0.1, 4.0])
@pytest.mark.parametrize("shape", ["triangle", "quadrilateral"])
def test_first_order_cells_do_not_lock(shape, thickness):
    mesh = {"box": [[0, 0], [LENGTH, DEPTH]], "cells": [80, 2], "thickness": thickness}
    analysis = analyze(
        spread(lattice(shape, (80, 2), (LENGTH, DEPTH))), column(2, mesh=mesh), more_solves=9
    )
    found = [
        one.figure(lowest_mode(analysis, one).eigenvalue)
        for one in (PLATE_BUCKLING, PLATE_VIBRATION)
    ]
    inertia = DEPTH * thickness**3 / 12
    expected = [euler(inertia), frequency(inertia * WIDTH / thickness)]
    assert found == pytest.approx(expected, rel=0.06)
