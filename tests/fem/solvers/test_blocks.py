"""Several loads at once."""

import numpy as np
import pytest
from mpi4py import MPI

from app import parallel
from app.case.sections.solver import Solver
from app.fem.solvers.choose import make_solver
from app.fem.solvers.multigrid import hierarchy
from tests.fem.solvers.problems import problem
from tests.support import on_ranks

COMM = MPI.COMM_WORLD


def prepared(shape, count, coupled=False, method="multigrid"):
    """A solver on thin members, and loads of very different sizes."""
    case = problem(shape, materials=2)
    case = case.coupled() if coupled else case
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method=method))
    solver.update(scale := case.black_and_white())
    mixes = np.random.default_rng(0).normal(size=(count, 2)) * 1e5 ** np.arange(count)[:, None]
    return solver, mixes @ case.loads[:2], mixes @ case.reference(scale, case.loads)[:2]


def worst(found, wanted):
    return max(
        parallel.maximum(COMM, abs(one - other)) / parallel.maximum(COMM, abs(other))
        for one, other in zip(found, wanted, strict=True)
    )


def block_error(shape, count, coupled, method="multigrid"):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hierarchy, "COARSEST_NODES", {2: 20, 3: 30})
        solver, loads, exact = prepared(shape, count, coupled, method)
    found = solver.solve(loads, np.zeros_like(loads), 1e-11)
    assert solver.failures == 0
    return worst(found, exact)


@pytest.mark.parametrize("shape", [(64, 45), (17, 14, 7)])
@pytest.mark.parametrize(("count", "coupled"), [(3, False), (5, True)])
def test_blocks_agree_with_a_factor(shape, count, coupled):
    assert block_error(shape, count, coupled) < 1e-8


@pytest.mark.parametrize("shape", [(25, 22), (11, 13, 5)])
@pytest.mark.parametrize("count", [2, 5, 7])
def test_any_count_of_loads_goes_through_our_own_factor(shape, count):
    assert block_error(shape, count, False, "direct") < 1e-9


def test_a_block_on_several_ranks_is_as_exact_as_on_one():
    """Copies of a node that differ by the rounding of single precision would leave 1e-8."""
    assert on_ranks(3, block_error, (17, 14, 7), 4, True) < 1e-10


def test_each_load_stops_where_it_would_alone():
    solver, loads, exact = prepared((17, 14, 7), 4)
    guesses = exact * np.array([0, 0.5, 0.999, 0.99999])[:, None]
    alone = np.vstack([solver.solve(loads[[n]], guesses[[n]], 1e-3) for n in range(4)])
    assert worst(solver.solve(loads, guesses, 1e-3), alone) < 0.01 * worst(alone, exact)


def test_petscs_own_method_takes_a_block(petsc_options, capfd):
    petsc_options.insertString("-layout_ksp_converged_reason")
    assert block_error((17, 14, 7), 3, coupled=True) < 1e-8
    assert "CONVERGED_RTOL" in capfd.readouterr().out
