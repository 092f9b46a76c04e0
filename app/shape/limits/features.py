"""The smallest features: how thin a member may get, and how tight a notch."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.optimize.auto_settings import StepSettings
from app.optimize.linearized import Limits
from app.shape.obstacles import Obstacles, depth_in
from app.shape.skin import Skin

_THINNING = 0.25
"""The share of its thickness that a member may lose in one step."""


def motion_bounds(skin: Skin, obstacles: Obstacles, moves: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each node may move outward."""
    step = skin.canvas.step
    solid = depth_in(obstacles.solid, skin.points, 2 * step) / step
    void = depth_in(obstacles.void, skin.points, 2 * step) / step
    # A groove is no wider than a facet, so it can lie between two nodes.
    middles = skin.fitted.mesh.points[skin.edge_middles]
    between = depth_in(obstacles.void, middles.reshape(-1, skin.canvas.dim), 2 * step) / step
    np.maximum.at(void, skin.facets, between.reshape(len(middles), -1).max(axis=1)[:, None])
    lower = np.clip(solid, -moves, moves)
    upper = np.clip(-void, -np.maximum(moves, 0.3), moves)
    return np.minimum(lower, upper), upper


def bound_limits(
    skin: Skin, lower: Floats, upper: Floats, moves: Floats, settings: StepSettings
) -> Limits:
    """Those bounds, as limits."""
    both = vstack([-eye_array(len(skin)), eye_array(len(skin))], format="csr")
    weights, penalty = np.tile(np.maximum(skin.areas, 0.5), 2), settings.geometric_penalty
    values = np.concatenate([lower, -upper])
    weights *= np.where(values > -0.99 * np.tile(moves, 2), settings.obstacle_stiffening, 1.0)
    return Limits.of_matrix(values, both, weights, penalty)


def thickness_limits(
    skin: Skin, obstacles: Obstacles, moves: Floats, idle: Mask, settings: StepSettings
) -> Limits:
    """No member gets under the least thickness, or loses much of its own at once."""
    others, widths = skin.walls
    # A layer on a wall has to taper toward its rim. Were that thickened, it would spread for ever.
    rim = KDTree(skin.points[skin.rim]).query(skin.points)[0] < 1.3 * obstacles.thickness
    nodes = np.flatnonzero(
        np.isfinite(widths) & ~(rim & (others == len(skin)) & (idle | (skin.canvas.dim == 3)))
    )
    lacking = np.maximum(obstacles.thickness / skin.canvas.step - widths, -_THINNING * widths)
    places = (np.tile(np.arange(len(nodes)), 2), np.concatenate([nodes, others[nodes]]))
    sums = csr_array((-np.ones(2 * len(nodes)), places), shape=(len(nodes), len(skin) + 1))
    values = np.minimum(lacking, moves / 2)[nodes]
    return Limits.of_matrix(
        values, sums[:, :-1], skin.areas[nodes], settings.geometric_penalty / 10
    )


def notch_limits(skin: Skin, radius: float, settings: StepSettings) -> Limits:
    """No notch gets tighter than the least radius, so that the mesh resolves its stress."""
    excess = skin.curvatures[:, -1] - 1 / radius
    nodes = np.flatnonzero((excess > -0.4) & ~skin.rim)
    tightening = (diags_array(skin.curvatures[:, -1].clip(0, 1) ** 2) - skin.curving).tocsr()[nodes]
    values = np.minimum(excess[nodes], 0.1)
    return Limits.of_matrix(values, tightening, skin.areas[nodes], settings.geometric_penalty)
