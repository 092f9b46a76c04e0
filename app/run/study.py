"""Many runs in a row. One that fails does not stop the others, and finished ones are kept."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from app import parallel
from app.errors import InputError, StresstopoError
from app.output import files
from app.output.present.entries import Entry
from app.output.store.directory import Lock, check_writable, clear_run, own_file_error
from app.output.store.workspace import check_directory
from app.output.summary import Summary
from app.parallel import Comm
from app.run.driver import Callback, run_optimization
from app.run.saving.resuming import find_checkpoint
from app.runtime import failure
from app.runtime.messages import log

LIGHT_OUTPUT = ["output.picture=false", "output.report=false"]
"""A study has charts of its own, so its runs draw nothing unless `--set` says so."""


def check_study(directory: Path, entries: Sequence[Entry], table: str, *, overwrite: bool) -> None:
    """Refuse, before any run, a study that would destroy something. Creates nothing."""
    if len({one.directory for one in entries}) < len(entries):
        raise InputError("Two runs would share a directory. Give each name and value only once.")
    if (directory / files.CASE).is_file() and (directory / files.SUMMARY).is_file():
        raise InputError(f"{directory} holds a single run. Choose another --out.")
    check_writable(directory)
    if (directory / files.REPORT).exists() and not (directory / table).exists():
        raise own_file_error(directory / files.REPORT)
    for one in entries:
        check_directory(one.directory, one.case, overwrite=overwrite, resume=not overwrite)
        if not overwrite:
            find_checkpoint(one.directory, one.case)


def run_study(
    entries: Sequence[Entry],
    comm: Comm,
    *,
    overwrite: bool,
    progress: Callable[[], AbstractContextManager[Callback | None]],
    save: Callable[[], None],
) -> Summary | None:
    """Fill in each entry's summary or error. Collective.

    Args:
        entries: The runs.
        comm: The ranks that share each run.
        overwrite: Start all runs anew, in place of picking up from what their directories hold.
        progress: Gives the callback for one run.
        save: Called on rank 0 after each run, to write the table.

    Returns:
        The summary of the run at which the study was interrupted, if it was.
    """
    if overwrite:  # all at once, or an interrupted study would later mix old runs with new
        parallel.only_on_root(comm, partial(_clear, entries))
    refused = 0
    for number, entry in enumerate(entries, 1):
        log.info("[%d/%d] %s, %s", number, len(entries), entry.group, entry.label)
        try:
            with progress() as callback:
                summary = run_optimization(
                    entry.case,
                    comm,
                    directory=entry.directory,
                    domain=None,
                    callback=callback,
                    resume=True,
                    overwrite=False,
                    gather=False,
                ).summary
        except Exception as error:
            if not isinstance(error, StresstopoError):
                failure.meet_or_abort(f"Error: {failure.describe(error)}", 1)
            refused += isinstance(error, InputError)
            if refused == len(entries):
                raise
            entry.error = failure.describe(error)
            log.info("It failed: %s", entry.error)
        else:
            if summary["status"] == "interrupted":
                return summary
            entry.summary = summary
        if refused < number:
            parallel.only_on_root(comm, save)
    return None


def _clear(entries: Sequence[Entry]) -> None:
    for entry in entries:
        if entry.directory.is_dir():
            Lock(entry.directory).release()
            clear_run(entry.directory)
