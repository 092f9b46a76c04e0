"""Evaluate and smooth a cubic B-spline on a lattice, by the kernels in spline.c."""

from math import prod
from pathlib import Path

import numpy as np

from app.arrays import Floats
from app.runtime import native

_SOURCE = Path(__file__).with_suffix(".c")


def spline_values(coefficients: Floats, places: Floats) -> Floats:
    """The values at rows of lattice coordinates. Outside, the outermost layer goes on."""
    values, shape = np.empty(len(places)), np.array(coefficients.shape, dtype=np.int64)
    places, coefficients = (np.ascontiguousarray(one, float) for one in (places, coefficients))
    native.load(_SOURCE, DIM=len(shape)).evaluate(len(places), places, shape, coefficients, values)
    return values


def averaged(values: Floats, side: float) -> Floats:
    """Each value with that share of both its neighbors, along one axis after another."""
    kernels, shape = native.load(_SOURCE, DIM=values.ndim), values.shape
    values = np.ascontiguousarray(values, float)
    for axis, length in enumerate(shape):
        result = np.empty(shape)
        kernels.average(prod(shape[:axis]), length, prod(shape[axis + 1 :]), side, values, result)
        values = result
    return values
