"""Rows in the order of their ids, of which each rank holds one run, so that none holds them all."""

from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from app.arrays import Indices
from app.parallel import Comm

BLOCK = 1 << 15
"""Every run starts at a multiple of so many rows."""


class Route:
    """Sends each row to its rank, where the rows arrive in the order of their keys."""

    def __init__(self, comm: Comm, ranks: Indices, keys: Indices) -> None:
        self._comm, self._leaving = comm, np.argsort(ranks, kind="stable")
        self._sent = np.bincount(ranks, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))
        self._arriving = np.argsort(self._exchange(keys[self._leaving], self._sent))

    def __len__(self) -> int:
        return len(self._arriving)

    def there(self, values: NDArray[Any]) -> NDArray[Any]:
        """The rows that arrive here, when all ranks send theirs. Collective."""
        return self._exchange(values[self._leaving], self._sent)[self._arriving]

    def back(self, values: NDArray[Any]) -> NDArray[Any]:
        """Undo `there`. Collective."""
        returned = self._exchange(_unsorted(values, self._arriving), self._received)
        return _unsorted(returned, self._leaving)

    def _exchange(self, values: NDArray[Any], counts: Indices) -> NDArray[Any]:
        if self._comm.size == 1:
            return values
        return np.concatenate(self._comm.alltoall(np.split(values, np.cumsum(counts)[:-1])))


def _unsorted(values: NDArray[Any], order: Indices) -> NDArray[Any]:
    result = np.empty_like(values)
    result[order] = values
    return result


def places_in_order(comm: Comm, ids: Indices) -> Indices:
    """For each of these distinct ids, how many smaller ones all ranks have. Collective."""
    span = comm.allreduce(int(ids.max(initial=0)), MPI.MAX) // comm.size + 1
    route = Route(comm, ids // span, ids)
    return route.back(np.arange(len(route)) + (comm.exscan(len(route)) or 0))


class Shares:
    """Moves rows between their owners and the ranks that store them. All of it is collective.

    Args:
        comm: The ranks.
        ids: Those of this rank's own rows.
        holders: So many of the first ranks get a run.

    Attributes:
        places: Where each own row stands among all.
        total: The count of all rows.
        run: The places that this rank holds.
    """

    def __init__(self, comm: Comm, ids: Indices, holders: int) -> None:
        self.places, self.total = places_in_order(comm, ids), comm.allreduce(len(ids))
        length = BLOCK * max(-(-self.total // (BLOCK * holders)), 1)
        self._route = Route(comm, self.places // length, self.places)
        self.run = range(self.total)[comm.rank * length : (comm.rank + 1) * length]

    def held(self, values: NDArray[Any]) -> NDArray[Any]:
        """This rank's run of the rows of which `values` are its own."""
        return self._route.there(values)

    def owned(self, run: NDArray[Any]) -> NDArray[Any]:
        """Undo `held`."""
        return self._route.back(run)
