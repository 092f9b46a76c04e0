"""The rules of an output directory: nothing in it is lost unless the user asks."""

import errno
import fcntl
import itertools
import os
import time
from collections.abc import Iterable
from pathlib import Path

from app.errors import InputError
from app.output import files
from app.output.summary import read_summary

HEADER = "# Written by stresstopo: the case as it ran, with every default filled in.\n"
"""The first line of a saved case, which tells it from a user's own `case.toml`."""

_PROGRESS = (files.CHECKPOINT, files.HISTORY, files.SERIES)
_CLOSING = (files.MARKS, files.PICTURE, files.SNAPSHOT_CHART, files.REPORT, files.PARAVIEW)
"""What a run writes after `result.vtu`, in that order, and before its summary."""
_BEST_SO_FAR = ("part.stl", "part.npz")
_PARTS = (*_BEST_SO_FAR, *(f"part.{kind}" for kind in ("3mf", "vtu", "inp", "dxf", "step")))
_LOCK_WAIT = 5.0  # seconds; the ranks of a killed run can outlive their launcher briefly


def run_files(directory: Path) -> list[Path]:
    """The files there that a run has written, the saved case last.

    Its summary lists them. Of a run that was killed, they are those that it had come to.
    """
    saved = directory / files.CASE
    if not (saved.is_file() and saved.read_bytes().startswith(HEADER.encode())):
        return []
    shaped, closing = ((directory / name).exists() for name in (_BEST_SO_FAR[1], _CLOSING[0]))
    try:
        names = [files.MARKS, *read_summary(directory).get("files", {}).values()]
    except InputError:
        names = [*_PROGRESS, files.RESULT, *_CLOSING * closing, *_PARTS * (shaped and closing)]
    names = [files.SUMMARY, *names, *_BEST_SO_FAR * shaped]
    found = [directory / name for name in dict.fromkeys(names) if name != files.CASE]
    root = directory.resolve()
    found += [*_frames(directory), saved]
    return [path for path in found if path.is_file() and root in path.resolve().parents]


def foreign_files(directory: Path, *, parts: bool) -> list[Path]:
    """Those that a run would write over, and that none has written. It may write `parts` too."""
    names = (files.CASE, files.SUMMARY, files.RESULT, *_PROGRESS, *_CLOSING, *_PARTS * parts)
    taken, own = [*(directory / name for name in names), *_frames(directory)], run_files(directory)
    return [path for path in taken if path.is_file() and path not in own]


def own_file_error(path: Path) -> InputError:
    """The refusal to replace a file that no run has written."""
    return InputError(
        f"A run would write over your own {path}, and not even --overwrite lets it. "
        "Move that file, or choose another --out."
    )


def _frames(directory: Path) -> list[Path]:
    folders = (files.FRAMES, files.SNAPSHOTS)
    return [path for folder in folders for path in directory.glob(f"{folder}/iteration-*.vtu")]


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
    directory: Path, inputs: Iterable[Path], *, parts: bool, overwrite: bool, resume: bool | None
) -> None:
    """Refuse a directory in which a run would destroy something. Creates nothing.

    Args:
        directory: Where the run is to be written.
        inputs: Files that the run reads.
        parts: The run writes a part.
        overwrite: An earlier run may be replaced.
        resume: An earlier run may be continued. None if the command cannot do that.
    """
    check_writable(directory)
    for path in foreign_files(directory, parts=parts):
        raise own_file_error(path)
    found = run_files(directory)
    if found and not (overwrite or resume):
        offer = "--resume to go on with it, " if resume is False else ""
        raise InputError(
            f"{directory} holds an earlier run. "
            f"Add {offer}--overwrite to replace it, or choose another --out."
        )
    for path in {path.resolve() for path in found} & {path.resolve() for path in inputs}:
        raise InputError(f"The run reads {path} and would write over it. Choose another --out.")


def clear_run(directory: Path, *, keep_progress: bool = False) -> None:
    """Remove an earlier run's files, or only its final ones, and leave everything else."""
    shaped = (directory / _BEST_SO_FAR[1]).exists()
    progress = (files.CASE, files.FRAMES, files.SNAPSHOTS, *_PROGRESS, *_BEST_SO_FAR * shaped)
    with files.writing(directory):
        for path in run_files(directory):
            if not (keep_progress and path.relative_to(directory).parts[0] in progress):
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
