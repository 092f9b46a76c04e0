"""Ways to solve with a matrix that PETSc holds. Each gives a KSP; all are collective."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from app.fem.motions import rigid_motions
from app.fem.solvers.krylov import make_ksp
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.options import set_up
from app.parallel import reduce

_GAMG_DEFAULTS = {
    "pc_gamg_threshold": 0.01,
    "pc_gamg_coarse_eq_limit": 1500,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_pc_type": "jacobi",
    "mg_levels_ksp_max_it": 2,
}


def mumps(matrix: Any, prefix: str) -> Any:
    """MUMPS's Cholesky factorization, which bears tiny pivots."""
    ksp = make_ksp(matrix, prefix, "preonly")
    ksp.pc.setType("cholesky")
    ksp.pc.setFactorSolverType("mumps")
    return set_up(ksp)


def amg(matrix: Any, prefix: str, nodes: Nodes) -> Any:
    """CG with smoothed aggregation (GAMG) on the rigid-body modes."""
    ksp = make_ksp(matrix, prefix, "cg")
    use_gamg(ksp, matrix, nodes)
    return ksp


def use_gamg(ksp: Any, matrix: Any, nodes: Nodes) -> None:
    """Set up GAMG as the preconditioner, with our defaults where the user has set no option."""
    matrix.setBlockSize(nodes.dim)
    matrix.setNearNullSpace(null_space(nodes))
    ksp.pc.setType("gamg")
    set_up(ksp, _GAMG_DEFAULTS)


def null_space(nodes: Nodes) -> Any:
    """The translations and rotations, as a PETSc null space."""
    points, dim = nodes.points[: nodes.own], nodes.dim
    sums = reduce(nodes.comm, [*points.sum(axis=0), len(points)])
    arms = points - sums[:-1] / sums[-1]
    motions = rigid_motions(arms)
    modes = np.ascontiguousarray(motions.reshape(-1, motions.shape[2]).T)
    modes = np.linalg.inv(np.linalg.cholesky(reduce(nodes.comm, modes @ modes.T))) @ modes
    vectors = [
        PETSc.Vec().createWithArray(mode, (len(mode), None), dim, nodes.comm) for mode in modes
    ]
    return PETSc.NullSpace().create(vectors=[vector.copy() for vector in vectors], comm=nodes.comm)
