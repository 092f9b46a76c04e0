"""Reasons to stop a run early: a signal, the wall-time limit, or the caller's wish."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from types import FrameType

from mpi4py import MPI

from app import parallel
from app.parallel import Comm

SIGNALS = (signal.SIGINT, signal.SIGTERM)

_RESERVE = 0.02  # of the wall time, for start-up and for the last files
_REPEAT = 1.0  # seconds; a launcher can pass on the same Ctrl-C that the terminal delivered


class Stop(IntEnum):
    """Why a run was interrupted. Where ranks differ, the highest wins."""

    CALLBACK = 1
    WALL_TIME = 2
    SIGINT = 3
    SIGTERM = 4


class Watch:
    """Decides after each iteration, alike on all ranks, whether to stop or to checkpoint."""

    def __init__(
        self, comm: Comm, *, started: float, interval: float, wall_time: float | None
    ) -> None:
        self._comm = comm
        self._interval = interval
        self._deadline = started + (1 - _RESERVE) * wall_time if wall_time else None
        self._asked = time.monotonic()
        self._saved = -float("inf")
        self._longest = 0.0
        self._signal: Stop | None = None
        self._signaled = 0.0

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Put off SIGINT and SIGTERM until the iteration is over. A second Ctrl-C gets through."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        earlier = {number: signal.signal(number, self._note) for number in SIGNALS}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _frame: FrameType | None) -> None:
        if self._signal is None:
            self._signal, self._signaled = Stop[signal.Signals(number).name], time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._signaled + _REPEAT:
            raise KeyboardInterrupt

    def decide(self, *, wish: bool) -> tuple[Stop | None, bool]:
        """Whether to stop, and whether a checkpoint is due. Collective."""
        now = time.monotonic()
        self._longest, self._asked = max(self._longest, now - self._asked), now
        # Time must be left for one more iteration, and as much again for the checkpoint.
        late = self._deadline is not None and now + 2 * self._longest > self._deadline
        reason = max(self._signal or 0, Stop.WALL_TIME * late, Stop.CALLBACK * wish)
        votes = parallel.reduce(self._comm, [reason, now - self._saved >= self._interval], MPI.MAX)
        if votes[1]:
            self._saved = now
        return Stop(int(votes[0])) if votes[0] else None, bool(votes[1])
