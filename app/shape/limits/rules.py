"""The design rules that limit a step: which way faces may look, and the local volume."""

import numpy as np
from scipy.sparse import csr_array, eye_array, kron
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.case.sections.design import LocalVolume
from app.meshdata.geometry import unit
from app.optimize.linearized import Limits
from app.part.rules.shape import Shape
from app.shape.limits.points import asked_for
from app.shape.setting import Setting
from app.shape.skin import Skin

_LARGEST_TILT = 0.15
"""In radians, for one step."""


def rule_limits(skin: Skin, setting: Setting, move: float) -> list[Limits]:
    """The limits that the case's rules call for."""
    settings, limits = setting.settings, []
    centers = skin.points[skin.facets].mean(axis=1)
    tight = skin.curvatures[:, -1] > 0.8 / settings.resolution.notch_radius
    for rule in setting.rules:
        leanings = rule.leanings(centers, tight[skin.facets].all(axis=1))
        limits += [_leaning(skin, *one, settings.step.geometric_penalty) for one in leanings]
        if rule.local_volume:
            limits.append(_local_volume(skin, setting, rule.local_volume, move))
    return limits


def _leaning(skin: Skin, up: Floats, sine: float, facets: Mask, penalty: float) -> Limits:
    """−n · up ≤ sine. A motion v turns the normal n by −∇v."""
    values = -unit(skin.normals[skin.facets].sum(axis=1)) @ up - sine
    rows = np.flatnonzero(facets & (values > -0.4))
    turning = (
        kron(eye_array(len(values), format="csr")[rows], up[None], format="csr") @ skin.gradient
    )
    values = np.minimum(values[rows], _LARGEST_TILT)
    return Limits.of_matrix(values, turning, skin.facet_areas[rows], penalty)


def _local_volume(skin: Skin, setting: Setting, rule: LocalVolume, move: float) -> Limits:
    """The share of each ball that is filled, which the motion of the skin in it changes."""
    from app.part.rules.porosity import filled, local_means  # slow to import

    cells, step, settings = setting.cells, skin.canvas.step, setting.settings.step
    radius, fraction = rule.radius, rule.fraction * settings.local_volume_aim
    assert cells is not None
    part = Shape(skin.fitted.mesh, cells.cell, space=cells.space)
    values = local_means(cells, filled(cells, part), radius) / fraction - 1
    near = np.flatnonzero(cells.porous & (values > -0.15))
    # One ball for each box of a fifth of the radius is enough: the fullest.
    near = near[np.argsort(-values[near], kind="stable")]
    near = near[np.unique(cells.centroids[near] // (radius / 5), axis=0, return_index=True)[1]]
    centers = KDTree(cells.centroids[near])
    pairs = centers.sparse_distance_matrix(skin.tree, radius, output_type="ndarray")
    balls = np.array(
        [cells.volumes[rows].sum() for rows in cells.tree.query_ball_point(centers.data, radius)]
    )
    shares = skin.areas[pairs["j"]] * step**skin.canvas.dim / balls[pairs["i"]] / fraction
    filling = csr_array((shares, (pairs["i"], pairs["j"])), shape=(len(near), len(skin)))
    weights = np.full(len(near), (radius / step) ** (skin.canvas.dim - 1) / 5)
    limits = Limits.of_matrix(
        asked_for(values[near], settings.reach * move, settings),
        filling,
        weights,
        10 * settings.geometric_penalty,
    )
    limits.curvature = None  # It would fill the matrix.
    return limits
