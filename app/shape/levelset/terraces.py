"""The shapes that have flat floors on a few levels, and upright walls.

Such a shape is a stack of slabs. Each has one section, which is a signed distance on a plane
lattice. The edges between floors and walls are rounded, so that a mesh can resolve their stress.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage

from app.arrays import Floats, Mask
from app.design.rules.flat import slab_count
from app.design.rules.rule import Cutter, DesignRule
from app.geometry.spline_field import SplineField
from app.meshdata.data import MeshData
from app.meshdata.geometry import area_vectors, frame_around, unit
from app.part.meshing.part_mesh import PartMesh
from app.part.meshing.plane.tracing import area_above
from app.part.rules.shape import Shape
from app.part.space.design_space import DesignSpace
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.grid import BAND, LevelSetGrid, blurred, lattice_values

# In lattice steps:
ROUNDING = 2.4
"""How far from a level an edge is rounded."""
CORNER = 1.6
"""The radius that this amounts to."""
_UNDER = 0.5
"""How far a floor lies under a flat face of the design space, since none can be meshed on it."""
_END = 1.3
"""What reaches less far into a slab only touches it."""
_BEHIND = 2.0
"""How far behind the walls of the design space a section still casts a shadow."""
_SPACING = 1.5
"""Between the points of an outline."""
_OFFSETS = np.linspace(-ROUNDING, ROUNDING, 9)
_WEIGHTS = np.cos(_OFFSETS / ROUNDING * np.pi / 2.5) ** 2
_ROOMY = 0.35
"""The share of a slab's height from which a layer is not thin."""
_LEVEL = 0.99
"""The cosine from which a face is level, or an edge is upright."""
_SPARE = 1.15
"""A slab is so many times as thick as the thinnest member."""


def terraces_of(
    space: DesignSpace, grid: LevelSetGrid, rules: list[DesignRule]
) -> "Terraces | None":
    """Those that the rules ask for, if any."""
    floors = next((rule.floors for rule in rules if rule.floors is not None), None)
    if floors is None:
        return None
    member = _SPARE * max(rule.least_thickness for rule in rules)
    cutter = next(rule.cutter for rule in rules if rule.cutter)
    return Terraces(space, grid, frame_around(floors), cutter, max(member, space.field.radius))


class Terraces:
    """The slabs of one design space. Arrays of sections have the lowest slab first.

    Attributes:
        frame: Rows: two directions in the plane of the floors, and the one toward the cutter.
        bounds: The heights between which the slabs lie.
        plan: The lattice of the sections.
        roomy: Where a slab has more than a thin layer in the design space.
        ways: 1 if the cutter comes from above, and −1 if it does from below.
    """

    def __init__(
        self, space: DesignSpace, grid: LevelSetGrid, frame: Floats, cutter: Cutter, thinnest: float
    ) -> None:
        self._grid, self.frame, self.cutter = grid, frame, cutter
        self.ways = sorted({round(float(side @ frame[2])) for side in cutter.sides}, reverse=True)
        thinnest = max(thinnest, 2 * ROUNDING * grid.step)
        self.bounds = _bounds(space, frame[2], thinnest, len(self.ways), _UNDER * grid.step)
        self.plan = LevelSetGrid.over(space.points @ frame[:2].T, grid.step)
        contains = Shape(space.mesh, grid.step).contains
        self._within = [contains(one) for one in self._probes]
        shares = np.array([one.reshape(-1, *self.plan.size).mean(axis=0) for one in self._within])
        feet, self.roomy = shares > 0, shares > _ROOMY
        self.plan = LevelSetGrid(self.plan.origin, grid.step, feet.any(axis=0))
        beyond = np.array([ndimage.distance_transform_edt(~one) for one in feet])
        self._reach = grid.step * np.array([blurred(blurred(_BEHIND - one)) for one in beyond])
        self._reach[beyond == 0] = BAND * grid.step

    def slabs(self, points: Floats) -> np.ndarray:
        """The slab that each point lies in."""
        return np.searchsorted(self.bounds[1:-1], points @ self.frame[2])

    def sections(self, shape: SplineField) -> Floats:
        """The values of a shape on the `plan`, in the middle of each slab."""
        middles = (self.bounds[:-1] + self.bounds[1:]) / 2
        return np.array([shape(self._at([one])).reshape(self.plan.size) for one in middles])

    def can_groove(self, points: Floats, first: Floats, second: Floats) -> Mask:
        """Which inner corners between such normals are upright, or have a floor under them."""
        up, slabs = self.frame[2], self.slabs(points)
        facing = np.array([first, second]) @ up
        floored = (facing.max(axis=0) > _LEVEL) & (slabs > 0)
        floored |= (facing.min(axis=0) < -_LEVEL) & (slabs < len(self.bounds) - 2)
        return floored | (np.abs(unit(np.cross(first, second)) @ up) > _LEVEL)

    def placed(self, points: Floats, slab: int) -> Floats:
        """Points of the plan, in the middle of a slab."""
        return points @ self.frame[:2] + self.bounds[slab : slab + 2].mean() * self.frame[2]

    def outlines(self, sections: Floats) -> dict[int, FreeSurface]:
        """By slab, the outline of each section that has one in the design space."""
        step, found = self.plan.step, dict[int, FreeSurface]()
        for slab, spline in enumerate(self.splines(sections)):
            area = shapely.orient_polygons(area_above(spline, 0.0, step / 2))
            points: Floats = np.zeros((0, 2))
            facets = np.zeros((0, 3), dtype=int)
            for ring in shapely.get_rings(shapely.get_parts(area)):
                count = 2 * max(round(ring.length / step / _SPACING), 4)
                along = shapely.line_interpolate_point(ring, ring.length * np.arange(count) / count)
                own = (np.arange(0, count, 2)[:, None] + [0, 2, 1]) % count
                facets = np.vstack([facets, len(points) + own])
                points = np.vstack([points, shapely.get_coordinates(along)])
            points = spline.on_contour(points, reach=step / 4)
            free = self.plan.at(self._reach[slab], points[facets[:, 2]]) > (_BEHIND - 1) * step
            if free.any():
                mesh = MeshData("triangle", points, np.zeros((0, 6), dtype=int))
                fitted = PartMesh(mesh, facets, -1 * free, _SPACING * step)
                found[slab] = FreeSurface(fitted, spline, self.plan)
        return found

    def over_slabs(self, values: Floats, join: Callable[..., Floats]) -> Floats:
        """Lattice values, joined through each slab. Behind a wall, that before it goes on."""
        found = []
        for probes, within in zip(self._probes, self._within, strict=True):
            every = np.ma.array(self._grid.at(values, probes), mask=~within)
            own = join(every.reshape(-1, *self.plan.size), axis=0)
            _, nearest = ndimage.distance_transform_edt(
                np.ma.getmaskarray(own), return_indices=True
            )
            found.append(np.ma.filled(own, -BAND * self.plan.step)[tuple(nearest)])
        return np.array(found)

    def least(self, values: Floats) -> Floats:
        """The least of those in each slab, but for what only touches it."""
        found = (self._grid.at(values, one).reshape(-1, *self.plan.size) for one in self._probes)
        return np.array([one[1:-1].min(axis=0) for one in found])

    def splines(self, sections: Floats) -> list[SplineField]:
        """The fields that take those values."""
        spacing = np.full(2, self.plan.step)
        return [SplineField.through(self.plan.origin, spacing, one) for one in sections]

    def solid(self, sections: Floats) -> Floats:
        """The sections as far as each slab is in the design space."""
        return np.minimum(sections, self._reach)

    def shadows(self, sections: Floats, way: int) -> Floats:
        """For each slab, what a cutter that comes that way must leave standing."""
        shadows = np.maximum.accumulate(self.solid(sections)[::-way], axis=0)[::-way]
        depths = self.bounds[-1] - self.bounds[:-1] if way > 0 else self.bounds[1:] - self.bounds[0]
        shadows[depths > self.cutter.length] = BAND * self.plan.step
        return shadows

    def millable(self, sections: Floats, radius: float = 0.0) -> Floats:
        """The sections with all filled that a cutter of so many lattice steps cannot reach."""
        found = [self.shadows(sections, way) for way in self.ways]
        if radius:
            found = [np.array([self.plan.closed(one, radius) for one in own]) for own in found]
        return np.maximum(sections, np.min(found, axis=0))

    def shape(self, sections: Floats) -> SplineField:
        """The shape that has those sections, with its edges rounded along the height."""
        grid, reach, places = self._grid, BAND * self._grid.step, self._lattice
        distances = np.array([one(places[:, :2]) for one in self.splines(sections)])
        distances = distances.clip(-reach, reach)
        own = self._distances(distances, places[:, 2])
        bent = np.flatnonzero(np.abs(own) < ROUNDING * grid.step)
        shifted = [
            self._distances(distances[:, bent], places[bent, 2] + one * grid.step)
            for one in _OFFSETS
        ]
        # Further off it fades into the plain distance.
        share = (2 - 2 * np.abs(own[bent]) / (ROUNDING * grid.step)).clip(0, 1)
        own[bent] += share * (np.average(shifted, axis=0, weights=_WEIGHTS) - own[bent])
        values = own.clip(-reach, reach).reshape(grid.size)
        return grid.shape(ndimage.spline_filter(values, mode="nearest", output=np.float32) * 1.0)

    def settled(self, sections: Floats) -> Floats:
        """Each section as a signed distance again."""
        splines = self.splines(sections)
        return np.array([lattice_values(self.plan.settled(one.coefficients)) for one in splines])

    def _distances(self, sections: Floats, heights: Floats) -> Floats:
        """The signed distance from the stack, given that from each section in its own plane."""
        bounds = np.array([-np.inf, *self.bounds[1:-1], np.inf])[:, None]
        gaps = np.maximum(np.maximum(bounds[:-1] - heights, heights - bounds[1:]), 0.0) ** 2
        to_void, to_solid = ((gaps + (way * sections).clip(0) ** 2).min(axis=0) for way in (1, -1))
        return np.sqrt(to_void) - np.sqrt(to_solid)

    @cached_property
    def _lattice(self) -> Floats:
        return self._grid.points(np.ones(self._grid.size, dtype=bool)) @ self.frame.T

    @cached_property
    def _probes(self) -> list[Floats]:
        """For each slab, points from just over its floor to just under its top."""
        step, found = self._grid.step, []
        for low, high in pairwise(self.bounds):
            count = max(int((high - low) / step) - 1, 2)
            inner = np.linspace(low + _END * step, high - _END * step, count)
            found.append(self._at([low + _UNDER * step / 2, *inner, high - _UNDER * step / 2]))
        return found

    def _at(self, heights: Floats | list[float]) -> Floats:
        flat = self.plan.points(np.ones(self.plan.size, dtype=bool)) @ self.frame[:2]
        return (np.outer(heights, self.frame[2])[:, None] + flat).reshape(-1, 3)


def _bounds(space: DesignSpace, up: Floats, thinnest: float, sides: int, under: float) -> Floats:
    """Even slabs. A level moves to just `under` a flat face of the design space that is near."""
    heights, facing = space.points @ up, area_vectors(space.points, space.facets) @ up
    count = slab_count(float(np.ptp(heights)), thinnest, sides)
    bounds = np.linspace(heights.min(), heights.max(), count + 1)
    flat = np.abs(facing) > _LEVEL * space.areas
    levels = heights[space.facets[flat]].mean(axis=1) - under * np.sign(facing[flat])
    reach = max(np.ptp(heights) / count - thinnest, 0.0) / 2 + under
    for index in range(1, count):
        if (near := np.abs(levels - bounds[index]) < reach).any():
            areas = space.areas[flat][near]
            bounds[index] = np.quantile(levels[near], 0.5, weights=areas, method="inverted_cdf")
    return bounds
