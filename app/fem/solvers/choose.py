"""Pick the linear solver that suits the mesh."""

import functools

from app.case.sections.solver import Solver
from app.errors import InputError
from app.fem.solvers.cholesky.cost import estimate_cost
from app.fem.solvers.cholesky.solver import CholeskySolver
from app.fem.solvers.fallback import WithFallback
from app.fem.solvers.methods import FACTORIZATIONS, suits_mumps, user_preconditioner
from app.fem.solvers.multigrid.cells import UnsuitableCellsError
from app.fem.solvers.multigrid.solver import MultigridSolver
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.on_matrix import AmgSolver, CoupledCholeskySolver, MumpsSolver
from app.fem.solvers.options import LAYOUT
from app.fem.solvers.system import CellMatrices, LinearSolver, Unknowns
from app.runtime.machine import memory_per_rank
from app.runtime.native import CompileError
from app.runtime.parallel import maximum

MULTIGRID_FROM = {2: 250_000, 3: 4_000}
"""The number of nodes from which multigrid beats the direct solver."""
_DIRECT_OPERATIONS = 3e6
"""The operations per unknown at which a factor costs as much as two solves with GAMG."""
_MATRIX_BYTES = {2: 4_000, 3: 16_000}
"""The memory per node of a PETSc matrix, its scatter and GAMG's levels."""


def make_solver(unknowns: Unknowns, cells: CellMatrices, settings: Solver) -> LinearSolver:
    """The solver for the iterations of an optimization, with its fallback. Collective."""
    if settings.method == "multigrid" and unknowns.grid is None:
        raise InputError(
            "solver.method: multigrid needs a box or voxel mesh. "
            'Use "auto", or for a mesh file set mesh.voxels = true.'
        )
    try:
        first = _first_choice(unknowns, cells, settings.method)
    except CompileError:
        direct = suits_mumps(Nodes.of(unknowns), settings.method)
        first = (MumpsSolver if direct else AmgSolver)(unknowns, cells)
    return WithFallback(first, functools.partial(_second_choice, unknowns, cells, first))


def _first_choice(unknowns: Unknowns, cells: CellMatrices, method: str) -> LinearSolver:
    if (preconditioner := user_preconditioner(LAYOUT)) is not None:
        return (MumpsSolver if preconditioner in FACTORIZATIONS else AmgSolver)(unknowns, cells)
    large = unknowns.index_map.size_global >= MULTIGRID_FROM[unknowns.points.shape[1]]
    wanted = method == "multigrid" or (method == "auto" and large)
    if wanted and unknowns.grid is not None:
        try:
            return MultigridSolver(unknowns, cells, unknowns.grid)
        except UnsuitableCellsError as cause:
            if method == "multigrid":
                raise InputError(
                    f'solver.method: no multigrid, since {cause}. Use "auto".'
                ) from None
    if method == "amg" or (method == "auto" and large and not _direct_pays(unknowns)):
        return AmgSolver(unknowns, cells)
    if method == "direct" and large:
        _require_room(unknowns)
    return (CholeskySolver if unknowns.basis is None else CoupledCholeskySolver)(unknowns, cells)


def _require_room(unknowns: Unknowns) -> None:
    needed, room = estimate_cost(Nodes.of(unknowns)).bytes, memory_per_rank(unknowns.comm)
    if needed > room:
        raise InputError(
            f"solver.method: the direct solver needs about {needed / 1e9:,.1f} GB on one rank, "
            f'which has {room / 1e9:,.1f} GB. Use "auto".'
        )


def _direct_pays(unknowns: Unknowns) -> bool:
    cost = estimate_cost(Nodes.of(unknowns))
    return cost.operations < _DIRECT_OPERATIONS and cost.bytes < memory_per_rank(unknowns.comm) / 2


def _second_choice(
    unknowns: Unknowns, cells: CellMatrices, first: LinearSolver
) -> LinearSolver | None:
    """The most robust other solver that fits the memory."""
    if isinstance(first, MumpsSolver) or user_preconditioner(LAYOUT):
        return None
    room = memory_per_rank(unknowns.comm)
    matrix = maximum(unknowns.comm, len(unknowns.points)) * _MATRIX_BYTES[unknowns.points.shape[1]]
    try:
        factor = estimate_cost(Nodes.of(unknowns)).bytes
    except CompileError:
        return MumpsSolver(unknowns, cells) if 10 * matrix < room else None
    iterative = first.name != "direct"
    if iterative and unknowns.basis is None and 1.2 * factor < room:
        return CholeskySolver(unknowns, cells)
    if 2 * factor + matrix < room:
        return MumpsSolver(unknowns, cells)
    return AmgSolver(unknowns, cells) if matrix < room and first.name != "amg" else None
