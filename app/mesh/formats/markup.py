"""What the XML formats share."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from app.errors import InputError


def parse(path: Path, text: str, kind: str) -> Element:
    """The root element. Entities and includes that name other files are not followed."""
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        line = getattr(error, "position", (1,))[0]
        reason = str(error).partition(":")[0]
        message = f"this is no complete {kind} file ({reason}). Export it again."
        raise InputError(f"{path}, line {line}: {message}") from None


def numbers(text: str, *, whole: bool) -> NDArray[Any]:
    """Numbers that are written out. Raises ValueError for anything else."""
    values = np.array(text.split(), dtype=float)
    if whole and not (np.abs(values) < 2**63).all():
        raise ValueError("a whole number is out of range")
    return values.astype(np.int64) if whole else values
