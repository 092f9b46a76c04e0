"""Keep a solid's surface away from the saddles of its spline.

A saddle lies where two faces close in on each other: in a slit, in a hole through a thin web, and
beyond a ridge that is leaving a wall. The spline is nearly level there, so a surface that passes by
is sharp, and ragged after the least change. Long moves take it through the saddle, and short ones
would leave it there.
"""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats
from app.geometry.spline_field import Lattice
from app.meshdata.geometry import distances_within
from app.shape.canvas import BAND
from app.shape.obstacles import depth_in
from app.shape.setting import Setting

_LEVEL = 0.35
"""The slope under which the spline counts as level. It is about 1 on a smooth surface."""
# In lattice steps:
_CLOSE = 0.12
"""The value within which a probe is on the surface; they are half a step apart."""
_RISE, _WIDTH = 0.3, 1.3
"""The height and the deviation of the bump that one pass adds."""
_PASSES = 8


def thickened(shape: Lattice, setting: Setting) -> Lattice:
    """The shape with material added wherever it is level at its surface, until it is not.

    A plane part is left as it is, and so is a porous one, which needs its holes.
    """
    canvas, width = setting.canvas, _WIDTH * setting.canvas.step
    if canvas.dim == 2 or setting.keeps_holes:
        return shape
    for _ in range(_PASSES):
        if not len(places := _level_places(shape, setting)):
            break
        tree, coefficients = KDTree(setting.images.of(places)), shape.coefficients.copy()
        near = canvas.near & (np.abs(coefficients) < BAND * canvas.step)
        distances = distances_within(tree, canvas.points(near), 4 * width)
        coefficients[near] += _RISE * canvas.step * np.exp(-((distances / width) ** 2) / 2)
        shape = canvas.shape(coefficients)
    return shape


def _level_places(shape: Lattice, setting: Setting) -> Floats:
    """Points just behind that surface. A bump on its very tip would draw a ridge out further."""
    canvas, step = setting.canvas, setting.canvas.step
    offsets = step * np.array(list(product((-0.25, 0.25), repeat=canvas.dim)))
    points = canvas.points(canvas.near & (np.abs(shape.coefficients) < step))
    points = (points[:, None] + offsets).reshape(-1, canvas.dim)
    values = shape(points)
    close = np.abs(values) < _CLOSE * step
    points, slopes = points[close], shape.slope(points[close], values[close])
    level = (np.linalg.norm(slopes, axis=1) < _LEVEL) & (canvas.at(canvas.inside, points) > 0.1)
    places = points[level] + step * slopes[level] / _LEVEL
    return places[depth_in(setting.obstacles.void, places, 2 * step) < -step]
