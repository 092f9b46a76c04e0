"""The pockets that leave a part with flat floors when they are cut from its design space."""

from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage
from scipy.interpolate import BSpline, make_interp_spline, splprep

from app.arrays import Floats
from app.export.brep.geometry import Pocket, Spline, abscissae
from app.geometry.spline_field import SplineField
from app.part.meshing.plane.tracing import area_above
from app.shape.levelset.grid import blurred
from app.shape.levelset.terraces import Terraces

# In lattice steps:
_LEDGE = 2.6
"""A ledge of half this width is left standing, so that the two walls beside it are one face."""
_TOLERANCE, _SPACING = 0.012, 0.25
"""The mean distance of a wall from its section, and that between the points it is fitted to."""
_SPANS = 16
"""Of one edge, since OpenCASCADE measures one of many wrongly."""


def pockets_of(terraces: Terraces, shape: SplineField, growth: float) -> list[Pocket]:
    """First the cut all through, and then for each side those from the deepest floor on.

    No two of their walls lie on each other, which is what Boolean operations fail on. All stand
    further out by the `growth`, in lattice steps.
    """
    step, bounds = terraces.plan.step, terraces.bounds
    sections = terraces.settled(terraces.sections(shape)) + growth * step
    height, outline = float(np.ptp(bounds)), terraces.solid(sections).max(axis=0)
    found = [_pocket(terraces, outline, bounds[0] - height, 3 * height)]
    for way in terraces.ways:
        below = outline
        shadows, floors = terraces.shadows(sections, way)[::way][1:], bounds[::way][1:-1]
        for shadow, floor in zip(shadows, floors, strict=True):
            near = np.clip(1 - (below - shadow) / (_LEDGE * step), 0, 1)
            stays = shadow + _LEDGE * step * near**2 * (3 - 2 * near)
            stays = _without_nicks(stays, below, terraces)
            if (terraces.plan.inside & (stays < 0) & (below > 0)).any():
                found.append(_pocket(terraces, stays, floor, way * 2 * height))
            below = np.minimum(below, stays)
    return found


def _without_nicks(stays: Floats, below: Floats, terraces: Terraces) -> Floats:
    """The values of what stays, with each floor that is smaller than the cutter's end."""
    step, labels = terraces.plan.step, ndimage.label((stays < 0) & (below > 0), np.ones((3, 3)))[0]
    small = (np.bincount(labels.ravel()) * step**2 < np.pi * terraces.cutter.radius**2)[labels]
    if not small.any():
        return stays
    return np.maximum(stays, step * blurred(_LEDGE - ndimage.distance_transform_edt(~small)))


def _pocket(terraces: Terraces, stays: Floats, floor: float, depth: float) -> Pocket:
    """All but where those values are positive, with no corner that is too tight for the cutter."""
    plan, radius = terraces.plan, terraces.cutter.radius
    area = area_above(terraces.splines(stays[None])[0], 0.0, _SPACING * plan.step)
    area = area.buffer(radius, quad_segs=16).buffer(-radius, quad_segs=16)
    span = plan.step * np.array(plan.size)
    around = shapely.Point(plan.origin + span / 2).buffer(float(np.linalg.norm(span)), quad_segs=64)
    cleared = shapely.get_parts(shapely.orient_polygons(around.difference(area)))
    rings = [
        [ring for ring in shapely.get_rings(one) if shapely.Polygon(ring).area > plan.step**2]
        for one in cleared
    ]
    areas = [[_edges(ring, terraces, floor) for ring in own] for own in rings if own]
    return Pocket(areas, terraces.frame[2], depth)


def _edges(ring: shapely.LinearRing, terraces: Terraces, floor: float) -> list[Spline]:
    """A closed smooth curve along a ring, in two pieces or more."""
    step = terraces.plan.step
    shares = np.linspace(0, 1, max(int(ring.length / (_SPACING * step)), 16))
    points = shapely.get_coordinates(shapely.line_interpolate_point(ring, shares, normalized=True))
    slack = len(points) * (_TOLERANCE * step) ** 2
    knots, poles, _ = splprep(points.T, u=shares * ring.length, per=True, s=slack, quiet=2)[0]
    curve, knots = BSpline(knots, np.transpose(poles), 3), knots[3:-3]
    knots = np.union1d(knots, [ring.length / 2]) if len(knots) < 3 else knots
    cuts = np.linspace(0, len(knots) - 1, max(len(knots) // _SPANS + 2, 3)).round().astype(int)
    edges = []
    for first, last in pairwise(cuts):
        own = np.pad(knots[first : last + 1], 3, mode="edge")
        places = abscissae(own).clip(own[0], own[-1])
        flat = make_interp_spline(places, curve(places), t=own).c
        edges.append(
            Spline(own, np.column_stack([flat, np.full(len(flat), floor)]) @ terraces.frame)
        )
    return edges
