"""CSV files, in which text stays text even when a spreadsheet opens them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.arrays import Floats
from app.output import files

type Row = Mapping[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return files.plain(value)


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write a whole table, all or nothing. A missing value leaves its cell empty."""
    files.write_text(path, _lines([columns, *(map(row.get, columns) for row in rows)]))


def append_row(path: Path, columns: Sequence[str], row: Row) -> None:
    """Add one row and flush it."""
    with files.writing(path), path.open("a", encoding="utf-8") as file:
        file.write(_lines([map(row.get, columns)]))


def as_columns(rows: Sequence[Row]) -> dict[str, Floats]:
    """Rows of numbers as one array for each column, with NaN where a value is missing."""
    return {
        name: np.array(
            [np.nan if row.get(name) in ("", None) else row[name] for row in rows], float
        )
        for name in (rows[0] if rows else ())
    }


def read_columns(path: Path) -> dict[str, Floats]:
    """Read a table of numbers, such as the history."""
    with path.open(encoding="utf-8", newline="") as file:
        return as_columns(list(csv.DictReader(file)))
