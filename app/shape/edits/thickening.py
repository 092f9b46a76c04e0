"""Add material where steps would be slow to: around a lasting hot spot, and at saddles.

A saddle of the spline lies where two faces close in on each other: in a slit, in a hole through a
thin web, and beyond a ridge that is leaving a wall. The spline is nearly level there, so a surface
that passes by is sharp, and ragged after the least change. Long moves take it through the saddle,
and short ones would leave it there.
"""

from itertools import product

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import distances_within
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.grid import BAND
from app.shape.levelset.volumes import depth_in

_LEVEL = 0.35
"""The slope under which the spline counts as level. It is about 1 on a smooth surface."""
# In lattice steps:
_CLOSE = 0.12
"""The value within which a probe is on the surface; they are half a step apart."""
_RISE, _WIDTH = 0.3, 1.3
"""The height and the deviation of the bump that one pass adds."""
_PASSES = 8


def reinforced(
    shape: SplineField, spots: Floats, depth: float, context: ShapeContext
) -> SplineField:
    """The shape, thicker by so many lattice steps at those spots, and fading over thrice that."""
    if not len(spots):
        return shape
    grid, values = context.grid, shape.coefficients.copy()
    beyond = ndimage.distance_transform_edt(~(grid.filled(shape) & grid.inside))[grid.near] - 0.5
    away = KDTree(context.images.of(spots)).query(grid.points(grid.near))[0] / grid.step
    grown = (depth * np.exp(-((away / (3 * depth)) ** 2)) - beyond).clip(-BAND, BAND) * grid.step
    values[grid.near] = np.where(
        away < 6 * depth, np.maximum(values[grid.near], grown), values[grid.near]
    )
    values = context.images.filled(values)
    return grid.settled(grid.blended(shape, context.obstacles.imposed(values)).coefficients)


def thickened(shape: SplineField, context: ShapeContext) -> SplineField:
    """The shape with material added wherever it is level at its surface, until it is not.

    A plane part and terraces are left as they are, and so is a porous one, which needs its holes.
    """
    grid, width = context.grid, _WIDTH * context.grid.step
    if grid.dim == 2 or context.keeps_holes or context.terraces:
        return shape
    for _ in range(_PASSES):
        if not len(places := _level_places(shape, context)):
            break
        tree, coefficients = KDTree(context.images.of(places)), shape.coefficients.copy()
        near = grid.near & (np.abs(coefficients) < BAND * grid.step)
        distances = distances_within(tree, grid.points(near), 4 * width)
        coefficients[near] += _RISE * grid.step * np.exp(-((distances / width) ** 2) / 2)
        shape = grid.shape(coefficients)
    return shape


def _level_places(shape: SplineField, context: ShapeContext) -> Floats:
    """Points just behind that surface. A bump on its very tip would draw a ridge out further."""
    grid, step = context.grid, context.grid.step
    offsets = step * np.array(list(product((-0.25, 0.25), repeat=grid.dim)))
    points = grid.points(grid.near & (np.abs(shape.coefficients) < step))
    points = (points[:, None] + offsets).reshape(-1, grid.dim)
    values = shape(points)
    close = np.abs(values) < _CLOSE * step
    points, slopes = points[close], shape.slope(points[close], values[close])
    level = (np.linalg.norm(slopes, axis=1) < _LEVEL) & (grid.at(grid.inside, points) > 0.1)
    places = points[level] + step * slopes[level] / _LEVEL
    return places[depth_in(context.obstacles.void, places, 2 * step) < -step]
