"""Each rule's gradient in a Taylor test, and three ranks against one."""

import numpy as np
import pytest

from tests.design.blocks import block, waves
from tests.support import on_ranks
from tests.taylor import Taylor, taylor_of_problem

LOCAL = {"local_volume": {"radius": 3.2, "fraction": 0.7}}
TIP = {"x": 24, "y": [1, 4]}
TWO_CASES = [{"where": TIP, "force": [0, -1]}, {"where": TIP, "force": [2, 1], "case": "pull"}]
RULES = {
    "local_volume": (2, LOCAL),
    "min_member_size": (2, {"min_member_size": 3.0}),
    "symmetry": (2, {"symmetry": [{"y": 6}, {"x": 10.3}]}),
    "slanted symmetry": (2, {"symmetry": [{"point": [12, 6], "normal": [1, 2]}]}),
    "cyclic": (2, {"cyclic": {"count": 3, "center": [12, 6]}}),
    "extrude": (3, {"extrude": "z"}),
    "slanted extrude": (2, {"extrude": [1, 2]}),
    "draw": (3, {"draw": "z", "parting": [0, 0, 2]}),
    "slanted draw": (2, {"draw": [1, 3]}),
    "overhang": (2, {"overhang": {"direction": "y", "angle": 60}}),
    "overhang in 3D": (3, {"overhang": {"direction": "x"}}),
    "draft": (2, {"draw": "y", "parting": [0, 6], "draft": 5}),
    "mill": (3, {"mill": {"tool_diameter": 4, "directions": ["z", [0, -1, -2]], "tool_length": 5}}),
    "flat": (3, {"mill": {"tool_diameter": 2, "directions": ["x", "-x"], "flat": True}}),
    "min_radius": (2, {"min_radius": 2.5, "tolerance": 0.3}),
    "all together": (
        3,
        LOCAL
        | {"min_member_size": 2.5, "symmetry": [{"z": 3}], "draw": "-x"}
        | {"overhang": {"direction": "y"}},
    ),
}
PHYSICS = {
    "displacement_limit": {
        "load": TWO_CASES,
        "problem": {"stress_limit": 3.0, "displacement_limit": [{"where": TIP, "max": 90.0}]},
    },
    "max-principal": {"problem": {"stress_limit": 3.0, "criterion": "max-principal"}},
    "drucker-prager by region and load case": {
        "load": TWO_CASES,
        "problem": {
            "criterion": "drucker-prager",
            "stress_limit": 3.0,
            "compression_limit": 9.0,
            "safety_factor": 1.5,
            "limit": [{"where": {"x": [0, 9]}, "case": "pull", "stress_limit": 2.0}],
        },
    },
    "a kept solid under an overhang rule": {
        "design": {"overhang": {"direction": "y"}},
        "keep": [{"where": {"x": [8, 12], "y": [8, 10]}}],
    },
    "fatigue, a cone and layers": {
        "load": [TWO_CASES[0] | {"cone": 25}, TWO_CASES[1]],
        "material": {"young": 1.0, "poisson": 0.3, "layer_strength": 0.6}
        | {"fatigue_strength": 2.0, "tensile_strength": 5.0},
        "design": {"build": [1, 2]},
        "problem": {
            "stress_limit": 3.0,
            "fatigue": [{"ratio": 0.2, "case": "pull"}, {"between": ["pull", "default"]}],
        },
    },
    "temperature": {"load": [TWO_CASES[0], {"temperature": 50.0}]},
}
NAMES = [f"{name} on {kind}" for name in RULES for kind in ("a grid", "simplices")] + [*PHYSICS]


def build(name):
    if name in PHYSICS:
        return block(2, **{"design": {}} | PHYSICS[name])
    rule, kind = name.split(" on ")
    dim, design = RULES[rule]
    more = {"load": TWO_CASES} if dim == 2 else {}
    if kind == "simplices":
        more["problem"] = {"stress_limit": 3.0, "volume_fraction": 0.5}
    return block(dim, design, simplices=kind == "simplices", **more)


def slopes(name):
    """The Taylor test of each function along one direction."""
    run = build(name)
    problem, points = run.problem, run.domain.centroids
    design, direction = 0.45 + 0.5 * waves(points, 1, length=2), waves(points, 2) - 0.5
    seeds = {one.name: one.weights * waves(points, 3) for one in problem.limits}
    return taylor_of_problem(problem, design, direction, seeds, step=1e-5)


def all_slopes():
    return {name: slopes(name) for name in NAMES}


@pytest.fixture(scope="module")
def on_three_ranks():
    return on_ranks(3, all_slopes)


@pytest.mark.parametrize("name", NAMES)
def test_gradient_on_three_ranks(name, on_three_ranks):
    found = Taylor(*on_three_ranks[name])
    assert np.abs(found.slopes).min() > 1e-6
    found.check(rel=1e-4)
    assert found.slopes == pytest.approx(slopes(name).slopes, rel=1e-6)


def narrow_levels():
    """Two columns for three ranks, so that one rank holds none."""
    load = [{"where": {"y": 12}, "force": [1, 0]}]
    design = {"overhang": {"direction": "y"}, "draw": "y", "symmetry": [{"x": 1}]}
    run = block(2, design, cells=[2, 12], support=[{"where": {"y": 0}}], load=load)
    layout = run.problem.chain(waves(run.domain.centroids), 4.0)
    pulled = layout.pull_back(waves(run.domain.centroids, 1))
    whole = run.domain.gather_cells(np.column_stack([layout.level, pulled]))
    return None if whole is None else whole.tolist()


def test_a_rank_without_columns():
    assert np.allclose(on_ranks(3, narrow_levels), narrow_levels(), rtol=0, atol=1e-12)
