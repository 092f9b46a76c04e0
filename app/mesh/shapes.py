"""Which points lie inside a geometric selection."""

import numpy as np

from app.arrays import Floats, Mask
from app.case.sections.where import Ball, Box, Polygon


def inside(shape: Box | Ball | Polygon, points: Floats, tolerance: float) -> Mask:
    """The points in the shape or within `tolerance` of it."""
    if isinstance(shape, Box):
        return _in_box(shape, points, tolerance)
    if isinstance(shape, Ball):
        return _in_ball(shape, points, tolerance)
    return _in_polygon(shape, points, tolerance)


def _in_box(box: Box, points: Floats, tolerance: float) -> Mask:
    found = np.ones(len(points), dtype=bool)
    for axis, (lower, upper) in box.spans.items():
        found &= (points[:, axis] >= lower - tolerance) & (points[:, axis] <= upper + tolerance)
    return found


def _in_ball(ball: Ball, points: Floats, tolerance: float) -> Mask:
    offsets = points - np.array(ball.center)
    if ball.axis is not None:
        axis = np.array(ball.axis) / np.linalg.norm(ball.axis)
        offsets -= np.outer(offsets @ axis, axis)
    return np.linalg.norm(offsets, axis=1) <= ball.radius + tolerance


def _in_polygon(polygon: Polygon, points: Floats, tolerance: float) -> Mask:
    import shapely

    area = shapely.make_valid(shapely.Polygon(polygon.polygon)).buffer(tolerance)
    return shapely.intersects_xy(area, points[:, 0], points[:, 1])
