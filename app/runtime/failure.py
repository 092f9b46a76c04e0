"""End all ranks with one message, whether one of them failed or all did."""

import os
import sys
import time
import traceback
from functools import cache
from types import TracebackType
from typing import NoReturn

from mpi4py import MPI

from app.errors import StresstopoError
from app.parallel import Comm

_PATIENCE = 3.0  # seconds that a failed rank waits to see whether the others fail too
_TRACEBACK = "STRESSTOPO_TRACEBACK"


@cache
def channel() -> Comm:
    """A communicator that only failures use. The first call is collective."""
    return MPI.COMM_WORLD.Dup()


def describe(error: BaseException) -> str:
    """What the user is told of an error."""
    if os.environ.get(_TRACEBACK):
        return "".join(traceback.format_exception(error)).rstrip()
    if isinstance(error, StresstopoError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer cells, or more machines."
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"Unexpected {type(error).__name__} at {frame.filename}:{frame.lineno}: {error}\n"
        f"Set {_TRACEBACK}=1 to see the traceback."
    )


def meet_or_abort(message: str, code: int) -> None:
    """Return if every rank has failed. Otherwise print one message and end the whole job.

    The ranks that did not fail are waiting in some collective call, and only an abort frees them.
    """
    comm = channel()
    if comm.size == 1:
        return
    # Each failed rank tells those above it, so the lowest is the one that hears nothing.
    notes = [comm.Isend(b"", rank) for rank in range(comm.rank + 1, comm.size)]
    meeting, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        if meeting.Test():
            for rank in range(comm.rank):
                comm.Recv(bytearray(), rank)
            MPI.Request.Waitall(notes)
            return
        time.sleep(0.01)
    if comm.Iprobe():
        time.sleep(2 * _PATIENCE)
    elif message:
        print(f"{message}\nThis happened on rank {comm.rank} of {comm.size}.", file=sys.stderr)
    _abort(code)


def _abort(code: int) -> NoReturn:
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.3)  # the launcher drops output that it has not passed on yet
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
    MPI.COMM_WORLD.Abort(code)


def guard_script(comm: Comm) -> None:
    """Make an uncaught exception in a user's script end all ranks, not hang them. Collective."""
    if comm.size > 1 and comm.size == MPI.COMM_WORLD.size:
        channel()
        if sys.excepthook is sys.__excepthook__:
            sys.excepthook = _uncaught


def _uncaught(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    meet_or_abort("".join(traceback.format_exception(kind, error, trace)).rstrip(), 1)
    if MPI.COMM_WORLD.rank == 0:
        sys.__excepthook__(kind, error, trace)
