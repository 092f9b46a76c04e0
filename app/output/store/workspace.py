"""A run's hold on its output directory, from the first check to the saved case."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from app import parallel
from app.case.load import dump_case
from app.case.model import Case
from app.errors import InputError
from app.output import files
from app.output.store.directory import HEADER, Lock, check_run, clear_run
from app.output.store.own_mesh import save_own_mesh
from app.parallel import Comm

if TYPE_CHECKING:
    from app.mesh.domain import Domain


def check_directory(directory: Path, case: Case, *, overwrite: bool, resume: bool | None) -> None:
    """Refuse a directory in which this case would destroy something. Creates nothing."""
    start = case.design.start
    if start is not None and start.resolve() == directory.resolve():
        raise InputError(
            f"design.start is the output directory {directory}, so the run would replace the "
            "design that it starts from. Choose another --out."
        )
    inputs = [case.mesh.file] if case.mesh.file else []
    parts = resume is not None and case.optimizer.strategy == "auto"
    check_run(directory, inputs, parts=parts, overwrite=overwrite, resume=resume)


def save_case(directory: Path, case: Case) -> None:
    """Save the resolved case."""
    files.write_text(directory / files.CASE, HEADER + dump_case(case))


@contextmanager
def holding(
    comm: Comm, directory: Path, case: Case, own_mesh: "Domain | None", *, resumed: bool = False
) -> Iterator[None]:
    """Lock the directory, clear an earlier run out of it, and save the case. Collective.

    Args:
        comm: The run's communicator.
        directory: The output directory.
        case: The resolved case.
        own_mesh: The mesh, if it came from a script and so is in no file yet.
        resumed: Keep the checkpoint and what led to it.
    """

    def take() -> None:
        stack.callback(Lock(directory).release)
        clear_run(directory, keep_progress=resumed)
        save_case(directory, case)

    with ExitStack() as stack:
        parallel.only_on_root(comm, take)
        if own_mesh is not None:
            save_own_mesh(own_mesh, directory / files.OWN_MESH)
        yield
