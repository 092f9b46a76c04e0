"""Polylines that stand for smooth curves."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.part.space.level import low_pass

TURN = np.radians(1.5)
"""The turn from one segment of a curve to the next. Each kink adds about as much stress."""
_LEEWAY = 0.3
"""How far the outline may leave the contour to be fair, in cells."""


@dataclass(frozen=True)
class Piece:
    """A stretch of the outline with no corner in it. The material is on its left."""

    points: Floats
    sources: Indices
    """For each segment, the design space's boundary facet that it lies on, or -1."""

    @cached_property
    def stations(self) -> Floats:
        """The length up to each point."""
        return stations(self.points)

    @cached_property
    def spline(self) -> CubicSpline:
        """The position at any length."""
        return CubicSpline(self.stations, self.points)

    @property
    def is_straight(self) -> bool:
        chord = np.linalg.norm(self.points[-1] - self.points[0])
        return bool(self.stations[-1] - chord <= 1e-10 * chord)


def stations(points: Floats) -> Floats:
    """The length along a polyline up to each of its points."""
    return np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])


def turning(before: Floats, after: Floats) -> Floats:
    """The angle from one direction to the next, positive to the left."""
    cross = before[..., 0] * after[..., 1] - before[..., 1] * after[..., 0]
    return np.arctan2(cross, np.sum(before * after, axis=-1))


def ring_turning(ring: Floats) -> Floats:
    """The turn at each point of a ring, whose first point is not repeated."""
    ahead = np.roll(ring, -1, axis=0) - ring
    return turning(np.roll(ahead, 1, axis=0), ahead)


def divide(along: Floats, sizes: Floats, *, least: int = 1) -> Floats:
    """Stations from the first of `along` to the last, spaced as `sizes` asks at each."""
    count = np.concatenate([[0], np.cumsum(np.diff(along) * (1 / sizes[1:] + 1 / sizes[:-1]) / 2)])
    steps = max(least, int(np.ceil(count[-1] - 1e-6)))
    return np.interp(np.linspace(0, count[-1], steps + 1), count, along)


def smooth_ring(closed: Floats, detail: float, fixed: KDTree) -> Floats:
    """A ring without the ripples that cells leave, sampled by its curvature.

    Args:
        closed: The ring, with its first point repeated.
        detail: The size of a cell.
        fixed: Points near which only the shortest ripples may be taken out.
    """
    along = stations(closed)
    even = np.linspace(0, along[-1], max(32, int(8 * along[-1] / detail)) + 1)
    ring = np.column_stack([np.interp(even[:-1], along, axis) for axis in closed.T])
    width = min(0.8 * detail, along[-1] / 10) / even[1]
    ring = low_pass(ring, partial(_blur, width=width))
    free = fixed.query(ring, distance_upper_bound=3 * detail)[0] > 2.5 * detail
    ring += _long_ripples(ring, width, _LEEWAY * detail) * _blur(free * 1.0, width)[:, None]
    turn = ndimage.maximum_filter1d(np.abs(ring_turning(ring)), 5, mode="wrap")
    sizes = np.clip(even[1] * TURN / (turn + 1e-12), 0.06 * detail, 0.5 * detail)
    spline = CubicSpline(even, np.vstack([ring, ring[:1]]), bc_type="periodic")
    return spline(divide(even, np.append(sizes, sizes[0]), least=8)[:-1])


def _long_ripples(ring: Floats, width: float, leeway: float) -> Floats:
    """The shift that irons out the waves of a slanted edge, but moves no corner past `leeway`."""
    shift = low_pass(ring, partial(_blur, width=3.5 * width)) - ring
    size = ndimage.maximum_filter1d(np.linalg.norm(shift, axis=1), int(4 * width) | 1, mode="wrap")
    return shift * _blur(1 / np.hypot(1, size / leeway), 2 * width)[:, None]


def _blur(values: Floats, width: float) -> Floats:
    return ndimage.gaussian_filter1d(values, width, axis=0, mode="wrap")


def fair_stations(closed: Floats, step: float) -> Floats:
    """An evenly sampled ring, with its first point repeated, sampled anew by its curvature."""
    along = stations(closed)
    turn = ndimage.maximum_filter1d(np.abs(ring_turning(closed[:-1])), 5, mode="wrap")
    sizes = np.clip(along[1] * TURN / (turn + 1e-12), 0.06 * step, step)
    spline = CubicSpline(along, np.vstack([closed[:-1], closed[:1]]), bc_type="periodic")
    return spline(divide(along, np.append(sizes, sizes[0]), least=8))
