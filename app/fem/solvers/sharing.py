"""Which ranks hold the same node, and the sum of their values on it."""

from typing import Any

import numpy as np
from mpi4py import MPI

from app.arrays import Floats, Indices
from app.parallel import Comm

_BATCH = 1024
"""Consecutive node numbers that one rank keeps track of."""
_TAG = 71


def node_numbers(index_map: Any) -> Indices:
    """The global numbers of the own and ghost nodes of a DOLFINx index map."""
    return np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])


def find_shared(comm: Comm, numbers: Indices) -> dict[int, Indices]:
    """For each neighbor rank, the places in `numbers` of what it holds too. Collective.

    Both sides list them by rising number.
    """
    if comm.size == 1:
        return {}
    heard = comm.alltoall(_deal(numbers, numbers // _BATCH % comm.size, comm.size))
    holders = np.repeat(np.arange(comm.size), [len(some) for some in heard])
    pairs = _pairs(np.concatenate(heard), holders)
    told = np.concatenate(comm.alltoall(_deal(pairs[:, 1:], pairs[:, 0], comm.size)))
    order = np.argsort(numbers)
    return {
        int(rank): order[
            np.searchsorted(numbers, np.sort(told[told[:, 0] == rank, 1]), sorter=order)
        ]
        for rank in np.unique(told[:, 0])
    }


def _deal(rows: Indices, ranks: Indices, size: int) -> list[Indices]:
    ends = np.cumsum(np.bincount(ranks, minlength=size))
    return np.split(rows[np.argsort(ranks, kind="stable")], ends[:-1])


def _pairs(numbers: Indices, holders: Indices) -> Indices:
    """A row (one holder, another holder, number) for each number that is held more than once."""
    order = np.argsort(numbers, kind="stable")
    numbers, holders = numbers[order], holders[order]
    rows, gap = [np.zeros((0, 3), dtype=np.int64)], 1
    while len(same := np.flatnonzero(numbers[gap:] == numbers[:-gap])):
        one, other = holders[same], holders[same + gap]
        rows += [np.c_[one, other, numbers[same]], np.c_[other, one, numbers[same]]]
        gap += 1
    return np.concatenate(rows)


class Halo:
    """Adds up what the ranks hold of shared entries.

    Every holder adds in the order of the ranks. So runs repeat, and the holders agree to the last
    bit, without which a method that keeps a copy on each would solve only to their difference.
    """

    def __init__(self, comm: Comm, shared: dict[int, Indices], dtype: Any = np.float64) -> None:
        """`dtype` is that of an entry, which may be a row of numbers."""
        none = np.zeros(0, dtype=np.int64)
        lower = [places for rank, places in shared.items() if rank < comm.rank]
        # The first two terms of a sum commute, so a rank's own may come before one lower rank's.
        self.cleared = np.unique(np.concatenate(lower)) if len(lower) > 1 else none
        """The entries whose own term must wait for its turn."""
        ranks, lists = zip(*sorted((shared | {comm.rank: self.cleared}).items()), strict=True)
        self.places = np.concatenate(lists).astype(np.int64)
        """Those of all terms, in the order in which they are added."""
        self.sent, self.received = (np.empty(len(self.places), dtype) for _ in range(2))
        ends = np.cumsum([len(places) for places in lists[:-1]], dtype=int)
        links = list(
            zip(ranks, np.split(self.sent, ends), np.split(self.received, ends), strict=True)
        )
        self._own = links.pop(ranks.index(comm.rank))
        self._comm, self._links = comm, links
        self.neighbors, self.size = len(shared), sum(sent.size for _, sent, _ in links)
        """The ranks and the numbers sent in one exchange."""

    def add(self, values: Floats) -> None:
        """Give each holder the sum, in place. The places count through the array. Collective."""
        if not self._links:
            return
        values = values.reshape(-1, *self.sent.shape[1:], copy=False)
        values.take(self.places, axis=0, out=self.sent, mode="clip")
        self.exchange()
        values[self.cleared] = 0.0
        np.add.at(values, self.places, self.received)

    def exchange(self) -> None:
        """Fill `received` from every holder's `sent`. Collective."""
        comm, requests = self._comm, list[MPI.Request]()
        for rank, sent, received in self._links:
            requests += comm.Irecv(received, rank, _TAG), comm.Isend(sent, rank, _TAG)
        if len(self.cleared):
            self._own[2][:] = self._own[1]
        MPI.Request.Waitall(requests)


def unknowns_of(nodes: Indices, dim: int) -> Indices:
    """The unknowns `node * dim + axis` of these nodes, flat."""
    return (nodes[..., None] * dim + np.arange(dim)).ravel()
