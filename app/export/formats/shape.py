"""The file that holds a part's own shape, from which it can be meshed and checked again."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from app.errors import InputError
from app.geometry.spline_field import SplineField

FORMAT_VERSION = 1


def write_shape(path: Path, shape: SplineField) -> None:
    """Write the coefficients of its cubic spline, and the lattice's origin and spacing."""
    with path.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **vars(shape))


def read_shape(path: Path) -> SplineField:
    """Read what `write_shape` wrote."""
    try:
        with np.load(path) as stored:
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} is of a later format. Install a newer stresstopo.")
            return SplineField(stored["origin"], stored["spacing"], stored["coefficients"])
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
        raise InputError(f"{path} is missing or damaged. Run the case again.") from None
