import numpy as np
import pytest
from mpi4py import MPI
from scipy.optimize import minimize

from app.errors import SolverError
from app.optimize.mma import Functions, Mma, Variables
from app.optimize.settings import Asymptotes
from app.parallel import reduce
from tests.support import on_ranks

CENTERS = np.array([[5.0, 2, 1], [3, 4, 3]])
BEAM = np.array([61.0, 37, 19, 7, 1])
SVANBERG = Asymptotes(start=0.5)
METHODS = pytest.mark.parametrize("conservative", [False, True], ids=["mma", "gcmma"])


def spheres(x):
    values = [x @ x, *(((x - CENTERS) ** 2).sum(axis=1) - 9)]
    return np.array(values), np.vstack([2 * x, 2 * (x - CENTERS)])


def beam(x):
    values = [0.0624 * x.sum(), BEAM @ x**-3 - 1]
    return np.array(values), np.array([np.full(5, 0.0624), -3 * BEAM / x**4])


def iterate(functions, start, lower, upper, *, conservative=False, steps=60, weights=None):
    """The designs that MMA visits, in serial."""
    path, mma = [np.array(start, dtype=float)], Mma(MPI.COMM_SELF, SVANBERG)
    ones = np.ones(len(start))
    weights = ones / ones.size if weights is None else weights
    evaluate = (lambda x: functions(x)[0]) if conservative else None
    for _ in range(steps):
        variables = Variables(path[-1], lower * ones, upper * ones, weights)
        now = Functions(*functions(path[-1]))
        path.append(mma.step(variables, now, move=0.5, evaluate=evaluate, inner_iterations=20))
    return np.array(path)


@METHODS
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_svanbergs_spheres_at_any_scale_of_the_objective(conservative, scale):
    scales = np.array([scale, 1, 1])

    def scaled(x):
        values, gradients = spheres(x)
        return values * scales, gradients * scales[:, None]

    x = iterate(scaled, [4, 3, 2], 0, 5, conservative=conservative)[-1]
    assert x == pytest.approx([2.0175, 1.7800, 1.2375], abs=1e-4)
    assert x @ x == pytest.approx(8.7702, abs=1e-4)


@METHODS
def test_svanbergs_beam(conservative):
    x = iterate(beam, [5] * 5, 1, 10, conservative=conservative)[-1]
    assert x == pytest.approx([6.0160, 5.3092, 4.4943, 3.5015, 2.1527], abs=1e-4)
    assert beam(x)[0][0] == pytest.approx(1.3400, abs=1e-4)


def test_gcmma_stays_feasible_and_descends_where_mma_does_not():
    def history(conservative):
        path = iterate(beam, [5] * 5, 1, 100, conservative=conservative, steps=15)
        return np.array([beam(x)[0] for x in path]).T

    objective, constraint = history(True)
    assert np.diff(objective).max() < 1e-5 and constraint.max() < 1e-5
    assert history(False)[1].max() > 1e-2


@METHODS
@pytest.mark.parametrize("rows", [1, 2], ids=["no constraint", "no active constraint"])
def test_an_interior_minimum_with_a_held_variable(conservative, rows):
    target = np.array([0.3, 0.6, 0.9])

    def bowl(x):
        values = np.array([(x - target) @ (x - target), x.sum() - 10])
        return values[:rows], np.array([2 * (x - target), np.ones(3)])[:rows]

    lower, upper = np.array([0, 0, 0.5]), np.array([1, 1, 0.5])
    x = iterate(bowl, [0.9, 0.1, 0.5], lower, upper, conservative=conservative)[-1]
    assert x == pytest.approx([0.3, 0.6, 0.5], abs=1e-3)


def test_a_constraint_out_of_reach_is_approached():
    def impossible(x):
        return np.array([x.sum(), 5 - x.sum()]), np.array([[1.0, 1], [-1, -1]])

    assert iterate(impossible, [0.2, 0.4], 0, 1)[-1] == pytest.approx([1, 1])


@pytest.mark.parametrize("seed", range(8))
def test_random_convex_problems_agree_with_slsqp(seed):
    random = np.random.default_rng(seed)
    costs, rows = random.uniform(0.5, 2, 12), random.uniform(0, 1, (4, 12))
    rows[3] = rows[0]  # a repeated constraint makes the dual singular
    caps = rows.sum(axis=1) * random.uniform(0.2, 0.6, 4)

    def problem(x):
        return np.append(costs @ (1 / x), rows @ x - caps), np.vstack([-costs / x**2, rows])

    expected = minimize(
        lambda x: problem(x)[0][0],
        np.full(12, 0.1),
        bounds=[(0.05, 1)] * 12,
        constraints={"type": "ineq", "fun": lambda x: caps - rows @ x},
        method="SLSQP",
        tol=1e-12,
    )
    assert iterate(problem, [0.9] * 12, 0.05, 1)[-1] == pytest.approx(expected.x, abs=1e-4)


def test_splitting_a_variable_into_small_ones_changes_no_step():
    def path(owner, weights):
        def problem(x):
            costs = weights * BEAM[owner]
            values = [costs @ x**-3, weights @ x - 4]
            return np.array(values), np.array([-3 * costs / x**4, weights])

        return iterate(problem, [5] * len(owner), 1, 10, steps=8, weights=weights)

    owner = np.repeat(np.arange(5), [1, 1000, 1, 30, 2])
    graded = path(owner, 0.2 / np.bincount(owner)[owner])
    assert graded == pytest.approx(path(np.arange(5), np.full(5, 0.2))[:, owner], abs=1e-8)


def test_a_gradient_that_is_not_finite_is_refused():
    with pytest.raises(SolverError, match="not finite"):
        iterate(lambda x: (np.ones(1), np.full((1, 2), np.nan)), [0.5, 0.5], 0, 1)


def distributed_beam():
    comm = MPI.COMM_WORLD
    own = BEAM[[slice(0, 2), slice(0, 0), slice(2, 5)][comm.rank]]
    ones, mma = np.ones_like(own), Mma(comm, SVANBERG)
    x = 5 * ones
    for _ in range(6):
        values = reduce(comm, [0.0624 * x.sum(), own @ x**-3]) - [0, 1]
        functions = Functions(values, np.array([0.0624 * ones, -3 * own / x**4]))
        x = mma.step(Variables(x, ones, 10 * ones, ones / 5), functions, move=0.5)
    return np.concatenate(comm.allgather(x)).tolist()


def test_three_ranks_one_of_them_empty_take_the_serial_steps():
    serial = iterate(beam, [5] * 5, 1, 10, steps=6)[-1]
    assert on_ranks(3, distributed_beam) == pytest.approx(serial, abs=1e-9)
