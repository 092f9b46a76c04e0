"""The names of a run's files, and how each is written so that it is never seen half done."""

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from app.errors import OutputError

CASE = "case.toml"
CHECKPOINT = "checkpoint.npz"
HISTORY = "history.csv"
MARKS = "marks.json"
OWN_MESH = "dolfinx-mesh.msh"
PARAVIEW = "open_in_paraview.py"
PICTURE = "picture.png"
REPORT = "report.html"
RESULT = "result.vtu"
SERIES = "series.pvd"
FRAMES = "series"
SNAPSHOTS = "snapshots"
SNAPSHOT_CHART = "snapshots.png"
SUMMARY = "summary.json"

PARTIAL = ".partial"
"""The suffix of a file that is being written."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal, such as a full disk, into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror or error}.") from None


def partial_of(path: Path) -> Path:
    """The name of a file while it is being written."""
    return path.with_name(path.name + PARTIAL)


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is whole.

    Args:
        path: The file to write. Its folder is made if need be.
        durable: Wait for the disk, so that the file also outlives a crash of the machine.
    """
    partial = partial_of(path)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, all or nothing."""
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))


def plain(value: Any) -> Any:
    """The value in JSON's own types. A number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, value: Any) -> None:
    """Write strict JSON, all or nothing."""
    write_text(path, json.dumps(plain(value), indent=2, ensure_ascii=False) + "\n")


def safe_name(text: str) -> str:
    """A user's name for something, as the name of one folder."""
    return re.sub(r"[^\w.+=,-]+", "_", text).lstrip(".-+=")[:100] or "_"
