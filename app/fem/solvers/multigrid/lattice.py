"""One rank's box of nodes on one level, and the way from it to the next coarser one.

Every rank coarsens its own cells, so a coarse cell on a border belongs to several ranks, each
with its term of the matrix. That works for any partition and any cut-out.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from app.arrays import Floats, Indices, Mask, distinct
from app.fem.solvers.sharing import Halo, find_shared
from app.parallel import Comm
from app.runtime.native import Kernels, aligned_zeros, load

_PAD = 16
"""The most numbers in a register."""
_ALIGNED = 4
"""Rows start on a multiple of so many nodes, which is a cache line in a full block."""
_GAP = 8
"""Nodes that are so far apart in a row lie in different runs."""


def corner_bits(dim: int) -> Indices:
    """The (i, j, k) of each corner of a cell, x fastest."""
    return np.arange(2**dim)[:, None] >> np.arange(dim) & 1


class Lattice:
    """The layout of vectors that lattice.h describes."""

    def __init__(self, comm: Comm, cells: Indices, shape: Indices, spacing: Floats) -> None:
        """`cells` has the (i, j, k) of this rank's cells, in any order, even twice. Collective."""
        self.comm, self.shape, self.spacing, self.dim = comm, shape, spacing, len(shape)
        # The box starts and ends on nodes of the next level.
        self.origin = cells.min(axis=0) & ~1 if len(cells) else np.zeros_like(shape)
        self.extent = ((cells.max(axis=0, initial=0) + 2) & ~1) - self.origin + 1
        self.extent[0] += -self.extent[0] % _ALIGNED
        self.strides = np.cumprod([1, *self.extent[:-1]])
        self.size = int(self.extent.prod() + self.strides.sum()) // _PAD * _PAD + 3 * _PAD
        self.steps = np.array([*self.strides, self.size])
        self.corners = corner_bits(self.dim) @ self.strides
        self.cells = np.flatnonzero(self._marked(self.flat(cells), [0]))
        self.nodes = self.nodes_of(self.cells)
        shared = find_shared(comm, self.numbers())
        self._shared = {rank: self.unknowns(self.nodes[some]) for rank, some in shared.items()}
        self.shared, self.ghosts = self._held_by(comm.size), self._held_by(comm.rank)
        """The unknowns that another rank holds too, and those that a lower rank does."""
        self.node_count: int = comm.allreduce(len(self.nodes) - len(self.ghosts) // self.dim)

    def flat(self, indices: Indices) -> Indices:
        """The places of the nodes with these (i, j, k), or of the cells that start there."""
        return indices @ self.strides - self.origin @ self.strides

    def indices(self, places: Indices) -> Indices:
        """The reverse of `flat`."""
        return places[:, None] // self.strides % self.extent + self.origin

    def nodes_of(self, cells: Indices) -> Indices:
        """The places of the corners of the cells at these places."""
        return np.flatnonzero(self._marked(cells, self.corners))

    def numbers(self) -> Indices:
        """A number for each of `nodes` that is the same on every rank."""
        return self.indices(self.nodes) @ np.cumprod([1, *(self.shape[:-1] + 1)])

    def unknowns(self, places: Indices) -> Indices:
        """The entries of a vector at these nodes, component after component."""
        return (np.arange(self.dim)[:, None] * self.size + places).ravel()

    def by_node(self, places: Indices) -> Indices:
        """The entries of a vector at these nodes, node after node."""
        return (places[:, None] + np.arange(self.dim) * self.size).ravel()

    def zeros(self, dtype: Any) -> Floats:
        return aligned_zeros(self.dim * self.size, dtype)

    def block(self, dtype: Any, width: int) -> Floats:
        """Zeros with a column for each of so many loads."""
        return aligned_zeros((self.dim * self.size, width), dtype)

    def kernels(self, name: str, dtype: Any, width: int = 1) -> Kernels:
        """A C file of this package, for this dimension, precision and block."""
        real = "float" if dtype == np.float32 else "double"
        return load(Path(__file__).with_name(name), real=real, DIM=self.dim, WIDTH=width)

    def halo(self, dtype: Any) -> Halo:
        return Halo(self.comm, self._shared, dtype)

    def summing(self, vector: Floats) -> Callable[[], None]:
        """`Halo.add` for this very vector or block, which is quicker to call. Collective."""
        width = vector.size // (self.dim * self.size)
        halo = self.halo(np.dtype((vector.dtype, (width,))))
        bound, places = self.kernels("vectors.c", vector.dtype, width).bound, halo.places
        take = bound("take_entries", len(places), places, vector, halo.sent)
        cleared = (len(halo.cleared), halo.cleared)
        add = bound("add_entries", len(places), places, *cleared, halo.received, vector)

        def run() -> None:
            take()
            halo.exchange()
            add()

        return run if halo.neighbors else lambda: None

    def chunks(self, places: Indices, nodes: int) -> Indices:
        """The registers of so many nodes that hold any of these places."""
        return np.flatnonzero(self._marked(places // nodes, [0])).astype(np.int32)

    def span(self, dtype: Any, width: int) -> tuple[int, Indices, int]:
        """The first arguments of a kernel that runs over a vector. Collective."""
        chunks = self.chunks(self.nodes, self.kernels("operators.c", dtype).lanes() // width)
        return len(chunks), chunks, self.size

    def _held_by(self, ranks: int) -> Indices:
        """The unknowns that any of the first so many ranks shares with this one."""
        lists = [some for rank, some in self._shared.items() if rank < ranks]
        return distinct(np.concatenate([np.zeros(0, dtype=np.int64), *lists]))

    def _marked(self, places: Indices, offsets: Any) -> Mask:
        marks = np.zeros(self.size, dtype=bool)
        for offset in offsets:
            marks[offset:][places] = True
        return marks


class Coarsening:
    """The next coarser lattice. Long cells are coarsened across only, until they are cubes."""

    def __init__(self, fine: Lattice) -> None:
        """Make the next coarser lattice. Collective."""
        self.fine = fine
        shortest = np.min(fine.spacing, where=fine.shape > 1, initial=np.inf)
        self.halved = (fine.spacing < 1.5 * shortest).astype(np.int64)
        cells = fine.indices(fine.cells) >> self.halved
        shape = (fine.shape + self.halved) >> self.halved
        self.coarse = Lattice(fine.comm, cells, shape, fine.spacing * (1 + self.halved))

    def parents(self, cells: Indices) -> tuple[Indices, Indices]:
        """For fine cells at these places: the coarse cell's row, and the corner they lie in."""
        indices = self.fine.indices(cells)
        parent = np.searchsorted(self.coarse.cells, self.coarse.flat(indices >> self.halved))
        position = (indices & self.halved) @ (1 << np.arange(self.fine.dim))
        return parent.astype(np.int32), position.astype(np.int32)

    def weights(self) -> Floats:
        """For each position of a child and each of its corners, the weights of the parent's."""
        bits = corner_bits(self.fine.dim)
        at = ((bits[:, None] * self.halved + bits) / (1 + self.halved))[:, :, None]
        return np.where(bits, at, 1 - at).prod(axis=-1)

    def rows(self) -> Indices:
        """The table of `Row` in vectors.c."""
        fine, halved, width = self.fine, self.halved, self.fine.extent[0]
        apart = np.diff(fine.nodes, prepend=-_GAP) >= _GAP
        first = np.flatnonzero(apart | (np.diff(fine.nodes // width, prepend=-1) > 0))
        counts = np.diff(first, append=len(fine.nodes))
        begin, end = fine.indices(fine.nodes[first]), fine.indices(fine.nodes[first + counts - 1])
        begin[:, 0] &= ~halved[0]
        length = ((end[:, 0] + halved[0]) & ~halved[0]) - begin[:, 0] + 1
        odd = (begin & halved)[:, 1:] * self.coarse.strides[1:]
        # The steps that lead to another row come first, so the distinct rows do too.
        odd = -np.sort(-odd, axis=1)
        choices = corner_bits(fine.dim - 1)
        sources = self.coarse.flat(begin >> halved)[:, None] + odd @ choices.T
        return np.column_stack([fine.flat(begin), length, 1 << (odd > 0).sum(axis=1), sources])
