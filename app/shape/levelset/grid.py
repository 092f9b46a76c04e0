"""The lattice on which a shape is a signed distance, positive in the material.

A shape is a cubic spline, so its surface is smooth and never intersects itself. The part is its
share of the design space.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask, distinct
from app.geometry.spline import averaged
from app.geometry.spline_field import SplineField
from app.meshdata.data import MeshData
from app.meshdata.geometry import unit
from app.part.rules.shape import Shape
from app.part.space.design_space import DesignSpace

# In lattice steps:
BAND = 4.0
"""Further from its surface, a shape's value is constant."""
_MARGIN = 6
_BEHIND = 2.5
"""How far the surface is kept behind the walls of the design space."""
_CORRECTIONS = {2: 12, 3: 6}
"""Each brings a fit closer to the surface; what is left out is ripples of a few steps."""

type Motion = Callable[[Floats, Floats], tuple[Mask, Floats]]
"""From points of a surface and their normals: which belong to the part, and how far those move."""


class LevelSetGrid:
    """Evenly spaced points, of which those `inside` lie in the design space."""

    def __init__(self, origin: Floats, step: float, inside: Mask) -> None:
        self.origin, self.step, self.inside = origin, step, inside
        self.size, self.dim = inside.shape, inside.ndim

    @classmethod
    def over(cls, points: Floats, step: float) -> Self:
        """One around those points, with nothing inside yet."""
        lower, upper = points.min(axis=0), points.max(axis=0)
        # An even count around the middle: no point lies on a plane of symmetry.
        size = 2 * (np.ceil((upper - lower) / 2 / step).astype(int) + _MARGIN)
        return cls((lower + upper) / 2 - step * (size - 1) / 2, step, np.zeros(size, dtype=bool))

    @classmethod
    def around(cls, space: DesignSpace, step: float) -> Self:
        """That of a design space."""
        empty = cls.over(space.points, step)
        return cls(empty.origin, step, empty.covered_by(space.mesh))

    @cached_property
    def near(self) -> Mask:
        """The points inside, and those just behind the walls."""
        return self._outside[0]

    @property
    def _nearest(self) -> Indices:
        return self._outside[1]

    @cached_property
    def _outside(self) -> tuple[Mask, Indices]:
        depth, nearest = ndimage.distance_transform_edt(~self.inside, return_indices=True)
        return depth <= _BEHIND + 0.5, nearest

    def points(self, chosen: Mask) -> Floats:
        """The coordinates of those points."""
        return self.origin + self.step * np.argwhere(chosen)

    def covered_by(self, mesh: MeshData) -> Mask:
        """The points that lie in a mesh."""
        covered, corners = np.zeros(self.size, dtype=bool), mesh.points[distinct(mesh.cells)]
        first = np.floor((corners.min(axis=0) - self.origin) / self.step).astype(int).clip(0)
        last = np.ceil((corners.max(axis=0) - self.origin) / self.step).astype(int) + 1
        covered[tuple(map(slice, first, last))] = True
        covered[covered] = Shape(mesh, self.step).contains(self.points(covered))
        return covered

    def at(self, values: Floats | Mask, points: Floats) -> Floats:
        """Values on the lattice, interpolated."""
        where = ((points - self.origin) / self.step).T
        numbers = values.view(np.uint8) if values.dtype == bool else values
        return ndimage.map_coordinates(numbers, where, float, order=1, mode="nearest")

    def shape(self, coefficients: Floats) -> SplineField:
        """The shape that has these coefficients."""
        return SplineField(self.origin, np.full(self.dim, self.step), coefficients)

    def smoothed(self, values: Floats) -> SplineField:
        """The shape that fills about the points whose values are positive."""
        return self.settled(blurred(values))

    def settled(self, coefficients: Floats) -> SplineField:
        """The signed distance from the surface that these have."""
        return self.moved(self.shape(coefficients), self._standing)

    def closed(self, values: Floats, radius: float, shadows: Sequence[Mask] = ()) -> Floats:
        """Values with the void filled that a ball of so many steps cannot reach.

        With `shadows`, the ball must also keep out of one of those.
        """
        material = (values > 0) & self.inside
        if not material.any():
            return values
        beyond = [_beyond_balls(material | one, radius) for one in shadows or [material]]
        fuller = blurred(np.minimum(np.min(beyond, axis=0), BAND)) * self.step
        # A ball is centered on the lattice's points only, so it cannot quite follow any surface.
        slack = self.step * float(np.clip(radius / 10, 0.3, 1.2))
        gaps = ndimage.maximum_filter(self.inside & (values < 0) & (fuller > slack), 5)
        return np.where(gaps, np.maximum(values, fuller), values)

    def shadow(self, material: Mask, side: Floats) -> Mask:
        """The points from which a line toward that side meets the material."""
        shadow, places = np.zeros_like(material), np.argwhere(material)
        # Only the material's back casts it.
        places = places[ndimage.binary_erosion(material)[material] == 0]
        for length in np.arange(0.0, float(np.abs(side) @ self.size), 1 / np.abs(side).max()):
            behind = places - np.rint(length * side).astype(int)
            within = ((behind >= 0) & (behind < self.size)).all(axis=1)
            shadow[tuple(behind[within].T)], places = True, places[within]
        return shadow | material

    def blended(self, shape: SplineField, values: Floats) -> SplineField:
        """The shape, changed smoothly toward these values."""
        return self.shape(shape.coefficients + blurred(values - shape.coefficients))

    @staticmethod
    def spread(values: Floats) -> Floats:
        """The values, blurred with a variance of 1.5 square steps."""
        return blurred(blurred(blurred(values)))

    @cached_property
    def roominess(self) -> Floats:
        """The design space, `spread`."""
        return self.spread(1.0 * self.inside)

    def moved(self, shape: SplineField, motion: Motion, *, anew: bool = True) -> SplineField:
        """The shape with its surface moved along its normals.

        With `anew`, it is made a signed distance again, which moves tight notches by a hundredth
        of a step. That is needed after long moves, and would spoil short ones.
        """
        step, filled = self.step, self.filled(shape)
        points = self._surface(shape)
        normals = -unit(shape.slope(points, shape(points)))
        belongs, lengths = motion(points, normals)
        points, normals = points[belongs], normals[belongs]
        values = np.where(filled, BAND, -BAND)[tuple(self._nearest)] * step
        if not len(points):
            return self.shape(values)
        band = np.zeros(self.size, dtype=bool)
        band[tuple(np.rint((points - self.origin) / step).astype(int).T)] = True
        band = ndimage.maximum_filter(band, 2 * int(BAND) + 1)
        distances, nearest = KDTree(points).query(
            self.points(band), distance_upper_bound=(BAND + 1) * step
        )
        kept = distances < np.where(self.inside[band], np.inf, _BEHIND * step)
        band[band], distances, nearest = kept, distances[kept], nearest[kept]
        # Close by, the tangent plane of the nearest sample is more exact than its distance.
        behind = np.sum((points[nearest] - self.points(band)) * normals[nearest], axis=1)
        close = distances**2 - behind**2 < step**2
        # Behind a wall it always counts, or the surface's far side would creep up to the wall.
        close &= (distances < step) | ((behind > 0) == filled[band]) | ~self.inside[band]
        signed = np.where(close, behind, np.where(filled[band], distances, -distances))
        values[band] = np.clip(signed + lengths[nearest], -BAND * step, BAND * step)
        outside = ~band & ~self.inside
        values[outside] = values[tuple(self._nearest[:, outside])]
        coefficients, targets = blurred(values), points + lengths[:, None] * normals
        coefficients = coefficients if anew else shape.coefficients.copy()
        for _ in range(_CORRECTIONS[self.dim]):
            correction = np.zeros(self.size)
            misses = self.shape(coefficients)(targets).clip(-0.3 * step, 0.3 * step)
            correction[band] = misses[nearest]
            coefficients -= blurred(correction)
        return self.shape(coefficients.astype(np.float32).astype(float))

    def filled(self, shape: SplineField) -> Mask:
        """The points in a shape."""
        return lattice_values(shape) > 0

    def _standing(self, points: Floats, _: Floats) -> tuple[Mask, Floats]:
        belongs = self.at(ndimage.maximum_filter(self.inside, 3), points) > 0.5
        return belongs, np.zeros(belongs.sum())

    def _surface(self, shape: SplineField) -> Floats:
        """A point of the surface for each edge of the lattice that crosses it."""
        values, found = lattice_values(shape), []
        for axis, along in enumerate(np.eye(self.dim, dtype=int)):
            filled = values > 0
            starts = np.argwhere(np.diff(filled, axis=axis))
            starts = starts[self.near[tuple(starts.T)]]
            here, there = values[tuple(starts.T)], values[tuple((starts + along).T)]
            found.append(starts + np.outer(here / (here - there), along))
        points = self.origin + self.step * np.vstack(found)
        return shape.on_contour(points, reach=0.3 * self.step)


def _beyond_balls(material: Mask, radius: float) -> Floats:
    """How far each point is from all the balls of at least that radius which miss the material."""
    margin = max(int(radius) + 2 - _MARGIN, 0)
    room = ndimage.distance_transform_edt(~np.pad(material, margin)) - 0.5
    distances, nearest = ndimage.distance_transform_edt(room <= radius, return_indices=True)
    own = tuple(slice(margin, margin + count) for count in material.shape)
    return (distances - room[tuple(nearest)])[own]


def blurred(values: Floats) -> Floats:
    """The values without the ripples of two steps."""
    return averaged(values, 1 / 4)


def lattice_values(shape: SplineField) -> Floats:
    """The spline at the points of its lattice."""
    return averaged(shape.coefficients, 1 / 6)
