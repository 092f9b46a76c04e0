"""CG for second-order meshes, with the first-order mesh on the same cells as its coarse level."""

from typing import Any

import basix
import numpy as np
import scipy.sparse
from petsc4py import PETSc

from app.arrays import Mask
from app.fem.solvers.cholesky.of_matrix import MatrixFactor
from app.fem.solvers.krylov import make_ksp, set_shell
from app.fem.solvers.methods import use_gamg
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.options import ANALYSIS, set_up


def two_level(
    matrix: Any, nodes: Nodes, fixed: Mask, *, factorize_coarse: bool, basis: Any = None
) -> Any:
    """A KSP for `matrix`, whose coarse level is factorized or else left to GAMG. Collective."""
    corners = nodes.corners()
    interpolation = _interpolation(nodes, corners, fixed)
    coarse = matrix.ptap(interpolation)
    # Supports can leave a corner's unknown with nothing to move, or two with the same thing.
    diagonal = coarse.getDiagonal()
    diagonal.array[:] = np.where(
        diagonal.array > 0, diagonal.array * (1 + 1e-13), diagonal.max()[1]
    )
    coarse.setDiagonal(diagonal)
    # Products by blocks take half the time.
    matrix.setBlockSize(nodes.dim)
    blocked = matrix.convert(PETSc.Mat.Type.BAIJ, PETSc.Mat())
    ksp = make_ksp(blocked, ANALYSIS, "cg")
    ksp.pc.setType("mg")
    ksp.pc.setMGLevels(2)
    ksp.pc.setMGInterpolation(1, interpolation)
    smoother, bottom = ksp.pc.getMGSmoother(1), ksp.pc.getMGCoarseSolve()
    smoother.setType("chebyshev")
    smoother.setTolerances(max_it=1)
    smoother.pc.setType("pbjacobi")
    bottom.setOperators(coarse)
    bottom.setType("preonly")
    if factorize_coarse:
        set_shell(bottom.pc, MatrixFactor(corners, coarse, basis, through=interpolation).invert)
    else:
        use_gamg(bottom, coarse, corners)
    set_up(ksp)
    for held_by_ksp in (blocked, interpolation, coarse):
        held_by_ksp.destroy()
    return ksp


def _interpolation(nodes: Nodes, corners: Nodes, fixed: Mask) -> Any:
    """From the corners' unknowns to all. Fixed unknowns get rows of stored zeros."""
    family, cell = basix.ElementFamily.P, basix.CellType[str(nodes.second_order_shape)]
    linear, quadratic = (
        basix.create_element(family, cell, degree, basix.LagrangeVariant.equispaced)
        for degree in (1, 2)
    )
    table = linear.tabulate(0, quadratic.points)[0, :, :, 0].round(12)
    _, first = np.unique(nodes.cell_nodes, return_index=True)
    cells, places = np.divmod(first[: nodes.own], nodes.cell_nodes.shape[1])
    rows, which = np.nonzero(table[places])
    columns = corners.numbers[corners.cell_nodes[cells[rows], which]]
    shape = (nodes.own, nodes.comm.allreduce(corners.own))
    scalar = scipy.sparse.csr_array((table[places[rows], which], (rows, columns)), shape=shape)
    full = scipy.sparse.kron(scalar, scipy.sparse.eye_array(nodes.dim), format="csr")
    full.data[np.repeat(fixed[: nodes.own].ravel(), np.diff(full.indptr))] = 0.0
    csr = (full.indptr.astype(PETSc.IntType), full.indices.astype(PETSc.IntType), full.data)
    sizes = [(some.own * nodes.dim, None) for some in (nodes, corners)]
    return PETSc.Mat().createAIJ(sizes, bsize=nodes.dim, csr=csr, comm=nodes.comm)
