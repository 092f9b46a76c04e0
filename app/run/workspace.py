"""A run's hold on its output directory, from the first check to the saved case."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from app import parallel
from app.case.load import dump_case
from app.case.model import Case
from app.errors import InputError
from app.output import files
from app.output.directory import HEADER, Lock, check_run, clear_run
from app.parallel import Comm


def check_directory(directory: Path, case: Case, *, overwrite: bool, resume: bool | None) -> None:
    """Refuse a directory in which this case would destroy something. Creates nothing."""
    start = case.design.start
    if start is not None and start.resolve() == directory.resolve():
        raise InputError(
            f"design.start is the output directory {directory}, so the run would replace the "
            "design that it starts from. Choose another --out."
        )
    inputs = [case.mesh.file] if case.mesh.file else []
    check_run(directory, inputs, overwrite=overwrite, resume=resume)


def save_case(directory: Path, case: Case) -> None:
    """Save the resolved case."""
    files.write_text(directory / files.CASE, HEADER + dump_case(case))


@contextmanager
def holding(comm: Comm, directory: Path, case: Case, *, resumed: bool = False) -> Iterator[None]:
    """Lock the directory, clear an earlier run out of it, and save the case. Collective."""

    def take() -> None:
        stack.callback(Lock(directory).release)
        clear_run(directory, keep_progress=resumed)
        save_case(directory, case)

    with ExitStack() as stack:
        parallel.only_on_root(comm, take)
        yield
