"""Let rank 0 run serial code that calls on the other ranks now and then."""

import contextlib
from collections.abc import Callable
from typing import Any

from app import parallel
from app.errors import StresstopoError


class RootDispatcher:
    """Rank 0 leads, and the others sleep until it orders a call."""

    def __init__(self, comm: parallel.Comm) -> None:
        self.comm = comm

    def lead[T](self, work: Callable[[], T], helper: object) -> T | None:
        """Do `work` on rank 0, while the others call `helper`'s methods as ordered. Collective.

        The result is on rank 0, and its errors are raised on every rank.
        """

        def then_dismiss() -> T:
            try:
                result = work()
            except StresstopoError:
                self._pass_on(None)
                raise
            self._pass_on(None)
            return result

        while self.comm.rank and (order := self._pass_on(None)) is not None:
            # Collective code raises on every rank, and rank 0 decides what follows.
            with contextlib.suppress(StresstopoError):
                getattr(helper, order[0])(*order[1])
        return parallel.only_on_root(self.comm, then_dismiss)

    def order(self, method: str, *arguments: Any) -> None:
        """Have the others make a collective call, which rank 0 must then make too."""
        self._pass_on((method, arguments))

    def _pass_on(self, order: tuple[str, tuple[Any, ...]] | None) -> Any:
        parallel.wait_for_root(self.comm)
        return self.comm.bcast(order) if self.comm.size > 1 else order
