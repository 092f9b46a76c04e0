"""Every solver against plain DOLFINx assembly and SuperLU."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from app import parallel
from app.case.sections.solver import Solver
from app.errors import InputError, SolverError
from app.fem.solvers import assembled, krylov, policy
from app.fem.solvers.choose import make_solver
from app.fem.solvers.multigrid import hierarchy, levels
from app.fem.solvers.system import CellMatrices
from tests.fem.solvers.problems import problem
from tests.support import ROOT, on_ranks, python

COMM = MPI.COMM_WORLD


def error(solution, reference):
    """The largest difference at any node, void or solid, over the largest displacement."""
    assert not solution[2].any()
    return max(
        parallel.maximum(COMM, abs(ours - theirs)) / parallel.maximum(COMM, abs(theirs))
        for ours, theirs in zip(solution[:2], reference[:2], strict=True)
    )


def solve(solver, case, scale, tolerance=1e-11):
    solver.update(scale)
    return solver.solve(case.loads, np.zeros_like(case.loads), tolerance)


def worst_error(case, solver):
    designs = (np.full(len(case.centroids), 0.027), case.black_and_white())
    return max(error(solve(solver, case, s), case.reference(s, case.loads)) for s in designs)


def errors_of_method(shape, method, *, coupled=False, **mesh):
    case = problem(shape, materials=2, **mesh)
    case = case.coupled() if coupled else case
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method=method))
    worst = worst_error(case, solver)
    assert solver.name == method and solver.failures == 0
    return worst


@pytest.fixture
def many_levels(monkeypatch):
    monkeypatch.setattr(hierarchy, "COARSEST_NODES", {2: 20, 3: 30})


@pytest.mark.parametrize("shape", [(25, 22), (11, 13, 5)])
@pytest.mark.parametrize("simplex", [False, True])
@pytest.mark.parametrize("coupled", [False, True])
def test_direct(shape, simplex, coupled):
    assert errors_of_method(shape, "direct", simplex=simplex, coupled=coupled) < 1e-9


@pytest.mark.parametrize("shape", [(1, 1), (64, 45), (3, 3, 1), (17, 14, 7), (31, 18, 1)])
@pytest.mark.parametrize("coupled", [False, True])
def test_multigrid(shape, coupled, many_levels):
    assert errors_of_method(shape, "multigrid", coupled=coupled) < 1e-8


@pytest.mark.parametrize("coupled", [False, True])
def test_amg(coupled):
    assert errors_of_method((11, 13, 5), "amg", simplex=True, coupled=coupled) < 1e-6


def test_multigrid_needs_few_iterations_on_any_mesh_size(many_levels):
    for shape in ((10, 10, 4), (30, 30, 12)):
        case = problem(shape)
        solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method="multigrid"))
        solve(solver, case, np.ones(len(case.centroids)), 1e-6)
        assert 0 < solver.krylov_iterations <= 2 * 16


def test_multigrid_coarsens_long_cells_across(many_levels):
    case = problem((12, 12, 24), spacing=(1, 1, 0.125))
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method="multigrid"))
    scale = np.ones(len(case.centroids))
    assert error(solve(solver, case, scale, 1e-8), case.reference(scale, case.loads)) < 1e-7
    assert solver.krylov_iterations <= 2 * 30


@pytest.mark.parametrize("stiffness, force", [(2e11, 1e-30), (1e-40, 1e30)])
def test_multigrid_takes_units_beyond_single_precision(stiffness, force):
    case = problem((11, 13, 5))
    cells, scale = case.cell_matrices(), case.black_and_white()
    cells = CellMatrices(stiffness * cells.matrices, cells.kind)
    solver = make_solver(case.unknowns, cells, Solver(method="multigrid"))
    solution = solve(solver, replace(case, loads=force * case.loads), scale)
    assert error(solution * stiffness / force, case.reference(scale, case.loads)) < 1e-8
    assert solver.failures == 0


def test_multigrid_with_a_floating_island_and_a_support_between_coarse_nodes(many_levels):
    case = problem((15, 13, 7), notch=False)
    case.unknowns.fixed[np.isclose(case.unknowns.points[:, 1], 11)] = True
    island = np.abs(case.centroids - [7, 6, 3.5]).max(axis=1) < 2
    scale = np.where(island | (case.centroids[:, [0, 1]].min(axis=1) < 2), 1, 1e-9)
    scale[case.centroids[:, 0] > 13] = 1
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method="multigrid"))
    assert error(solve(solver, case, scale, 1e-13), case.reference(scale, case.loads)) < 1e-4
    assert solver.failures == 0


def solve_assembled(unknowns, matrix, loads, settings):
    solver = assembled.AssembledSolver(unknowns, matrix, settings, len(loads))
    try:
        return solver.solve(loads)
    finally:
        solver.destroy()


def assembled_error(shape, *, operations, **mesh):
    coupled = mesh.pop("coupled", False)
    case = problem(shape, **mesh)
    case, scale = case.coupled() if coupled else case, np.ones(len(case.centroids))
    used, matrix = [], case.matrix(scale)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy, "DIRECT_OPERATIONS", operations)
        checked = assembled.solve_checked
        patch.setattr(assembled, "solve_checked", lambda *a: used.append(a[1]) or checked(*a))
        before = matrix.norm()
        solution = solve_assembled(case.unknowns, matrix, case.loads, Solver())
    assert matrix.norm() == before
    return error(solution, case.reference(scale, case.loads)), sorted(set(used))


@pytest.mark.parametrize(
    "shape, mesh, iterative",
    [
        ((9, 8), {"order": 2, "simplex": True}, "two-level"),
        ((5, 5, 2), {"order": 2, "simplex": True}, "two-level"),
        ((5, 5, 2), {"order": 2, "simplex": True, "coupled": True}, "two-level"),
        ((9, 8), {"order": 2}, "two-level"),
        ((11, 13, 5), {}, "amg"),
    ],
)
def test_solve_assembled(shape, mesh, iterative):
    for operations, name in ((np.inf, "direct"), (0, iterative)):
        worst, used = assembled_error(shape, operations=operations, **mesh)
        assert used == [name]
        assert worst < 1e-7


def test_two_level_with_gamg_below(monkeypatch):
    monkeypatch.setattr(assembled, "_SMALL_COARSE_LEVEL", 0)
    worst, used = assembled_error((9, 9, 3), operations=0, order=2, simplex=True)
    assert used == ["two-level"] and worst < 1e-7


def resumes_exactly(method):
    case = problem((11, 13, 5))
    cells, settings = case.cell_matrices(), Solver(method=method)
    designs = [0.1 + (0.5 + 0.1 * step) * case.black_and_white() for step in range(4)]
    solver, resumed = (make_solver(case.unknowns, cells, settings) for _ in range(2))
    solve(solver, case, designs[0], 1e-5)
    before = solve(solver, case, designs[1], 1e-5)
    resumed.update(designs[1])
    resumed.restore(solver.state())
    pairs = [(before, resumed.solve(case.loads, 0 * case.loads, 1e-5))]
    pairs += [[solve(one, case, s, 1e-5) for one in (solver, resumed)] for s in designs[2:]]
    # GAMG's set-up adds contributions as they arrive, so from three ranks its rounding varies.
    rounding = 1e-9 * (method == "amg" and COMM.size > 2)
    size = COMM.allreduce(np.abs(before).max(initial=0), MPI.MAX)
    same = all(np.abs(a - b).max(initial=0) <= rounding * size for a, b in pairs)
    return COMM.allreduce(same, MPI.LAND)


@pytest.mark.parametrize("method", ["direct", "multigrid", "amg"])
def test_a_restored_solver_repeats_bit_for_bit(method):
    assert resumes_exactly(method)


def everything_in_parallel():
    hierarchy.COARSEST_NODES.update({2: 20, 3: 30})
    second = {"order": 2, "simplex": True}
    return {
        "errors": [
            *(errors_of_method(shape, "direct") for shape in ((25, 22), (2, 1))),
            errors_of_method((9, 8, 3), "direct", simplex=True, coupled=True),
            *(errors_of_method(shape, "multigrid") for shape in ((13, 14, 5), (2, 1, 1))),
            errors_of_method((17, 14, 7), "multigrid", coupled=True),
            *(assembled_error((5, 5, 2), operations=n, **second)[0] for n in (0, np.inf)),
            *(assembled_error((1, 1), operations=n, **second)[0] for n in (0, np.inf)),
        ],
        "resumes": [resumes_exactly(method) for method in ("multigrid", "amg")],
    }


@pytest.mark.parametrize("ranks", [3, *(pytest.param(n, marks=pytest.mark.full) for n in (2, 8))])
def test_on_several_ranks_of_which_some_have_no_cell(ranks):
    result = on_ranks(ranks, everything_in_parallel)
    assert max(result["errors"]) < 1e-7
    assert all(result["resumes"])


def test_a_failed_iteration_falls_back_to_a_factor(monkeypatch):
    monkeypatch.setattr(krylov, "MOST_ITERATIONS", 2)
    case = problem((11, 13, 5))
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method="multigrid"))
    assert worst_error(case, solver) < 1e-9
    assert (solver.name, solver.failures) == ("multigrid, then direct", 2)


def test_without_room_for_a_fallback_the_cause_is_raised(monkeypatch):
    monkeypatch.setattr(krylov, "MOST_ITERATIONS", 2)
    monkeypatch.setattr(policy, "memory_per_rank", lambda comm: 0)
    case = problem((11, 13, 5))
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method="multigrid"))
    with pytest.raises(SolverError, match=r"multigrid.*DIVERGED_MAX_IT"):
        solve(solver, case, case.black_and_white())


def test_multigrid_recovers_from_too_low_an_eigenvalue(monkeypatch):
    estimate = levels.Lanczos.largest_eigenvalue
    monkeypatch.setattr(levels.Lanczos, "largest_eigenvalue", lambda *a: 0.55 * estimate(*a))
    assert errors_of_method((11, 13, 5), "multigrid") < 1e-8


@pytest.mark.parametrize("method", ["direct", "multigrid", "amg"])
def test_a_part_without_supports_is_an_error(method):
    case = problem((9, 8))
    case.unknowns.fixed[:] = False
    scale, settings = np.ones(len(case.centroids)), Solver(method=method)
    with pytest.raises(SolverError, match="supports"):
        solve(make_solver(case.unknowns, case.cell_matrices(), settings), case, scale)
    with pytest.raises(SolverError, match="supports"):
        solve_assembled(case.unknowns, case.matrix(scale), case.loads, settings)


def test_multigrid_is_refused_on_an_unstructured_mesh():
    case = problem((4, 4), simplex=True)
    with pytest.raises(InputError, match=r"mesh\.voxels"):
        make_solver(case.unknowns, case.cell_matrices(), Solver(method="multigrid"))


def test_the_choice_follows_the_mesh(monkeypatch):
    def chosen(shape, **mesh):
        case = problem(shape, **mesh)
        return make_solver(case.unknowns, case.cell_matrices(), Solver()).name

    assert [chosen((60, 60)), chosen((5, 5, 2))] == ["direct", "direct"]
    assert [chosen((24, 24, 10)), chosen((24, 24, 10), simplex=True)] == ["multigrid", "direct"]
    monkeypatch.setattr(policy, "memory_per_rank", lambda comm: 1e6)
    assert chosen((24, 24, 10), simplex=True) == "amg"
    case = problem((24, 24, 10))
    with pytest.raises(InputError, match="direct solver needs"):
        make_solver(case.unknowns, case.cell_matrices(), Solver(method="direct"))


@pytest.mark.parametrize(
    "text",
    [
        "-ksp_type cg -pc_type jacobi -ksp_rtol 1e-12",
        "-layout_pc_type jacobi -layout_ksp_rtol 1e-12 -pc_type lu -ksp_rtol 0.1",
    ],
)
def test_petsc_options_reach_the_solver(petsc_options, text):
    case = problem((9, 8))
    petsc_options.insertString(text)
    given = petsc_options.getAll()
    solver = make_solver(case.unknowns, case.cell_matrices(), Solver())
    scale = np.ones(len(case.centroids))
    assert error(solve(solver, case, scale, 0.1), case.reference(scale, case.loads)) < 1e-9
    assert solver.krylov_iterations > 60
    assert petsc_options.getAll() == given


def test_a_prefixed_option_reaches_its_own_solver_only(petsc_options):
    petsc_options.insertString("-analysis_pc_type gamg")
    assert errors_of_method((9, 8), "direct") < 1e-9
    assert assembled_error((9, 8), operations=np.inf)[1] == ["amg"]


def test_an_unprefixed_option_reaches_the_levels(petsc_options):
    def iterations():
        case = problem((15, 13, 7))
        solver = make_solver(case.unknowns, case.cell_matrices(), Solver(method="amg"))
        solve(solver, case, np.ones(len(case.centroids)))
        return solver.krylov_iterations

    usual = iterations()
    petsc_options.insertString("-mg_levels_ksp_max_it 8")
    assert iterations() < 0.8 * usual


@pytest.mark.full
@pytest.mark.parametrize("compiler", ["cc", "clang"])
def test_kernels_without_the_processors_vector_extensions(monkeypatch, tmp_path, compiler):
    """The code for any processor of this kind, by both compilers that conda-forge may bring."""
    monkeypatch.setenv("CC", shutil.which(compiler) or pytest.skip(f"{compiler} is not installed"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    chosen = "test_direct or test_multigrid or test_solve_assembled or nearly_black_and_white"
    chosen += " or test_blocks_agree or test_spline or (test_sensitivity and not ranks)"
    others = ("fem/test_fast_path", "fem/solvers/test_blocks", "fem/test_sensitivity")
    files = [str(ROOT / f"tests/{name}.py") for name in (*others, "geometry/test_spline")]
    arguments = [__file__, *files, "-qk", chosen]
    program = (
        "import app.runtime.native as native, pytest, sys;"
        f"native._TUNINGS = (('-fno-tree-vectorize',),); sys.exit(pytest.main({arguments}))"
    )
    done = python("-c", program)
    assert done.returncode == 0, done.stdout
    built = {path.name.partition("-")[0] for path in tmp_path.glob("stresstopo/*.so")}
    assert built == {path.stem for path in (ROOT / "app").rglob("*.c")}
