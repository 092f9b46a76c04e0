"""Elasticity against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from app.case.load import load_case
from app.fem.analysis.solid import analyze
from app.fem.criteria import drucker_prager, max_principal, von_mises
from app.meshdata.order import with_order
from app.run.analysis import analyze_solid
from tests.fem.problems import COMM, SHAPES, bar, dimension, distorted, lattice, spread
from tests.support import on_ranks, shared

CLAMP = [{"where": {"x": 0}}]


def solve(case, data=None):
    return analyze_solid(case, COMM, data and spread(data))[1:]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_patch_test_on_a_distorted_mesh(shape, order):
    domain, outcome = solve(bar(dimension(shape)), with_order(distorted(shape), order))
    exact = domain.points * [0.01, -0.003, -0.003][: domain.dim]
    assert outcome.fields.point["displacement"] == pytest.approx(exact, abs=1e-9)
    assert outcome.fields.cell["stress"] == pytest.approx(10, rel=1e-6)
    assert np.allclose(outcome.fields.point["stress_tensor"], [10, 0, 0, 0, 0, 0], atol=1e-5)
    assert outcome.summary["compliance"] == pytest.approx(0.2)


def test_the_solid_l_beam_has_its_reference_values():
    summary = solve(load_case("l-beam"))[1].summary
    assert summary["compliance"] == pytest.approx(116.3707, rel=1e-6)
    assert summary["max_stress"] == pytest.approx(0.609785, rel=1e-6)


@pytest.mark.full
def test_the_solid_crank_has_its_reference_values():
    summary = solve(load_case(shared("cases/crank.toml")))[1].summary
    found = [summary[key] for key in ("domain_volume", "compliance", "max_stress")]
    assert found == pytest.approx([0.1990118, 77.0576, 15.6055e6], rel=2e-6)


def test_plane_strain_and_thickness():
    mesh = {"box": [[0, 0], [2, 1]], "cells": [4, 2], "plane": "strain", "thickness": 3.0}
    outcome = solve(bar(mesh=mesh))[1]
    assert outcome.summary["compliance"] == pytest.approx(3 * 0.2 * (1 - 0.3**2))
    assert outcome.summary["load_cases"][0]["resultant"] == pytest.approx([30, 0])
    assert np.allclose(outcome.fields.point["stress_tensor"], [10, 0, 3, 0, 0, 0])


@pytest.mark.parametrize(
    "load", [{"force": [10, 0]}, {"pressure": -10}, {"force": [10, 0], "at": [9, 0.5]}]
)
def test_other_ways_to_write_the_pull(load):
    outcome = solve(bar(load=[{"where": {"x": 2}} | load]), distorted("triangle"))[1]
    assert outcome.fields.cell["stress"] == pytest.approx(10)


def test_load_cases_are_weighted_and_reported_each():
    loads = [
        {"where": {"x": 2}, "traction": [10, 0], "case": "pull", "weight": 0.5},
        {"where": {"x": 2}, "traction": [-20, 0], "case": "push"},
    ]
    outcome = solve(bar(load=loads))[1]
    assert [case["max_stress"] for case in outcome.summary["load_cases"]] == pytest.approx([10, 20])
    assert outcome.summary["compliance"] == pytest.approx(0.5 * 0.2 + 0.8)
    assert {"displacement", "displacement_pull", "displacement_push"} <= outcome.fields.point.keys()


def test_two_materials_in_series():
    region = [{"where": {"x": [1, 2]}, "young": 250.0}]
    outcome = solve(bar(material={"young": 1000.0, "poisson": 0.0}, region=region))[1]
    assert outcome.summary["max_displacement"] == pytest.approx(0.01 + 0.04)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_bar_hanging_by_its_weight(dim):
    material = {"young": 1000.0, "poisson": 0.0, "density": 2.0}
    summary = solve(bar(dim, material=material, load=[{"acceleration": [5, 0, 0][:dim]}]))[
        1
    ].summary
    assert summary["max_displacement"] == pytest.approx(2 * 5 * 2**2 / (2 * 1000))
    assert summary["load_cases"][0]["resultant"][0] == pytest.approx(20)
    assert summary["mass"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("dim", "plane", "stress"), [(2, "stress", -5), (2, "strain", -5 / 0.7), (3, "stress", -5)]
)
def test_a_heated_bar_between_walls(dim, plane, stress):
    free = bar(
        dim,
        material={"young": 1000.0, "poisson": 0.3, "expansion": 1e-4},
        load=[{"temperature": 50}],
    )
    wall = bar(dim, support=[{"where": {"x": 2}, "fix": ["x"]}]).support
    mesh = free.mesh.model_copy(update={"plane": plane})
    outcome = solve(free.model_copy(update={"support": free.support + wall, "mesh": mesh}))[1]
    assert outcome.fields.point["stress_tensor"][:, 0] == pytest.approx(stress)
    assert outcome.fields.point["stress_tensor"][:, 1] == pytest.approx(0, abs=1e-7)


def test_a_prescribed_stretch():
    pulled = {"where": {"x": 2}, "fix": ["x"], "displacement": [0.02, 0]}
    held = [{"where": {"x": 0}, "fix": ["x"]}, {"where": {"x": 0, "y": 0}, "fix": ["y"]}]
    outcome = solve(bar(support=[*held, pulled], load=[]))[1]
    assert outcome.fields.cell["stress"] == pytest.approx(10)
    assert outcome.summary["compliance"] == pytest.approx(0.2)


def test_an_end_moment_gives_pure_bending():
    held = [{"where": {"x": 0}, "fix": ["x"]}, {"where": {"x": 0, "y": 0}, "fix": ["y"]}]
    case = bar(support=held, load=[{"where": {"x": 2}, "moment": 1.0}])
    domain, outcome = solve(case, with_order(lattice("triangle"), 2))
    exact = -12 * (domain.points[:, 1] - 0.5)
    assert outcome.fields.point["stress_tensor"][:, 0] == pytest.approx(exact, abs=1e-6)


def slanted_bar(shape):
    """The largest error in the stress of a turned bar that slides on its faces."""
    dim = dimension(shape)
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(dim, dim)))[0]
    data = distorted(shape)
    faces = [np.flatnonzero(data.points[:, axis] == 0) + 1 for axis in range(dim)]
    end = np.flatnonzero(data.points[:, 0] == 2) + 1
    case = bar(
        dim,
        support=[{"where": {"nodes": face.tolist()}, "fix": ["normal"]} for face in faces],
        load=[{"where": {"nodes": end.tolist()}, "pressure": -10}],
    )
    stress = solve(case, replace(data, points=data.points @ turn))[1].fields.cell["stress"]
    return max(COMM.allgather(np.abs(stress - 10).max()))


@pytest.mark.parametrize("shape", SHAPES)
def test_sliding_supports_on_slanted_faces(shape):
    assert slanted_bar(shape) < 1e-5


def ring(order):
    """A ring of radii 1 and 2, whose seam is closed."""
    data = with_order(lattice("quadrilateral", cells=(48, 6), size=(2 * np.pi, 1)), order)
    angle, radius = data.points[:, 0], 1 + data.points[:, 1]
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    points, rows = np.unique(points.round(10) + 0.0, axis=0, return_inverse=True)
    return replace(data, points=points, cells=rows[data.cells], node_numbers=None)


BORE = {"center": [0, 0], "radius": 1.0}
RIM_POINTS = [{"where": {"x": 2, "y": 0}, "fix": ["y"]}, {"where": {"x": -2, "y": 0}, "fix": ["y"]}]


def test_a_thick_ring_under_pressure_follows_lame():
    held = [*RIM_POINTS, {"where": {"x": 0, "y": 2}, "fix": ["x"]}]
    domain, outcome = solve(bar(support=held, load=[{"where": BORE, "pressure": 3}]), ring(2))
    radius = np.linalg.norm(domain.points, axis=1)
    moved = np.linalg.norm(outcome.fields.point["displacement"], axis=1)
    assert moved == pytest.approx((0.7 * radius + 1.3 * 4 / radius) / 1000, rel=1e-4)


def test_a_bearing_presses_on_half_the_bore_by_the_cosine():
    held = [*RIM_POINTS, {"where": {"x": 0, "y": 2}, "fix": ["x"]}]
    domain = spread(ring(1))
    forces = analyze(
        domain, bar(support=held, load=[{"where": BORE, "bearing": [0, -5]}])
    ).structure.forces[0]
    bore = np.linalg.norm(domain.points, axis=1) < 1.001
    angles = np.arctan2(domain.points[bore, 1], domain.points[bore, 0])
    # Each node takes half of the force on the two facets beside it.
    middles = angles[:, None] + [-np.pi / 48, np.pi / 48]
    pressures = np.maximum(-np.sin(middles), 0) * 5 / (np.pi / 2)
    exact = [(pressures * part(middles)).sum(axis=1) * np.pi / 48 for part in (np.cos, np.sin)]
    assert forces.sum(axis=0) == pytest.approx([0, -5])
    assert pytest.approx(np.array(exact), abs=1e-8) == forces[bore].T


def rigid_end(dim):
    """The compliance of a bar with a rigid end, under a force on one corner of it."""
    corner = {"x": 2, "y": 1} | ({"z": 1} if dim == 3 else {})
    case = bar(
        dim,
        material={"young": 1000.0, "poisson": 0.0},
        support=CLAMP,
        rigid=[{"where": {"x": 2}}],
        load=[{"where": corner, "force": [1, 0, 0][:dim]}],
    )
    data = with_order(lattice("quadrilateral" if dim == 2 else "hexahedron", cells=(4, 2, 2)), 2)
    return solve(case, data)[1].summary["compliance"]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_rigid_end_turns_a_corner_force_into_tension_and_bending(dim):
    assert rigid_end(dim) == pytest.approx(2 / 1000 * (1 + (dim - 1) * 0.25 * 12))


def on_several_ranks():
    point = bar(support=CLAMP, load=[{"where": {"x": 1, "y": 0.5}, "force": [0, 1]}])
    tiny = bar(mesh={"box": [[0, 0], [2, 1]], "cells": [2, 1]})
    compliances = [solve(case)[1].summary["compliance"] for case in (point, tiny)]
    return [*compliances, rigid_end(3), 1 + slanted_bar("tetrahedron")]


def test_shared_nodes_and_empty_ranks_change_nothing():
    assert on_ranks(4, on_several_ranks) == pytest.approx(on_several_ranks(), rel=1e-7)


@pytest.mark.parametrize(
    ("stress", "mises", "principal", "prager"),
    [
        ([2, 0, 0, 0], 2, 2, 2),
        ([0, -6, 0, 0], 6, 0, 2),
        ([0, 0, 0, 0, 1, 0], 3**0.5, 1, 2 / 3**0.5),
    ],
)
def test_criteria_in_tension_compression_and_shear(stress, mises, principal, prager):
    rows = np.array([stress], dtype=float)
    found = [criterion(rows, 3.0)[0][0] for criterion in (von_mises, max_principal, drucker_prager)]
    assert found == pytest.approx([mises, principal, prager])
