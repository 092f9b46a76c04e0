"""Turn an outcome into a result, and write that result's files."""

import json
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from app.case.model import Case
from app.errors import Note, OutputError
from app.mesh.domain import Domain
from app.mesh.fields import gathered
from app.output import files, verdict
from app.output.marks import Mark
from app.output.result import Result
from app.output.summary import Summary, stamped, write_summary
from app.output.tables import Row, as_columns
from app.output.vtu import write_vtu
from app.output.workspace import save_case
from app.part.result import CheckedPart
from app.run.outcome import Outcome
from app.runtime import parallel
from app.runtime.parallel import Comm


def collect(
    case: Case, domain: Domain, outcome: Outcome, *, started: float, rows: Sequence[Row] = ()
) -> Result:
    """Gather an outcome on rank 0. Collective."""
    whole = gathered(domain, outcome.fields)
    seconds = domain.comm.bcast(time.monotonic() - started)
    about = {"name": case.name} | ({"units": case.units} if case.units else {})
    notes = [one for one in outcome.warnings if isinstance(one, Note)]
    remarks = {
        "warnings": [one for one in outcome.warnings if one not in notes],
        "notes": [str(one) for one in (*notes, verdict.material_note(case)) if one],
    }
    summary = stamped(about | outcome.summary | remarks | {"seconds": seconds, "files": {}})
    return Result(case, summary, as_columns(rows), domain.gather(), whole.cell, whole.point)


def publish(
    comm: Comm,
    directory: Path,
    result: Result,
    *,
    marks: list[Mark],
    part: CheckedPart | None = None,
    progress: Callable[[Path], None] | None = None,
) -> Result:
    """Write a result's files. If the directory fails, save them elsewhere and say so. Collective.

    Args:
        comm: The run's communicator.
        directory: Where the files go.
        result: What to write.
        marks: On rank 0, its supports and loads.
        part: Its checked part, if it has one.
        progress: Collective; writes the history and checkpoint into a directory.
    """

    def write(target: Path) -> Summary:
        if progress is not None:
            progress(target)
        return parallel.from_root(comm, partial(_write, target, result, marks, part), long=True)

    try:
        return replace(result, summary=write(directory), directory=directory)
    except OutputError as error:
        try:
            rescue = parallel.from_root(comm, partial(_rescue_directory, result.case))
            write(rescue)
        except OutputError:
            raise OutputError(f"{error} Free some space, and go on with --resume.") from None
        raise OutputError(f"{error} The results were saved in {rescue} instead.") from None


def _rescue_directory(case: Case) -> Path:
    with files.writing(Path("a temporary directory")):
        directory = Path(tempfile.mkdtemp(prefix="stresstopo-"))
    save_case(directory, case)
    return directory


def _write(directory: Path, result: Result, marks: list[Mark], part: CheckedPart | None) -> Summary:
    """Write the summary last: it is the sign that a directory is complete."""
    from app.output.presentation import present

    assert result.mesh is not None
    write_vtu(directory / files.RESULT, result.mesh, cell=result.cell_data, point=result.point_data)
    files.write_text(directory / files.MARKS, json.dumps(marks))
    names = {
        "result": files.RESULT,
        "case": files.CASE,
        "series": files.SERIES,
        "history": files.HISTORY,
        "checkpoint": files.CHECKPOINT,
    }
    listed = {key: name for key, name in names.items() if (directory / name).exists()}
    summary, warnings = dict(result.summary), list(result.summary["warnings"])
    if part is not None:
        from app.part.export import hand_over

        known = len(part.warnings)
        hurried = result.summary["status"] == "interrupted"
        names, summary["part"] = hand_over(part, result.case, directory, hurried=hurried)
        listed |= names
        warnings += part.warnings[known:]
    summary |= {"files": listed, "warnings": warnings}
    summary = present(directory, result.case, summary)
    write_summary(directory, summary)
    return summary
