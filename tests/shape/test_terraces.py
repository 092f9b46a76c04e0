"""Flat floors and upright walls: the shape, its step, its measurement and its STEP solid."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from app.errors import InputError
from app.export.files import export_all
from app.optimize.auto_settings import preset
from app.part.check.evaluation import StressEvaluation
from app.part.check.refinement import check_part
from app.part.check.solver import PartSolver
from app.part.rules.cutting import flat, mill
from app.part.rules.inputs import RuleInputs
from app.part.space.design_space import DesignSpace
from app.shape.edits.terracing import stacked, terraced
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.step.model import Goal, Response, StepModel
from benchmarks.cad import in_gmsh
from tests.design.blocks import block
from tests.part.designs import beam, design

STEP = 0.8
MILL = {"tool_diameter": 4, "directions": ["z", "-z"], "flat": True}


def pulled(**mill):
    """The case and the context of a box of 24 by 16 by 12, which has three slabs."""
    end = {"x": 24, "y": [7, 9], "z": [5, 7]}
    tables = beam(
        3,
        mesh={"box": [[0, 0, 0], [24, 16, 12]], "cells": [24, 16, 12]},
        load=[{"where": end, "force": [1, 0, 0]}],
        problem={"stress_limit": 0.3, "buckling_factor": 0},
        design={"mill": MILL | mill},
        part={"mesh_size": 2.5},
    )
    case, field = design(tables)
    return case, field, ShapeContext(DesignSpace(case, field), STEP, None, preset(3))


def strips(context, *halves):
    """Sections along x of those half widths."""
    plan, frame = context.terraces.plan, context.terraces.frame
    y = (plan.points(np.ones(plan.size, bool)) @ frame[:2])[:, 1].reshape(plan.size)
    return np.array([half - np.abs(y - 8) for half in halves])


def half_widths(shape):
    starts = np.array([[10, 8, z] for z in (2, 6, 10)], dtype=float)
    ys = np.linspace(0, 8, 801)
    return [0.01 * np.sum(shape(one + np.outer(ys, [0, 1, 0])) > 0) for one in starts]


def test_a_stack_keeps_its_walls_and_floors_however_often_it_is_made():
    context = pulled()[2]
    assert context.terraces.bounds == pytest.approx([0, 4, 8, 12])
    shape = stacked(strips(context, -3, 6.5, 2.3), context)
    for _ in range(4):
        shape = terraced(shape, context)
    assert half_widths(shape) == pytest.approx([0, 6.5, 2.3], abs=0.03)
    assert shape(np.array([[10, 8, 4], [10, 10, 4], [5, 12.3, 8]])) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize(
    ("cutter", "halves"),
    [
        ({}, [4, 3, 3]),
        ({"directions": ["-z"]}, [4, 4, 4]),
        ({"directions": ["z"], "tool_length": 5}, [8, 8, 3]),
    ],
)
def test_what_no_cutter_reaches_is_filled(cutter, halves):
    context = pulled(**cutter)[2]
    sections = strips(context, 4, 2, 3)[:: round(context.terraces.frame[2, 2])]
    assert half_widths(stacked(sections, context)) == pytest.approx(halves, abs=0.03)


def test_a_step_moves_only_the_walls_and_sheds_what_it_promised():
    context, solver = pulled()[2], PartSolver(MPI.COMM_SELF)
    solid = context.extractor.from_shape(shape := stacked(strips(context, -3, 6, 3), context))
    surface = FreeSurface(fitted := solid.fit(1), shape, context.grid)
    now = Response(StressEvaluation(solid, solver.solve(solid, fitted, more_solves=9)), np.zeros(0))
    goal = Goal(0.4, 1, np.ones(len(fitted.mesh.points)), np.e, 1.0, None, 1.0)
    model = StepModel(now, surface, context, solver, goal, 0.4 + 0 * surface.areas, {})
    after = model.walls.shape(1.0)
    assert half_widths(after) == pytest.approx([0, 6 - 0.4 * STEP, 3 - 0.4 * STEP], abs=0.05)
    assert after(np.array([[10.0, 8, 4]])) == pytest.approx(0, abs=0.02)
    shed = now.volume - model.morphing.mesh(after, model.motion, model.room)[0].volumes.sum()
    assert shed / STEP**3 == pytest.approx(model.promised(1.0)[1], rel=0.15)


def test_its_step_solid_has_planes_and_extruded_faces_and_only_it_measures_as_flat(tmp_path):
    case, field, context = pulled()
    plan, frame = context.terraces.plan, context.terraces.frame
    places = plan.points(np.ones(plan.size, bool)) @ frame[:2]
    boss = 3.5 - np.linalg.norm(places - [12, 8, 0], axis=1).reshape(plan.size)
    shape = stacked(np.array([*strips(context, -3, 6), boss]), context)
    checked = check_part(case, field, MPI.COMM_SELF, quick=True, shape=shape)
    step = export_all(checked, case, tmp_path)[1]["step"]
    assert set(step["surfaces"]) == {"plane", "extrusion"} and step["faces"] < 25
    assert any("to a radius of 1.3 mm" in one for one in checked.warnings)
    assert (
        step["verified"] and 1 / (12 * 4) < step["max_stress"] < 1.1 * checked.findings.max_stress
    )
    with in_gmsh(tmp_path / "part.step") as model:
        # The load's pad stands on both sides of the web.
        floors = [one for one in model.getEntities(2) if model.getType(*one) == "Plane"]
        heights = np.array([model.getBoundingBox(*one)[2::3] for one in floors])
        assert set(heights[np.ptp(heights, axis=1) < 1e-3, 0].round(3)) == {0, 4, 8, 12}

    ones = np.ones(len(field.level))
    cells = RuleInputs(field.mesh, 1.0, 1.0, ones, ones, ones, ones < 0, ones > 0)
    points = context.grid.points(np.ones(context.grid.size, bool)).reshape(*context.grid.size, 3)
    rod = context.grid.smoothed(5.5 - np.linalg.norm(points[..., 1:] - [8, 6], axis=-1))
    for fitted, met in (
        (checked.model.fitted, True),
        (context.extractor.from_shape(rod).fit(1), False),
    ):
        saved = replace(cells, fitted=fitted)
        assert flat(saved, case.design)[0].met == met and mill(saved, case.design)[0].met


@pytest.mark.parametrize(
    ("dim", "sides", "words"), [(3, ["z", "x"], "along one axis"), (2, ["y"], 'a plate from "z"')]
)
def test_directions_that_have_no_common_floors_are_refused(dim, sides, words):
    with pytest.raises(InputError, match=f"design.mill.flat mills {words}"):
        block(dim, {"mill": MILL | {"directions": sides}})
