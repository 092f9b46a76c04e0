"""The area of a plane part: the smoothed contour of a layout, or the exact one of a shape."""

from dataclasses import dataclass

import contourpy
import numpy as np
import shapely
from scipy.spatial import KDTree

from app.arrays import Floats
from app.geometry.spline_field import SplineField
from app.part.meshing.plane.border import Border
from app.part.meshing.plane.curves import fair_stations, smooth_ring, stations
from app.part.space.design_space import DesignSpace
from app.part.space.level import sample_level
from app.part.space.threshold import Bodies, Selection, find_cut, select_bodies

# In detail lengths:
_THINNEST = 0.35
"""Half the width of the thinnest member."""
_FILLET = 1.0
"""The radius of the tightest notch or hole."""
_SLIVER = 0.15
"""Half the width of the thinnest strip that may stay along the border."""


@dataclass(frozen=True)
class Cut:
    """The pieces inside a contour."""

    polygons: list[shapely.Polygon]
    selection: Selection


def trace_layout(space: DesignSpace, border: Border) -> tuple[float, Cut]:
    """The threshold and the pieces of the design's level, without the marks of its cells."""
    if space.field.is_whole:
        return 0.5, _select(space, border.area)
    level, detail = SplineField.through(*sample_level(space)), space.detail
    contours = _contours(level, detail / 2.5)
    held = shapely.union_all(shapely.polygons(space.points[space.corners[space.held]]))
    fixed = KDTree(shapely.get_coordinates(held.segmentize(detail)))
    thin, fillet, sliver = _THINNEST * detail, _FILLET * detail, _SLIVER * detail

    def cut(threshold: float) -> Cut:
        raw = _union(_rings(contours, threshold))
        core = raw.simplify(2e-3 * detail).buffer(-thin).union(held)
        rounded = core.buffer(thin + fillet).buffer(-fillet)
        smooth = _union([
            [smooth_ring(shapely.get_coordinates(ring), detail, fixed) for ring in rings]
            for rings in map(shapely.get_rings, _polygons(rounded))
        ])  # fmt: skip
        # Intersections add only convex corners, so neither of these can make a notch.
        clipped = shapely.MultiPolygon(_polygons(smooth.intersection(border.area)))
        stout = clipped.simplify(0.1 * sliver).buffer(-sliver).union(held)
        return _select(space, clipped.intersection(stout.buffer(4 * sliver, quad_segs=4)))

    return find_cut(space, level, cut)


def trace_shape(space: DesignSpace, border: Border, shape: SplineField) -> Cut:
    """The pieces of the design space in which a shape is positive."""
    step = float(shape.spacing[0])
    lower, upper = space.points.min(axis=0) - 2 * step, space.points.max(axis=0) + 2 * step

    def exact(closed: Floats) -> Floats:
        # Away from the design space a ring only has to close, as along the lattice's end.
        for sampled in (_evenly, fair_stations):
            closed = sampled(closed, step)
            near = ((closed > lower) & (closed < upper)).all(axis=1)
            closed[near] = shape.on_contour(closed[near], reach=0.3 * step)
        return closed

    rings = _rings(_contours(shape, step), 0.0)
    bodies = [[exact(ring) for ring in body if stations(ring)[-1] > step] for body in rings]
    area = _union([body for body in bodies if body])
    return _select(
        space,
        shapely.MultiPolygon(
            [
                _without_specks(one, step)
                for one in _polygons(area.intersection(border.area))
                if one.area > step**2
            ]
        ),
    )


def _without_specks(polygon: shapely.Polygon, step: float) -> shapely.Polygon:
    holes = [ring for ring in polygon.interiors if shapely.Polygon(ring).area > 0.1 * step**2]
    return shapely.Polygon(polygon.exterior, holes)


def _evenly(closed: Floats, step: float) -> Floats:
    along = stations(closed)
    even = np.linspace(0, along[-1], max(16, int(1.5 * along[-1] / step)) + 1)
    return np.column_stack([np.interp(even, along, axis) for axis in closed.T])


def _select(space: DesignSpace, shape: shapely.Geometry) -> Cut:
    polygons = _polygons(shape)
    shapely.prepare(polygons)
    touches = {}
    for name, anchor in space.anchors.items():
        middles = space.points[space.facets[anchor.facets]].mean(axis=1)
        probes = shapely.points(np.vstack([middles, space.points[anchor.loose]]))
        reach = 0.6 * space.sizes[space.tree.query(shapely.get_coordinates(probes))[1]]
        touches[name] = np.array(
            [shapely.dwithin(one, probes, reach).any() for one in polygons], dtype=bool
        )
    centers = shapely.get_coordinates(shapely.centroid(polygons))
    bodies = Bodies(np.array([one.area for one in polygons]), centers, touches)
    return Cut(polygons, select_bodies(space, bodies))


def area_above(level: SplineField, threshold: float, step: float) -> shapely.Geometry:
    """The area in which a level is over a threshold, from its values a step apart."""
    return _union(_rings(_contours(level, step), threshold))


def _rings(contours: contourpy.ContourGenerator, threshold: float) -> list[list[Floats]]:
    """For each body above the threshold its closed rings, the outer one first."""
    filled = zip(*contours.filled(threshold, np.inf), strict=True)
    return [np.split(points, offsets[1:-1]) for points, offsets in filled]


def _contours(level: SplineField, step: float) -> contourpy.ContourGenerator:
    extent = level.spacing * (np.array(level.coefficients.shape) - 1)
    x, y = (
        np.linspace(start, start + length, int(length / step + 1e-6) + 1)
        for start, length in zip(level.origin, extent, strict=True)
    )
    values = level(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).reshape(len(y), len(x))
    return contourpy.contour_generator(x, y, values, fill_type="OuterOffset")


def _polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0]


def _union(bodies: list[list[Floats]]) -> shapely.Geometry:
    """The area inside each body's first ring and outside its others."""
    shape = shapely.MultiPolygon([shapely.Polygon(rings[0], rings[1:]) for rings in bodies])
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure")
