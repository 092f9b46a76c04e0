"""Small collective operations. Every function here must be called on all ranks."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from app.arrays import Floats, Indices
from app.errors import StresstopoError

type Comm = MPI.Intracomm

_NAP = 0.002  # seconds


def reduce(comm: Comm, values: ArrayLike, op: MPI.Op = MPI.SUM) -> Floats:
    """Combine a short array entry by entry over the ranks."""
    result = np.array(values, dtype=float, order="C")
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result, op=op)
    return result


def total(comm: Comm, values: ArrayLike) -> float:
    """The sum of all entries on all ranks."""
    return float(reduce(comm, np.asarray(values).sum()))


def maximum(comm: Comm, values: ArrayLike, *, initial: float = -np.inf) -> float:
    """The largest entry on any rank. Ranks may hold none."""
    return float(reduce(comm, np.max(np.asarray(values, dtype=float), initial=initial), MPI.MAX))


def minimum(comm: Comm, values: ArrayLike) -> float:
    """The smallest entry on any rank. Ranks may hold none."""
    return -maximum(comm, -np.asarray(values, dtype=float))


def peak(comm: Comm, values: Floats, places: Floats) -> tuple[float, list[float]]:
    """The largest value on any rank, and the row of `places` that goes with it."""
    best: tuple[float, list[float]] = (-np.inf, [])
    if values.size:
        index = np.argmax(values)
        best = (float(values[index]), places[index].tolist())
    return max(comm.allgather(best))


def wait_for_root(comm: Comm) -> None:
    """A barrier at which the other ranks sleep: MPI's own wait keeps a core busy."""
    if comm.size > 1:
        meeting = comm.Ibarrier()
        while not meeting.Test():
            time.sleep(_NAP if comm.rank else 0)


def only_on_root[T](comm: Comm, work: Callable[[], T], *, long: bool = False) -> T | None:
    """Do `work` on rank 0 and return its result there. Its errors are raised on every rank.

    If the work is `long`, the other ranks sleep meanwhile.
    """
    result, error = None, None
    if comm.rank == 0:
        try:
            result = work()
        except StresstopoError as caught:
            error = caught
    if long:
        wait_for_root(comm)
    if (shared := comm.bcast(error)) is not None:
        raise error or shared
    return result


def from_root[T](comm: Comm, work: Callable[[], T], *, long: bool = False) -> T:
    """Like `only_on_root`, but every rank gets the result."""
    result = only_on_root(comm, work, long=long)
    return comm.bcast(result) if comm.size > 1 else result  # type: ignore[return-value]


def on_each(comm: Comm, work: Callable[[], None]) -> None:
    """Do `work` on every rank. An error on any of them is raised on all."""
    error = None
    try:
        work()
    except StresstopoError as caught:
        error = caught
    for shared in filter(None, comm.allgather(error)):
        raise shared


def gather_sorted(comm: Comm, ids: Indices, values: NDArray[Any]) -> NDArray[Any] | None:
    """Collect the rows of `values` on rank 0, ordered by `ids`, so by no partition."""
    pieces = comm.gather((ids, values)) if comm.size > 1 else [(ids, values)]
    if pieces is None:
        return None
    order = np.argsort(np.concatenate([piece[0] for piece in pieces]), kind="stable")
    return np.concatenate([piece[1] for piece in pieces])[order]


def scatter_sorted(comm: Comm, ids: Indices, values: NDArray[Any] | None) -> NDArray[Any]:
    """Undo `gather_sorted`: hand each rank its rows of rank 0's `values`."""
    wanted = comm.gather(ids)
    pieces = None
    if wanted is not None and values is not None:
        known = np.sort(np.concatenate(wanted))
        pieces = [values[np.searchsorted(known, some)] for some in wanted]
    return comm.scatter(pieces)
