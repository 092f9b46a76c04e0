"""A lattice whose columns run along a direction, for the rules that work line by line."""

import itertools
import math

import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_array

from app import parallel
from app.arrays import Floats, Mask
from app.design.neighbors import CellMatrix
from app.design.sampling import sampling
from app.design.step import Pullback, Step
from app.mesh.domain import Domain


class Columns:
    """Carries cell values to the lattice and back. All of it is collective.

    The last axis of the lattice is the direction. The ranks share out its first axis, so each
    holds whole columns. On a grid, and along one of its axes, the points are the centroids.

    Attributes:
        spacing: The distance between points along each axis of the lattice.
        heights: The coordinate of each layer along the direction.
        inside: Which of this rank's points lie in the domain.
        before: The rank that holds the previous columns, if any. `after` holds the next.
    """

    def __init__(
        self,
        domain: Domain,
        direction: Floats,
        *,
        steepest: float = np.inf,
        without: Mask | None = None,
        endless: bool = False,
    ) -> None:
        """Lay the lattice over the domain.

        Args:
            domain: The cells.
            direction: A unit vector.
            steepest: The layers are at most this many times as far apart as the columns.
            without: Cells that count as outside.
            endless: Results hold along the whole of a column, also outside the domain.
        """
        comm, frame = domain.comm, _frame(direction)
        ends = domain.points @ frame.T
        lower = parallel.reduce(comm, ends.min(axis=0, initial=np.inf), MPI.MIN)
        extent = parallel.reduce(comm, ends.max(axis=0, initial=-np.inf), MPI.MAX) - lower
        aligned = domain.grid is not None and np.count_nonzero(frame) == domain.dim
        size = np.abs(frame) @ domain.grid.spacing if domain.grid and aligned else domain.cell_size
        counts = np.maximum(np.rint(extent / size), 1).astype(int)
        self.spacing: Floats = extent / counts
        origin = lower + self.spacing / 2
        split = max(math.ceil(self.spacing[-1] / self.spacing[:-1].min() / steepest - 1e-9), 1)
        counts[-1], self.spacing[-1] = (counts[-1] - 1) * split + 1, self.spacing[-1] / split
        self.heights = origin[-1] + self.spacing[-1] * np.arange(counts[-1])

        slabs = np.array_split(np.arange(counts[0]), comm.size)
        self.before, self.after = (
            rank if 0 <= rank < comm.size and len(slabs[rank]) else MPI.PROC_NULL
            for rank in (comm.rank - 1, comm.rank + 1)
        )
        if not len(slabs[comm.rank]):
            self.before = MPI.PROC_NULL
        steps = np.meshgrid(slabs[comm.rank], *map(np.arange, counts[1:]), indexing="ij")
        points = origin + self.spacing * np.stack(steps, axis=-1).reshape(-1, domain.dim)
        rows, inside = sampling(domain, points @ frame)
        self._out = CellMatrix(comm, rows, own_columns=len(domain.centroids))
        if without is not None:
            inside &= self._out(1.0 * without) < 0.5
        self.inside = inside.reshape(steps[0].shape)
        places = (domain.centroids @ frame.T - origin) / self.spacing
        self._back = CellMatrix(comm, _multilinear(places, counts), own_columns=len(points))
        self._known = self.inside | (endless & self.inside.any(axis=-1, keepdims=True))
        cover = self._back(1.0 * self._known.ravel())
        self._missed = cover < 1e-3
        self._scale = ~self._missed / np.maximum(cover, 1e-3)

    def sample(self, values: Floats) -> Floats:
        """Cell values on the lattice; zero outside the domain."""
        return self._out(values).reshape(self.inside.shape) * self.inside

    def to_cells(self, lattice: Floats, otherwise: Floats) -> Floats:
        """Lattice values on the cells. A cell that the lattice misses takes `otherwise`."""
        return self._scale * self._back((lattice * self._known).ravel()) + self._missed * otherwise

    def apply(self, step: Step, values: Floats) -> tuple[Floats, Pullback]:
        """Take a step on the lattice as a step on the cells."""
        lattice, pull_lattice = step(self.sample(values))

        def pull_back(gradient: Floats) -> Floats:
            seeds = self._back.transposed(self._scale * gradient).reshape(self.inside.shape)
            pulled = pull_lattice(seeds * self._known) * self.inside
            return self._out.transposed(pulled.ravel()) + self._missed * gradient

        return self.to_cells(lattice, values), pull_back


def _frame(direction: Floats) -> Floats:
    """Orthonormal rows, of which the last is the direction."""
    rows = [direction]
    for axis in np.delete(np.eye(len(direction)), np.abs(direction).argmax(), axis=0):
        across = axis - sum((axis @ row) * row for row in rows)
        rows.append(across / np.linalg.norm(across))
    return np.array([*rows[1:], direction])


def _multilinear(places: Floats, counts: np.ndarray) -> csr_array:
    """Rows that interpolate a lattice at places that are given in its steps."""
    places = np.clip(np.round(places, 7), 0, counts - 1)
    first = np.floor(places).astype(int)
    past, entries = places - first, []
    for corner in itertools.product((0, 1), repeat=len(counts)):
        weights = np.where(corner, past, 1 - past).prod(axis=1)
        rows = np.flatnonzero(weights)
        columns = np.ravel_multi_index(tuple((first[rows] + corner).T), tuple(counts))
        entries.append((weights[rows], rows, columns))
    weights, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return csr_array((weights, (rows, columns)), shape=(len(places), math.prod(counts)))
