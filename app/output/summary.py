"""Write and read `summary.json`."""

import json
from pathlib import Path
from typing import Any

from app.errors import InputError
from app.output import files
from app.version import VERSION

FORMAT_VERSION = 1

type Summary = dict[str, Any]


def stamped(summary: Summary) -> Summary:
    """The summary in plain types, headed by the versions of the format and the program."""
    return files.plain({"format_version": FORMAT_VERSION, "version": VERSION} | summary)


def write_summary(directory: Path, summary: Summary) -> None:
    """Save the summary."""
    files.write_json(directory / files.SUMMARY, summary)


def read_summary(directory: Path) -> Summary:
    """The summary of the run in a directory."""
    path = directory / files.SUMMARY
    try:
        summary = json.loads(path.read_bytes())
        version = int(summary["format_version"])
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the output directory of a finished run."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a summary that stresstopo wrote.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this stresstopo reads up to "
            f"{FORMAT_VERSION}. Install a newer one."
        )
    return summary
