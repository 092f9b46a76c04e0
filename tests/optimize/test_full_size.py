import pytest

from tests.optimize.runs import STRATEGIES, finish, history, start
from tests.support import ROOT, on_ranks, shared

pytestmark = pytest.mark.full

EXAMPLES = [
    "l-beam",
    "step-0.6",
    "step-0.7",
    "step-0.8",
    "l-bracket",
    "corbel",
    "portal-frame",
    "cracked-plate",
    "eye-bar",
    "s-shape",
]
MAIN_THREE = ["admm", "hybrid", "mma"]
TIMES_100 = {
    "load": [{"where": {"y": 60, "x": [146, 150]}, "force": [0, -100]}],
    "problem.stress_limit": 50.0,
}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_l_beam(strategy):
    summary = finish(start("l-beam", strategy))
    assert summary["status"] == "converged"
    assert summary["max_stress"] <= 0.5005 and summary["volume_fraction"] <= 0.3003
    assert summary["compliance"] <= {"admm": 256, "mma": 268}.get(strategy, 282)
    assert summary["grayness"] <= 0.03


@pytest.mark.parametrize("strategy", MAIN_THREE)
@pytest.mark.parametrize("case", EXAMPLES[1:])
def test_the_examples_meet_their_limits(case, strategy):
    assert finish(start(case, strategy))["limits_met"]


@pytest.mark.parametrize("case", EXAMPLES)
def test_the_stress_limit_binds(case):
    limit = start(case).case.problem.stress_limit
    unlimited = finish(start(case, "admm", {"problem.stress_limit": None}))
    assert unlimited["max_stress"] >= 1.2 * limit


@pytest.mark.parametrize("strategy", MAIN_THREE)
def test_least_volume_of_the_l_beam(strategy):
    summary = finish(start("l-beam", strategy, {"problem.minimize": "volume"}))
    assert summary["limits_met"] and summary["volume_fraction"] < 0.22


@pytest.mark.parametrize(("name", "volume"), [("l-bracket", 0.31), ("corbel", 0.23)])
def test_least_volume_against_polystress(name, volume):
    summary = finish(start(ROOT / "docs" / "cases" / f"polystress-{name}.toml"))
    assert summary["limits_met"] and summary["volume_fraction"] <= volume


def test_a_tight_limit():
    assert finish(start("l-beam", "admm", {"problem.stress_limit": 0.335}))["limits_met"]


def test_admm_converges_with_forces_times_100():
    summary = finish(start("l-beam", "admm", TIMES_100))
    assert summary["status"] == "converged" and summary["compliance"] <= 256e4


def test_the_crank():
    summary = finish(start(shared("cases/crank.toml")))
    assert summary["limits_met"] and summary["compliance"] <= 170


def compliance_at_20(settings=None):
    return history(start("l-beam", "admm", settings), 20)[-1][0]


def test_ranks_and_forces_do_not_change_the_first_20_iterations():
    others = [on_ranks(ranks, compliance_at_20) for ranks in (2, 3, 8)]
    others.append(compliance_at_20(TIMES_100) / 1e4)
    assert others == pytest.approx([compliance_at_20()] * 4, rel=1e-6)
