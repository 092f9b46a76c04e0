import copy
import json
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from app.optimize.aggregate import PMean
from app.optimize.problem import LocalLimit
from app.optimize.search import Search
from tests.optimize.runs import STRATEGIES, bar, finish, history, small_beam, start
from tests.support import on_ranks
from tests.taylor import taylor

EVERY = pytest.mark.parametrize("strategy", STRATEGIES)
QUICK = {"optimizer.sharpness_interval": 20}


@pytest.fixture(scope="module")
def unlimited():
    return finish(small_beam("admm", QUICK | {"problem.stress_limit": 10.0}))


@EVERY
def test_a_binding_stress_limit_is_met_at_a_small_cost(strategy, unlimited):
    summary = finish(small_beam(strategy))
    assert unlimited["max_stress"] > 1.2 * 0.27
    assert summary["status"] == "converged" and summary["limits_met"]
    assert 0.98 * 0.27 < summary["max_stress"] < 1.001 * 0.27
    assert summary["compliance"] < 1.2 * unlimited["compliance"]


@EVERY
def test_least_volume_under_two_load_cases_and_a_deflection_limit(strategy):
    tip = {"y": 60, "x": [140, 150]}
    settings = {
        "load": [{"where": tip, "force": [0, -1]}, {"where": tip, "force": [1, 0], "case": "pull"}],
        "problem.minimize": "volume",
        "problem.stress_limit": 0.3,
        "problem.displacement_limit": [{"where": tip, "max": 220.0, "case": "default"}],
    }
    summary = finish(small_beam(strategy, QUICK | settings))
    assert summary["limits_met"] and summary["volume_fraction"] < 0.5
    assert all(limit["value"] > 0.95 * limit["limit"] for limit in summary["limits"])


@EVERY
@pytest.mark.parametrize("problem", [{}, {"volume_fraction": 0.5}], ids=["volume", "compliance"])
def test_a_limit_out_of_reach_ends_soon(strategy, problem):
    summary = finish(bar(strategy, stress_limit=5.0, **problem))
    assert summary["status"] == "infeasible" and not summary["limits_met"]
    assert summary["iterations"] < 200
    if not problem:
        assert summary["max_stress"] == pytest.approx(10)


@pytest.mark.parametrize("strategy", ["admm", "mma"])
def test_least_volume_does_not_empty_the_domain_under_a_loose_limit(strategy):
    run = bar(strategy, stress_limit=1000.0)
    assert min(run.step().volume_fraction for _ in range(60)) > 0.03


def first_iterations():
    runs = {name: small_beam(name, {"optimizer.switch": 5}) for name in STRATEGIES}
    runs["volume"] = small_beam("admm", {"problem.minimize": "volume"})
    return {name: history(run, 10) for name, run in runs.items()}


def test_every_strategy_starts_alike_on_one_and_three_ranks():
    parallel = on_ranks(3, first_iterations)
    for name, serial in first_iterations().items():
        np.testing.assert_allclose(parallel[name], serial, rtol=1e-6, err_msg=name)


@EVERY
@pytest.mark.parametrize(("force", "length", "young"), [(100, 1, 1), (1e6, 1e-3, 2e11)])
def test_units_do_not_matter(strategy, force, length, young):
    side, cut = 150 * length, 60 * length
    other = {
        "mesh.box": [[0, 0], [side, side]],
        "mesh.remove": [{"x": [cut, side], "y": [cut, side]}],
        "mesh.thickness": length,
        "material.young": young,
        "support": [{"where": {"y": side}}],
        "load": [{"where": {"y": cut, "x": [140 * length, side]}, "force": [0, -force]}],
        "problem.stress_limit": 0.27 * force / length**2,
        "design.filter_radius": 9.0 * length,
    }
    count = 10 if strategy == "simultaneous" else 20  # it doubles rounding errors in each step
    expected = np.multiply(history(small_beam(strategy), count), [force**2 / young / length, 1])
    np.testing.assert_allclose(history(small_beam(strategy, other), count), expected, rtol=1e-6)


def stored(state):
    """The state as a checkpoint gives it back."""
    return {
        key: copy.deepcopy(value)
        if isinstance(value, np.ndarray)
        else json.loads(json.dumps(value))
        for key, value in state.items()
    }


@EVERY
@pytest.mark.parametrize("stop", [0, 4, 19])
def test_a_restored_run_goes_on_bit_for_bit(strategy, stop):
    settings = {"optimizer.sharpness_interval": 4, "optimizer.switch": 6}
    whole, resumed = small_beam(strategy, settings), small_beam(strategy, settings)
    history(whole, stop)
    state = stored(whole.state())
    arrays = [value for value in whole.search.state().values() if isinstance(value, np.ndarray)]
    assert {array.shape[-1] for array in arrays} == {576}
    resumed.restore(state)
    assert history(resumed, 8) == history(whole, 8)
    assert np.array_equal(*(run.finish().fields.cell["design"] for run in (whole, resumed)))


def test_the_hybrid_can_switch_by_equation_39():
    pure = history(small_beam("admm"), 120)
    hybrid = history(small_beam("hybrid", {"optimizer.switch": "settled"}), 120)
    windows = np.lib.stride_tricks.sliding_window_view(np.array(pure)[:, 0], 5)
    switch = 5 + np.flatnonzero(windows.std(axis=1, ddof=1) < 0.002 * windows.mean(axis=1))[0]
    assert hybrid[:switch] == pure[:switch] and hybrid[switch] != pure[switch]


def test_inner_iterations_cost_solves():
    def solves(strategy, settings):
        return finish(small_beam(strategy, {"optimizer.max_iterations": 15} | settings))["solves"]

    few, many = (solves("gcmma", {"optimizer.gcmma_inner_iterations": n}) for n in (1, 20))
    assert solves("mma", {}) < few < many
    assert solves("admm", {"optimizer.inner_steps": 3}) - solves("admm", {}) == pytest.approx(
        2 * 2 * 15, abs=2
    )


def test_the_multiplier_is_negative_only_where_the_limit_binds():
    run = small_beam()
    finish(run)
    cell = run.fields().cell
    ratio = cell["stress"] / 0.27
    assert cell["alpha"].max() <= 1 and cell["multiplier"].max() <= 1e-12
    assert ratio[cell["multiplier"] < 0.01 * cell["multiplier"].min()].min() > 0.97
    assert np.abs(cell["alpha"] - ratio).max() < 0.02


def test_without_scaling_the_papers_first_values_are_used():
    run = start("l-beam", "admm", {"optimizer.scaling": False})
    block, compliance = run.search.strategy.lagrangian.blocks["stress"], 4310.025
    # The start is projected with β = 1, which takes its density of 0.3 to 0.2864.
    compliance *= (0.3 / 0.286445) ** 3
    assert block.multiplier == pytest.approx(14400 * 0.5 / compliance, rel=1e-3)
    assert block.penalty == pytest.approx(0.5 * 14400 * 0.5**2 / compliance, rel=1e-3)


def test_the_p_mean_has_its_value_and_gradient():
    random = np.random.default_rng(0)
    values, bound, direction = random.uniform(0.5, 1.5, (3, 2, 7))
    limit = LocalLimit("stress", np.full((2, 7), 1 / 7), bound, 1e-3)

    def mean(h):
        return PMean(MPI.COMM_SELF, limit, values + h * direction, 8)

    assert mean(0).value == pytest.approx(np.mean((values / bound) ** 8) ** (1 / 8))
    taylor(lambda h: mean(h).value, np.vdot(mean(0).seeds(1.0), direction)).check(rel=1e-7)


def test_a_fading_multiplier_puts_no_material_back_into_the_void():
    def regrown(one_sided):
        run = start("l-beam", "admm", {"mesh.cells": [75, 75], "design.filter_radius": 5.0})
        settings = run.search.settings
        settings = replace(settings, penalty=replace(settings.penalty, one_sided=one_sided))
        search, count = Search(run.problem, run.case.optimizer, settings=settings), 0
        for _ in range(10):
            void = search.evaluation.layout.density < 1e-3
            search.step()
            count += np.sum(void & (search.design > 0.02))
        return count

    assert regrown(True) < 0.1 * regrown(False)
