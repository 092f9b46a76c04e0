"""Rigid couplings and short equations, as a few more unknowns that every level carries along.

With them u = x + Φ h, where x is zero on all joined unknowns. So the matrix of x is that of a part
that is held there, with a border B = K Φ and a corner D = Φᵀ K Φ. The levels smooth x, and the
coarsest solves for h too. Each level can then move the part rigidly together with its joints.
"""

import numpy as np
from scipy.sparse import csr_array

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.cells import Cells, UnsuitableCellsError
from app.fem.solvers.multigrid.lattice import Coarsening, Lattice, corner_bits
from app.fem.solvers.system import Unknowns
from app.meshdata.geometry import sum_at
from app.parallel import reduce

_MOST_MOTIONS = 60
"""As many as ten rigid couplings have. Each takes a solve on the coarsest level for each design."""


class Joints:
    """The motions Φ that the joined unknowns are left with. They are orthonormal."""

    def __init__(self, unknowns: Unknowns, lattice: Lattice, entries: Indices) -> None:
        """`entries` has the place of each unknown in a vector on the lattice. Collective.

        Raises:
            UnsuitableCellsError: If there are too many motions.
        """
        self.comm, own = unknowns.comm, _free_columns(unknowns)
        self.count: int = own.shape[1]
        self.own = np.flatnonzero(np.diff(own.indptr))
        """The joined ones among the own unknowns."""
        self.own_motions: Floats = own[self.own].toarray()
        self.entries, self.motions = entries[self.own], self.own_motions
        """The same on the lattice, for own and ghost unknowns."""
        if not self.count:
            return
        overlaps = reduce(self.comm, self.own_motions.T @ self.own_motions)
        self.own_motions = np.linalg.solve(np.linalg.cholesky(overlaps), self.own_motions.T).T
        halo, work = lattice.halo(np.float64), lattice.zeros(np.float64)
        work[entries[self.own]] = 1.0
        halo.add(work)
        self.entries, columns = np.flatnonzero(work), []
        for motion in self.own_motions.T:
            work[self.entries] = 0.0
            work[entries[self.own]] = motion
            halo.add(work)
            columns.append(work[self.entries])
        self.motions = np.column_stack(columns)

    def summed(self, terms: Floats) -> Floats:
        """The sum over the ranks of something that has an entry for each motion. Collective."""
        return reduce(self.comm, terms) if self.count else terms


def _free_columns(unknowns: Unknowns) -> csr_array:
    """The own rows of the basis, in the columns that move other unknowns than their own."""
    fixed = unknowns.fixed[: unknowns.index_map.size_local].ravel()
    if unknowns.basis is None:
        return csr_array((len(fixed), 0))
    starts, columns, values = unknowns.basis.getValuesCSR()
    basis = csr_array((values, columns, starts), shape=(len(fixed), unknowns.basis.size[1]))
    basis.eliminate_zeros()
    comm, first, terms = unknowns.comm, unknowns.basis.owner_range[0], basis.tocoo()
    leading = np.unique(terms.col[terms.col != first + terms.row])
    leading = np.unique(np.concatenate(comm.allgather(leading))) - first
    leading = leading[(leading >= 0) & (leading < len(fixed))]
    free = np.concatenate(comm.allgather(leading[~fixed[leading]] + first))
    if len(free) > _MOST_MOTIONS:
        raise UnsuitableCellsError(
            f"the joints and inclined supports tie {len(free):,} unknowns to others, and it takes "
            f"at most {_MOST_MOTIONS}"
        )
    return basis[:, free]


class Border:
    """This rank's terms of B and D on one level, on the nodes at those places."""

    def __init__(self, joints: Joints, lattice: Lattice, places: Indices) -> None:
        self.joints, self.places, self.entries = joints, places, lattice.by_node(places)
        self.side: Floats = np.zeros((len(self.entries), joints.count))
        self.corner: Floats = np.zeros((joints.count, joints.count))
        self.load: Floats = np.zeros((joints.count, 1))
        """This rank's term of the right-hand side of h, with a column for each load."""
        self.solution: Floats = np.zeros((joints.count, 1))
        """The h that the cycle has found."""
        self._coarser: tuple[Border, csr_array] | None = None

    def coarsened(self, step: Coarsening) -> "Border":
        """The next level's, which `update` then keeps up to date."""
        bits = corner_bits(step.fine.dim) * step.halved
        around = step.coarse.flat((step.fine.indices(self.places)[:, None] + bits) >> step.halved)
        places, rows = np.unique(around.ravel(), return_inverse=True)
        columns, shares = np.arange(len(rows)) // len(bits), np.full(len(rows), 1 / len(bits))
        restriction = csr_array((shares, (rows, columns)), shape=(len(places), len(self.places)))
        self._coarser = Border(self.joints, step.coarse, places), restriction
        return self._coarser[0]

    def update(self, side: Floats, corner: Floats) -> None:
        """Take B by node, and D."""
        self.side, self.corner = side.reshape(self.side.shape), corner
        if self._coarser:
            self._coarser[0].update(self._coarser[1] @ side, corner)

    def residual(self, values: Floats) -> Floats:
        """This rank's term of what x leaves of `load`."""
        return self.load - self.side.T @ values[self.entries] if len(self.entries) else self.load

    def add_product(self, motion: Floats, product: Floats) -> None:
        """Add this rank's term of B h."""
        if len(self.entries):
            product[self.entries] += self.side @ motion


class FinestBorder(Border):
    """The border of the mesh itself, from the cells that touch a joint."""

    def __init__(self, joints: Joints, cells: Cells, fixed: Indices) -> None:
        """`fixed` lists the entries at which x is zero."""
        lattice = cells.lattice
        joined = np.unique(joints.entries % lattice.size)
        self._cells = np.flatnonzero(np.isin(cells.places, joined[:, None] - lattice.corners))
        corners = cells.places[self._cells, None] + lattice.corners
        places, self._nodes = np.unique(corners.ravel(), return_inverse=True)
        super().__init__(joints, lattice, places)
        entries, size = lattice.by_node(corners.ravel()), cells.matrices.shape[1]
        moved = np.isin(entries, joints.entries)
        motions = np.zeros((len(entries), joints.count))
        motions[moved] = joints.motions[np.searchsorted(joints.entries, entries[moved])]
        self._motions = motions.reshape(len(corners), size, joints.count)
        self._forces = cells.matrices[cells.kind[self._cells]] @ self._motions
        self._free = ~np.isin(entries, fixed).reshape(len(corners), size, 1)

    def assemble(self, scale: Floats) -> None:
        """Take each cell's stiffness, for this level and all below."""
        if not len(self._cells):
            return
        forces = scale[self._cells, None, None] * self._forces
        side = (forces * self._free).reshape(len(self._nodes), -1)
        corner = np.tensordot(self._motions, forces, axes=([0, 1], [0, 1]))
        self.update(sum_at(self._nodes, side, len(self.places)), corner)
