"""The solid's stiffness matrix by plain assembly, for each kind of element. All collective."""

from typing import Any

import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from app.arrays import Floats, Indices
from app.fem.forms import Expr, Solid, incompatible_strain, strain
from app.mesh import reference
from app.mesh.domain import Domain

_HOURGLASS = 1e-4
"""The share of the fully integrated stiffness that keeps a reduced element from being singular."""
SIMPLEX_DEGREE = 2
"""Of the quadrature on triangles and tetrahedra: exact if straight, and the usual one if curved."""
_TWO_POINTS = ufl.dx(degree=3)


class Stiffness:
    """K without supports.

    Args:
        domain: The mesh.
        solid: Its material.
        element: `mesh.element`. It is ignored on cells that it does not suit.
    """

    def __init__(self, domain: Domain, solid: Solid, element: str | None) -> None:
        self._domain = domain
        bricks = domain.shape in ("quadrilateral", "hexahedron")
        trial, test = ufl.TrialFunction(domain.space), ufl.TestFunction(domain.space)
        form = solid.stiffness(trial, test)
        self.extra_strain: Expr = None
        """With incompatible modes, their strain under the last `displace`."""
        self._followers = None
        if bricks and domain.order == 1 and element == "incompatible":
            self.matrix = self._condensed(solid)
        else:
            if bricks and domain.order == 2 and element == "reduced":
                reduced = solid.energy(strain(trial), strain(test), _TWO_POINTS)
                form = (1 - _HOURGLASS) * reduced + _HOURGLASS * form
            self.matrix = assembled(form if bricks else with_degree(form, SIMPLEX_DEGREE))
        if bricks and domain.order == 2 and element in ("serendipity", "reduced"):
            self._follow(*_serendipity(domain))
        elif domain.twins is not None:
            copies = np.flatnonzero(domain.twins != np.arange(len(domain.twins)))
            self._follow(copies, domain.twins[copies, None], np.ones((len(copies), 1)))

    def times(self, displacement: Floats) -> Floats:
        """K u, on own nodes."""
        return product(self.matrix, displacement)

    def loads(self, forces: Floats) -> Floats:
        """The forces, with those on nodes that only follow others handed to those."""
        if self._followers is None:
            return forces
        return product(self._followers, forces, transposed=True)

    def displace(self, displacement: Floats) -> None:
        """Set `extra_strain` for a displacement of own nodes."""
        if self.extra_strain is not None:
            given, result = self._recovery.createVecs()
            given.array[:] = displacement.ravel()
            self._recovery.mult(given, result)
            self._amplitudes.x.array[:] = -result.array

    def _condensed(self, solid: Solid) -> Any:
        """Kᵤᵤ − Kᵤₐ Kₐₐ⁻¹ Kₐᵤ, where the amplitudes a of the modes belong to one cell each."""
        domain, size = self._domain, self._domain.dim**2
        modes = fem.functionspace(domain.mesh, ("DG", 0, (domain.dim, domain.dim)))
        geometry = _mode_geometry(domain, modes)
        self._amplitudes = fem.Function(modes)
        mode, mode_test, self.extra_strain = (
            incompatible_strain(one, *geometry)
            for one in (ufl.TrialFunction(modes), ufl.TestFunction(modes), self._amplitudes)
        )
        own, own_test = (
            strain(ufl.TrialFunction(domain.space)),
            strain(ufl.TestFunction(domain.space)),
        )
        matrix = assembled(solid.energy(own, own_test, _TWO_POINTS))
        mixed = assembled(solid.energy(own, mode_test, _TWO_POINTS))
        inner = fem.assemble_matrix(fem.form(solid.energy(mode, mode_test, _TWO_POINTS)))
        blocks = inner.data.reshape(-1, size, size)
        blocks = blocks + np.eye(size) * ~blocks.any(axis=(1, 2), keepdims=True)
        index_map = modes.dofmap.index_map
        layout = (
            np.linalg.inv(blocks),
            np.arange(*index_map.local_range),
            np.arange(len(blocks) + 1),
        )
        shape = (len(blocks) * size, index_map.size_global * size)
        inverse = _petsc(domain, scipy.sparse.bsr_array(layout, shape=shape), size)
        self._recovery = inverse.matMult(mixed)
        softening = mixed.transposeMatMult(self._recovery)
        matrix.axpy(-1.0, softening)
        for used in (inverse, mixed, softening):
            used.destroy()
        return matrix

    def _follow(self, nodes: Indices, leaders: Indices, shares: Floats) -> None:
        """Make own nodes follow others of their cell, by u = S u.

        K becomes Sᵀ K S + (I − S)ᵀ D (I − S). The springs D carry no load, so they are exact, and
        the matrix still joins only nodes that share a cell.
        """
        domain, own = self._domain, len(self._domain.points)
        numbers = domain.index_map.local_to_global(
            np.arange(len(domain.local_points), dtype=np.int32)
        )
        shape = (own, domain.index_map.size_global)
        identity = scipy.sparse.csr_array((np.ones(own), (np.arange(own), numbers[:own])), shape)
        entries = (np.repeat(nodes, leaders.shape[1]), numbers[leaders].ravel())
        slack = scipy.sparse.csr_array((-shares.ravel(), entries), shape)
        slack.eliminate_zeros()
        slack += scipy.sparse.csr_array((np.ones(len(nodes)), (nodes, numbers[nodes])), shape)
        self._followers, springs = (
            _petsc(domain, scipy.sparse.kron(one, np.eye(domain.dim), "bsr"), domain.dim)
            for one in (identity - slack, slack)
        )
        roots = self.matrix.getDiagonal()
        roots.sqrtabs()
        springs.diagonalScale(roots)
        plain, self.matrix = self.matrix, self.matrix.ptap(self._followers)
        ties = springs.transposeMatMult(springs)
        self.matrix.axpy(1.0, ties)
        for used in (plain, springs, ties):
            used.destroy()


def with_degree(form: Any, degree: int) -> Any:
    """The form, with a quadrature of that degree."""
    metadata = {"quadrature_degree": degree}
    return ufl.Form([one.reconstruct(metadata=metadata) for one in form.integrals()])


def assembled(form: Any) -> Any:
    """The PETSc matrix of a bilinear form."""
    matrix = assemble_matrix(fem.form(form))
    matrix.assemble()
    return matrix


def _petsc(domain: Domain, rows: Any, block: int) -> Any:
    """A square matrix from this rank's rows."""
    rows = rows.tocsr()
    rows.sort_indices()
    layout = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    return PETSc.Mat().createAIJ((rows.shape,) * 2, bsize=block, csr=layout, comm=domain.comm)


def product(matrix: Any, values: Floats, *, transposed: bool = False) -> Floats:
    """A square PETSc matrix times own unknowns."""
    given, result = matrix.createVecs()
    given.array[:] = values.ravel()
    (matrix.multTranspose if transposed else matrix.mult)(given, result)
    return result.array.reshape(values.shape).copy()


def _mode_geometry(domain: Domain, modes: Any) -> tuple[Expr, Expr]:
    """The reference coordinates about each cell's center, and the Jacobian's adjugate there."""
    corners, cells = reference.lagrange(domain.shape, 1).points, len(domain.cell_ids)
    local = fem.Function(fem.functionspace(domain.mesh, ("DG", 1, (domain.dim,))))
    local.x.array.reshape(-1, domain.dim)[local.function_space.dofmap.list] = corners - 0.5
    nodes = domain.local_points[domain.cell_nodes]
    jacobians = reference.jacobians(domain.shape, 1, nodes, corners.mean(axis=0))
    values = np.linalg.inv(jacobians) * np.abs(np.linalg.det(jacobians))[:, None, None]
    if domain.twins is not None:  # a collapsed cell has no such modes
        values[(domain.twins[domain.cell_nodes] != domain.cell_nodes).any(axis=1)] = 0.0
    adjugate = fem.Function(modes)
    adjugate.x.array.reshape(-1, domain.dim, domain.dim)[modes.dofmap.list[:cells, 0]] = values
    return local, adjugate


def _serendipity(domain: Domain) -> tuple[Indices, Indices, Floats]:
    """The own nodes amid faces and cells, and how an 8- or 20-node cell moves them."""
    shares = reference.serendipity_shares(domain.shape)
    count = shares.shape[1]
    nodes, first = np.unique(domain.cell_nodes[:, count:], return_index=True)
    own = nodes < len(domain.points)
    cells, places = np.divmod(first[own], len(shares))
    return nodes[own], domain.cell_nodes[cells, :count], shares[places]
