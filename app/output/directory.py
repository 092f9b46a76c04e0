"""The rules of an output directory: nothing in it is lost unless the user asks."""

import errno
import fcntl
import itertools
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from app.errors import InputError
from app.output import files
from app.output.summary import read_summary

HEADER = "# Written by stresstopo: the case as it ran, with every default filled in.\n"
"""The first line of a saved case, which tells it from a user's own `case.toml`."""

_RUN_FILES = (
    files.SUMMARY,
    files.CHECKPOINT,
    files.RESULT,
    files.HISTORY,
    files.SERIES,
    files.MARKS,
    files.PICTURE,
    files.SNAPSHOT_CHART,
    files.REPORT,
    files.PARAVIEW,
    *(f"part.{kind}" for kind in ("stl", "3mf", "vtu", "inp", "dxf", "step", "npz")),
)
_PROGRESS = (
    files.CASE,
    files.CHECKPOINT,
    files.HISTORY,
    files.SERIES,
    files.FRAMES,
    files.SNAPSHOTS,
    "part.stl",
    "part.npz",
)
_LOCK_WAIT = 5.0  # seconds; the ranks of a killed run can outlive their launcher briefly


def run_files(directory: Path) -> list[Path]:
    """The files there that a run wrote or would write over, the saved case last."""
    names = list(_RUN_FILES)
    with suppress(InputError):
        names += read_summary(directory).get("files", {}).values()
    found = [directory / name for name in dict.fromkeys(names) if name != files.CASE]
    for folder in (files.FRAMES, files.SNAPSHOTS):
        found += directory.glob(f"{folder}/iteration-*.vtu")
    found.append(directory / files.CASE)
    root = directory.resolve()
    return [path for path in found if path.is_file() and root in path.resolve().parents]


def check_writable(directory: Path) -> None:
    """Refuse a directory that cannot be made or written to. Creates nothing."""
    existing = next(p for p in (directory, *directory.absolute().parents) if os.path.lexists(p))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a directory. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {existing}: it is read-only. Choose another --out.")


def check_free(directory: Path, names: Iterable[str], *, overwrite: bool) -> None:
    """Refuse to write files with these names over earlier ones, unless asked to."""
    check_writable(directory)
    taken = [name for name in names if (directory / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"{directory} already holds {taken[0]}. "
            "Add --overwrite to replace it, or choose another --out."
        )


def check_run(
    directory: Path, inputs: Iterable[Path], *, overwrite: bool, resume: bool | None
) -> None:
    """Refuse a directory in which a run would destroy something. Creates nothing.

    Args:
        directory: Where the run is to be written.
        inputs: Files that the run reads.
        overwrite: An earlier run may be replaced.
        resume: An earlier run may be continued. None if the command cannot do that.
    """
    check_writable(directory)
    saved = directory / files.CASE
    if saved.is_file() and not saved.read_bytes().startswith(HEADER.encode()):
        raise InputError(f"A run would write over your own {saved}. Choose another --out.")
    found = run_files(directory)
    if found and not (overwrite or (resume and saved.is_file())):
        what = "an earlier run" if saved.is_file() else f"{found[0].name}, which a run writes"
        offer = "--resume to go on with it, " if resume is False and saved.is_file() else ""
        raise InputError(
            f"{directory} holds {what}. "
            f"Add {offer}--overwrite to replace it, or choose another --out."
        )
    for path in {path.resolve() for path in found} & {path.resolve() for path in inputs}:
        raise InputError(f"The run reads {path} and would write over it. Choose another --out.")


def clear_run(directory: Path, *, keep_progress: bool = False) -> None:
    """Remove an earlier run's files, or only its final ones, and leave everything else."""
    with files.writing(directory):
        for path in run_files(directory):
            if not (keep_progress and path.relative_to(directory).parts[0] in _PROGRESS):
                path.unlink()


def set_aside(directory: Path) -> Path:
    """Rename a directory to the first free name of `NAME.1`, `NAME.2` and so on."""
    names = (directory.with_name(f"{directory.name}.{number}") for number in itertools.count(1))
    with files.writing(directory):
        return directory.rename(next(name for name in names if not name.exists()))


class Lock:
    """Makes a directory and keeps other runs out of it, for as long as this process lives."""

    def __init__(self, directory: Path) -> None:
        try:
            directory.mkdir(parents=True, exist_ok=True)
            self._handle = os.open(directory, os.O_RDONLY)
        except OSError as error:
            raise InputError(
                f"Cannot write to {directory}: {error.strerror}. Choose another --out."
            ) from None
        deadline = time.monotonic() + _LOCK_WAIT
        while not self._try():
            if time.monotonic() > deadline:
                self.release()
                raise InputError(
                    f"Another run is writing to {directory}. Wait for it, or choose another --out."
                )
            time.sleep(0.1)

    def _try(self) -> bool:
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno != errno.EWOULDBLOCK  # some cluster file systems have no locks
        return True

    def release(self) -> None:
        """Let other runs in."""
        os.close(self._handle)
