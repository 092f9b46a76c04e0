"""Evaluate a cubic B-spline on a lattice: compiled, or without a compiler by SciPy."""

import functools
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


@functools.cache
def _kernels(dim: int) -> native.Kernels | None:
    return native.if_built(Path(__file__).with_suffix(".c"), DIM=dim)
