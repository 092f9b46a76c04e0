"""A file that several ranks write, each its own pieces, and that is never seen half done."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO

from app.arrays import Indices
from app.errors import OutputError
from app.output import files
from app.parallel import Comm
from app.runtime.shares import Shares

FEWEST_CELLS = 500_000
"""Rank 0 alone writes the files of a smaller mesh."""


class Ownership:
    """This rank's own cells and nodes, and the runs of them that it stores. Collective.

    Args:
        comm: The ranks.
        cell_ids: The numbers of the own cells, which no partition changes.
        node_ids: Those of the own nodes.
        sign: A file that rank 0 has written. Unless every rank sees it, rank 0 stores all rows.
    """

    def __init__(self, comm: Comm, cell_ids: Indices, node_ids: Indices, sign: Path) -> None:
        self.comm, self._cell_ids, self._node_ids = comm, cell_ids, node_ids
        large = comm.allreduce(len(cell_ids)) >= FEWEST_CELLS
        self._holders = comm.size if large and all(comm.allgather(sign.exists())) else 1

    @cached_property
    def cells(self) -> Shares:
        return Shares(self.comm, self._cell_ids, self._holders)

    @cached_property
    def nodes(self) -> Shares:
        return Shares(self.comm, self._node_ids, self._holders)


class JointFile:
    """What `writing_together` gives. A failure waits for the end, so no rank misses a meeting."""

    def __init__(self, comm: Comm, path: Path) -> None:
        self.comm, self.size = comm, 0
        self.failure: str | None = None
        self.stream: IO[bytes] | None = None
        self._path = path

    def append(self, piece: bytes) -> None:
        """Add every rank's piece, in the order of the ranks. Collective."""
        sizes = self.comm.allgather(len(piece))
        if piece and self.failure is None:
            with self.noting_failure():
                self.stream = self.stream or files.partial_of(self._path).open("r+b")
                self.stream.seek(self.size + sum(sizes[: self.comm.rank]))
                self.stream.write(piece)
        self.size += sum(sizes)

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Remember the system's first refusal."""
        try:
            with files.writing(self._path):
                yield
        except OutputError as error:
            self.failure = self.failure or str(error)

    def raise_failure(self) -> None:
        """Raise any rank's on all. Collective."""
        if failures := [one for one in self.comm.allgather(self.failure) if one]:
            raise OutputError(failures[0])


@contextmanager
def writing_together(comm: Comm, path: Path) -> Iterator[JointFile]:
    """`files.replacing` for all ranks. One that has nothing to add never opens the file."""
    file = JointFile(comm, path)
    with ExitStack() as stack:
        if comm.rank == 0:
            with file.noting_failure():
                file.stream = stack.enter_context(files.replacing(path))
        file.raise_failure()
        try:
            yield file
        finally:
            if comm.rank and file.stream is not None:
                with file.noting_failure(), file.stream:
                    file.stream.flush()
        file.raise_failure()
        with file.noting_failure():
            stack.close()
    file.raise_failure()
