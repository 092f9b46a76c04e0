"""Evaluate and smooth a cubic B-spline on a lattice: compiled, or without a compiler by SciPy."""

import functools
from math import prod
from pathlib import Path

import numpy as np
from scipy import ndimage

from app.arrays import Floats
from app.runtime import native


def spline_values(coefficients: Floats, places: Floats) -> Floats:
    """The values at rows of lattice coordinates. Outside, the outermost layer goes on."""
    if (kernels := _kernels(coefficients.ndim)) is None:
        return ndimage.map_coordinates(coefficients, places.T, mode="nearest", prefilter=False)
    values, shape = np.empty(len(places)), np.array(coefficients.shape, dtype=np.int64)
    places, coefficients = (np.ascontiguousarray(one, float) for one in (places, coefficients))
    kernels.evaluate(len(places), places, shape, coefficients, values)
    return values


def averaged(values: Floats, side: float) -> Floats:
    """Each value with that share of both its neighbors, along one axis after another."""
    kernels, shape = _kernels(values.ndim), values.shape
    values = np.ascontiguousarray(values, float)
    for axis, length in enumerate(shape):
        result = np.empty(shape)
        if kernels is None:
            ndimage.correlate1d(values, [side, 1 - 2 * side, side], axis, result, "nearest")
        else:
            kernels.average(
                prod(shape[:axis]), length, prod(shape[axis + 1 :]), side, values, result
            )
        values = result
    return values


@functools.cache
def _kernels(dim: int) -> native.Kernels | None:
    return native.if_built(Path(__file__).with_suffix(".c"), DIM=dim)
