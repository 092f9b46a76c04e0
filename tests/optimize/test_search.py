from dataclasses import replace
from pathlib import Path

import pytest
from mpi4py import MPI

from app.case.load import load_case, parse_case
from app.case.sections.optimizer import Optimizer
from app.errors import InputError
from app.optimize.search import Search
from app.optimize.settings import Continuation, Moves
from app.run.optimization import Optimization
from app.truss.problem import Truss
from app.truss.solve import SETTINGS
from tests.optimize.runs import finish, small_beam


def to_the_end(search):
    while search.status is None:
        search.step()


@pytest.mark.parametrize("strategy", ["admm", "mma"])
def test_the_mbb_beam_has_its_published_compliance(strategy):
    tables = {
        "mesh": {"box": [[0, 0], [60, 20]], "cells": [60, 20]},
        "material": {"young": 1.0, "poisson": 0.3},
        "support": [{"where": {"x": 0}, "fix": ["x"]}, {"where": {"x": 60, "y": 0}, "fix": ["y"]}],
        "load": [{"where": {"x": 0, "y": 20}, "force": [0, -1]}],
        "problem": {"volume_fraction": 0.5},
        "design": {"filter_radius": 2.4},
        "optimizer": {"strategy": strategy, "final_sharpness": 0.001},
    }
    summary = finish(Optimization(parse_case(tables, Path()), MPI.COMM_WORLD))
    assert summary["status"] == "converged"
    assert summary["compliance"] == pytest.approx(233.71, rel=0.01)  # Andreassen et al. 2011


def test_sharpness_doubles_up_to_its_final_value():
    run = small_beam("admm", {"optimizer.sharpness_interval": 2, "optimizer.final_sharpness": 6.0})
    assert [run.step().sharpness for _ in range(9)] == [1, 1, 2, 2, 4, 4, 6, 6, 6]
    gradual = Continuation(interval=10, substeps=2)
    assert [gradual.at(1, age) for age in (0, 4, 5, 9)] == pytest.approx([2, 2, 8**0.5, 8**0.5])


def test_the_iteration_limit_returns_the_best_design_that_met_the_limits():
    settings = replace(SETTINGS, stopping=replace(SETTINGS.stopping, change=0.0))
    trace, seen = Search(Truss(relaxed=True), Optimizer(strategy="admm"), settings=settings), []
    for _ in range(60):
        trace.step()
        seen.append((trace.excess() <= 0, trace.evaluation.objective))
    last = max(index for index, (met, _) in enumerate(seen) if not met)
    options = Optimizer(strategy="admm", max_iterations=last + 1)
    search = Search(Truss(relaxed=True), options, settings=settings)
    to_the_end(search)
    search.finish()
    assert search.status == "iteration_limit" and search.excess() <= 0
    assert search.evaluation.objective == min(mass for met, mass in seen[:last] if met)


def test_a_short_move_limit_is_not_taken_for_convergence():
    options = Optimizer(strategy="mma", max_iterations=50)
    crawl = replace(SETTINGS, moves=Moves(start=0.002, decay=1.0))
    search = Search(Truss(relaxed=True), options, settings=crawl)
    to_the_end(search)
    assert search.change < 0.01 and search.excess() <= 0
    assert search.status == "iteration_limit"


@pytest.mark.parametrize("value", ["0", "soon", "2.5"])
def test_a_bad_switch_is_refused(value):
    with pytest.raises(InputError, match=r"optimizer.switch.*settled"):
        load_case("l-beam", [f"optimizer.switch={value}"])
