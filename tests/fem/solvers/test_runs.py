"""The fast paths inside whole analyses and optimizations."""

import numpy as np
import pytest
from mpi4py import MPI

from app.case.load import load_case, parse_case
from app.fem.adjoint import cellwise
from app.fem.adjoint.elasticity import Elasticity
from app.fem.model.structure import Structure
from app.fem.solvers.system import CellMatrices
from app.mesh.build import make_domain
from app.run.optimization import Optimization
from tests.docs.figures import documented
from tests.optimize.runs import finish, start
from tests.support import ROOT, on_ranks, python

COMM = MPI.COMM_WORLD


@pytest.mark.parametrize("dim, width", [(2, 4), (3, 8)])
def test_cellwise_products(dim, width):
    random, size = np.random.default_rng(0), dim * width
    nodes = np.array([random.permutation(20)[:width] for _ in range(9)])
    operator = CellMatrices(random.random((3, size, size)), np.arange(9) % 3)
    (left, right), values = random.random((2, 20, dim)), random.random((9, size))
    expected = np.array(
        [operator.matrices[c % 3] @ right[cell].ravel() for c, cell in enumerate(nodes)]
    )
    assert np.allclose(cellwise.apply(operator, nodes, right), expected, rtol=1e-13)
    work = (left[nodes].reshape(9, size) * expected).sum(axis=1)
    assert np.allclose(cellwise.product(operator, nodes, left, right), work, rtol=1e-13)
    summed = left.copy()
    cellwise.add_transposed(operator, nodes, values, summed)
    assert np.vdot(summed - left, right) == pytest.approx(np.vdot(values, expected), rel=1e-12)


def test_multigrid_gives_the_stress_and_gradient_of_a_factor_on_a_black_and_white_design():
    results = []
    for method in ("direct", "multigrid"):
        settings = ["mesh.cells=[25, 25, 8]", f"solver.method={method}", "solver.tolerance=1e-10"]
        case = load_case("l-bracket-3d", settings)
        domain = make_domain(case, COMM, order=1)
        walls = np.abs((domain.centroids + 2) % 20 - 4).min(axis=1)
        density = np.clip(1 - walls / 4.2, 0.001, 1)
        physics = Elasticity(Structure(domain, case), case.solver)
        response = physics.solve(density)
        gradient = physics.gradient(response, compliance=np.ones(1), stress=response.stress / 100)
        assert physics.solver.name == method
        results.append((response.compliance, response.stress, gradient))
    for exact, iterated in zip(*results, strict=True):
        assert np.abs(iterated - exact).max() < 1e-7 * np.abs(exact).max()


def pinned_compliance(method):
    """That of a block with a rigid end, which a force bends and a moment twists."""
    end = {"x": 24}
    tables = {
        "mesh": {"box": [[0, 0, 0], [24, 10, 8]], "cells": [24, 10, 8]},
        "material": {"young": 1.0, "poisson": 0.3},
        "support": [{"where": {"x": 0}}],
        "rigid": [{"where": end}],
        "load": [{"where": end, "force": [0, 0, -1]}, {"where": end, "moment": [9, 0, 0]}],
        "solver": {"method": method, "tolerance": 1e-10},
    }
    case = parse_case(tables, ROOT)
    domain = make_domain(case, COMM, order=1)
    physics = Elasticity(Structure(domain, case), case.solver)
    response = physics.solve(np.where(np.abs(domain.centroids[:, 1] - 5) > 2, 1.0, 0.01))
    assert physics.solver.name == method
    return float(response.compliance[0])


def test_multigrid_takes_a_rigid_coupling_on_one_rank_and_on_two():
    exact = pytest.approx(pinned_compliance("direct"), rel=1e-7)
    assert pinned_compliance("multigrid") == exact
    assert on_ranks(2, pinned_compliance, "multigrid") == exact


def compliance_after(name, iterations, *settings):
    run = Optimization(load_case(name, ["optimizer.strategy=admm", *settings]), COMM)
    return [run.step() for _ in range(iterations)][-1].compliance


@pytest.mark.parametrize("ranks", [2, *(pytest.param(n, marks=pytest.mark.full) for n in (3, 8))])
def test_rank_counts_agree_on_the_l_beam(ranks):
    serial = compliance_after("l-beam", 20)
    assert on_ranks(ranks, compliance_after, "l-beam", 20) == pytest.approx(serial, rel=1e-6)


@pytest.mark.full
def test_rank_counts_agree_with_multigrid():
    run = ("l-bracket-3d", 20, "mesh.cells=[25, 25, 8]", "solver.tolerance=1e-10")
    assert on_ranks(3, compliance_after, *run) == pytest.approx(compliance_after(*run), rel=1e-6)


def converged(name, settings=None):
    summary = finish(start(name, "admm", settings))
    assert (summary["status"], summary["limits_met"]) == ("converged", True)
    assert summary["solver"] == "multigrid"
    return summary


@pytest.mark.full
@pytest.mark.parametrize("name", ["l-bracket-3d", "cantilever-3d"])
def test_the_built_in_cases_reach_their_figures(name):
    assert converged(name)["compliance"] == documented("Two examples in 3D", name, "Compliance")


@pytest.mark.full
@pytest.mark.parametrize(("name", "limit"), [("l-bracket-3d", 100.0), ("cantilever-3d", 70.0)])
def test_a_run_ends_at_a_stress_limit_that_binds(name, limit):
    """The bracket's own limit of 135 binds in its part, but not at the cells' centroids."""
    assert converged(name, {"problem.stress_limit": limit})["max_stress"] > 0.98 * limit


@pytest.mark.full
def test_the_benchmarks_run():
    sizes = ("--side", 50, "--cells", 24, 12, 12, "--iterations", 2, "--quick")
    done = python("-m", "benchmarks", "2d", "3d", "ranks", "traffic", "--rounds", "2", *sizes)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "CG + GAMG over stresstopo" in done.stdout
