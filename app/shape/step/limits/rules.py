"""The design rules that limit a step: which way faces may look, and the local volume."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.case.sections.design import LocalVolume
from app.meshdata.geometry import unit
from app.optimize.linearized import Limits
from app.part.rules.shape import Shape
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.step.limits.cutter import cutter_limits
from app.shape.step.limits.points import asked_for
from app.shape.step.limits.radius import radius_limits

_LARGEST_TILT = 0.15
"""In radians, for one step."""
_FLOOR = 0.5
"""The cosine to the draw direction from which a face is a floor, and no wall."""


def rule_limits(surface: FreeSurface, context: ShapeContext, move: float) -> list[Limits]:
    """The limits that the case's rules call for."""
    settings, limits = context.settings, []
    centers = surface.points[surface.facets].mean(axis=1)
    tight = surface.curvatures[:, -1] > 0.8 / settings.resolution.notch_radius
    if any(rule.least_radius for rule in context.rules) and not context.terraces:
        radius, penalty = settings.resolution.notch_radius, settings.step.geometric_penalty
        limits += radius_limits(surface, radius, move, penalty)
    for rule in context.rules:
        leanings = rule.leanings(centers, tight[surface.facets].all(axis=1))
        if rule.parting:
            # Turning a floor that has sunk past the plane would only make a comb of it.
            normals = unit(surface.normals[surface.facets].sum(axis=1))
            walls = np.abs(normals @ rule.parting[0]) < _FLOOR
            leanings = [one._replace(facets=one.facets & walls) for one in leanings]
            limits.append(_floors(surface, context, *rule.parting, move))
        limits += [_leaning(surface, *one, settings.step.geometric_penalty) for one in leanings]
        if rule.cutter and not context.terraces:
            limits.append(cutter_limits(surface, context, rule.cutter, move))
        if rule.local_volume:
            limits.append(_local_volume(surface, context, rule.local_volume, move))
    return limits


def _leaning(surface: FreeSurface, up: Floats, sine: float, facets: Mask, penalty: float) -> Limits:
    """−n · up ≤ sine. A motion v turns the normal n by −∇v."""
    values = -unit(surface.normals[surface.facets].sum(axis=1)) @ up - sine
    rows = np.flatnonzero(facets & (values > -0.4))
    turning = (
        kron(eye_array(len(values), format="csr")[rows], up[None], format="csr") @ surface.gradient
    )
    values = np.minimum(values[rows], _LARGEST_TILT)
    return Limits.of_matrix(values, turning, surface.facet_areas[rows], penalty)


def _floors(
    surface: FreeSurface, context: ShapeContext, up: Floats, height: float, move: float
) -> Limits:
    """A floor stays half a step within the half of the die that it looks at."""
    facing, settings = surface.normals @ up, context.settings.step
    values = 0.5 + np.sign(facing) * (height - surface.points @ up) / surface.grid.step
    rows = np.flatnonzero((np.abs(facing) >= _FLOOR) & (values > -2 * move))
    rising = diags_array(-np.abs(facing), format="csr")[rows]
    asked = asked_for(values[rows], settings.reach * move, settings)
    return Limits.of_matrix(asked, rising, surface.areas[rows], settings.geometric_penalty)


def _local_volume(
    surface: FreeSurface, context: ShapeContext, rule: LocalVolume, move: float
) -> Limits:
    """The share of each ball that is filled, which the motion of the surface in it changes."""
    from app.part.rules.porosity import filled, local_means  # slow to import

    cells, step, settings = context.cells, surface.grid.step, context.settings.step
    radius, fraction = rule.radius, rule.fraction * settings.local_volume_aim
    assert cells is not None
    part = Shape(surface.fitted.mesh, cells.cell, space=cells.space)
    values = local_means(cells, filled(cells, part), radius) / fraction - 1
    near = np.flatnonzero(cells.porous & (values > -0.15))
    # One ball for each box of a fifth of the radius is enough: the fullest.
    near = near[np.argsort(-values[near], kind="stable")]
    near = near[np.unique(cells.centroids[near] // (radius / 5), axis=0, return_index=True)[1]]
    centers = KDTree(cells.centroids[near])
    pairs = centers.sparse_distance_matrix(surface.tree, radius, output_type="ndarray")
    balls = np.array(
        [cells.volumes[rows].sum() for rows in cells.tree.query_ball_point(centers.data, radius)]
    )
    shares = surface.areas[pairs["j"]] * step**surface.grid.dim / balls[pairs["i"]] / fraction
    filling = csr_array((shares, (pairs["i"], pairs["j"])), shape=(len(near), len(surface)))
    weights = np.full(len(near), (radius / step) ** (surface.grid.dim - 1) / 5)
    limits = Limits.of_matrix(
        asked_for(values[near], settings.reach * move, settings),
        filling,
        weights,
        10 * settings.geometric_penalty,
    )
    limits.curvature = None  # It would fill the matrix.
    return limits
