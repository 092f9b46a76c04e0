"""The logger through which a run speaks. Only the job's first rank is heard."""

import logging
from collections.abc import Iterable

from mpi4py import MPI

from app.errors import Note

log = logging.getLogger("stresstopo")
log.addFilter(lambda _record: MPI.COMM_WORLD.rank == 0)


def announce(sentences: Iterable[str]) -> None:
    """Log each note as information, and each other sentence as a warning."""
    for sentence in sentences:
        log.log(logging.INFO if isinstance(sentence, Note) else logging.WARNING, sentence)
