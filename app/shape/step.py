"""One step of the part's surface: the best motion under the linearized limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from app.arrays import Floats
from app.optimize.auto_settings import RoundSettings, StepSettings
from app.optimize.linearized import Limits, minimize
from app.part.assess import Reading
from app.part.solve import Analyst
from app.shape.limits import features, response
from app.shape.limits.faces import watched_faces
from app.shape.limits.points import PointLimits, probes_of
from app.shape.limits.rules import rule_limits
from app.shape.limits.whole import whole_limits, worth
from app.shape.memory import Memory, recall
from app.shape.pruning import idle_nodes, wall_dents
from app.shape.setting import Setting
from app.shape.skin import Skin
from app.shape.straightening import straightening
from app.shape.walls import landed


@dataclass(frozen=True)
class Goal:
    """What a step aims at."""

    move: float
    """The longest motion, in lattice steps."""
    stress: float
    """The share of the stress limit."""
    hot_stress: float
    """The same around the places that are over it."""
    others: float
    """The share of the limits on deflection, buckling and frequency."""
    volume: float | None
    """The volume at which compliance is minimized; None to minimize the volume."""
    fairing: float
    """The share of the surface's ripples and waves that the step takes out."""
    repair: bool = False
    """Take the shortest step that meets the limits, and leave the objective alone."""
    keep_features: bool = False
    """Let no feature or rule get worse, but do not better any."""


@dataclass(frozen=True)
class Step:
    """What `take_step` has decided."""

    motion: Floats
    """Each node's, outward."""
    memory: Memory
    """What the next step should remember."""
    bracing: Floats
    """Points at which material serves a limit on the whole part, however low its stress is."""


def take_step(
    reading: Reading,
    ratios: Floats,
    skin: Skin,
    setting: Setting,
    analyst: Analyst,
    goal: Goal,
    memory: Memory,
) -> Step:
    """The best step from the analyst's latest `reading`, and the `ratios` that it has measured."""
    step, dim, settings = skin.canvas.step, skin.canvas.dim, setting.settings.step
    memory = {"volume": np.zeros(1)} if goal.repair else memory
    watched = response.watched_stress(reading, skin, goal.stress, goal.hot_stress, settings.watched)
    watched += response.watched_deflections(reading, skin, goal.others, settings.watched)
    watched += watched_faces(reading, skin, goal.hot_stress)
    watched.sort(key=lambda one: one.row)
    by_volume, by_compliance = analyst.linearize(
        probes_of(watched, len(reading.scores), dim), skin.motion
    )
    by_volume /= setting.space.thickness * step**dim
    earlier = recall(memory, "motion", skin.points, 3 * step, np.append(goal.move, np.zeros(dim)))
    moves = np.minimum(np.exp(skin.smoothed(np.log(earlier[:, 0]), 2)), goal.move)
    room = setting.landing.room(skin)
    box, limits = _geometric_limits(reading, skin, setting, goal, moves, room)
    slope, metric = _fairness(skin, moves, settings)
    # The limits must see the straightening, or it undoes their work in every round.
    slope -= metric @ (goal.fairing * straightening(skin, setting.obstacles.thickness, settings))
    volume = points = whole = None
    if goal.volume is None:
        slope += by_volume
    else:
        by_compliance *= skin.areas.sum() / np.abs(by_compliance).sum()
        slope += by_compliance
        metric += diags_array(np.abs(by_compliance) / skin.depths)
        used = float(skin.fitted.volumes @ reading.solution.transfer.thicknesses)
        excess = (used - goal.volume) / setting.space.thickness / step**dim
        limits.append(volume := _volume_limit(skin, by_volume, excess, goal.move, memory, settings))
    if watched:
        points = PointLimits(watched, skin, analyst, goal.move, memory, setting.settings)
        limits.append(points.limits)
        if goal.repair:
            points.limits.values += (settings.overshoot - 1) * points.limits.values.clip(0)
    if len(ratios):
        gradients, aim = analyst.global_gradients(), goal.others * setting.settings.rounds.whole_aim
        limits.append(whole := whole_limits(ratios, gradients, skin, aim, goal.move, settings))
    if goal.repair:
        slope, metric = 0 * slope, metric / settings.repair_stiffening
    tie, directions = setting.images.mean(skin) @ skin.blur, settings.directions
    motion = minimize(slope, metric, limits, directions=directions, box=box, tie=tie)
    motion = np.clip(motion, box[0] - 0.3 * moves, box[1] + 0.3 * moves)
    motion = motion if goal.repair else landed(motion, room, skin)
    motion[wall_dents(skin, setting)] = 1.0

    remembered = {
        "motion": _next_moves(skin, motion, moves, earlier[:, 1:], setting.settings.rounds)
    }
    remembered |= {"volume": volume.multipliers} if volume else {}
    remembered |= points.memory(motion) if points else {}
    bracing = worth(whole, skin) > settings.idle**2 if whole else slice(0)
    return Step(motion, remembered, skin.points[bracing])


def _geometric_limits(
    reading: Reading, skin: Skin, setting: Setting, goal: Goal, moves: Floats, room: Floats
) -> tuple[tuple[Floats, Floats], list[Limits]]:
    """The bounds on the motion, and all the limits that take no solve."""
    settings, radius = setting.settings.step, setting.settings.resolution.notch_radius
    lower, upper = features.motion_bounds(skin, setting.obstacles, moves)
    upper = np.maximum(np.minimum(upper, room), lower)
    idle = idle_nodes(reading, skin, settings.idle)[skin.nodes]
    limits = [features.thickness_limits(skin, setting.obstacles, moves, idle, settings)]
    limits += [
        features.notch_limits(skin, radius, settings),
        *rule_limits(skin, setting, goal.move),
    ]
    if goal.keep_features:
        lower, upper = lower.clip(max=0.0), upper.clip(min=0.0)
        for one in limits:
            one.values = one.values.clip(max=0.0)
    return (lower, upper), [features.bound_limits(skin, lower, upper, moves, settings), *limits]


def _next_moves(
    skin: Skin, motion: Floats, moves: Floats, before: Floats, settings: RoundSettings
) -> Floats:
    """Rows of each node's new place, move limit and motion. As in MMA, turning back shortens."""
    vectors = motion[:, None] * skin.normals
    agreement = skin.smoothed(np.sum(vectors * before, axis=1), 2) / moves**2
    moves = moves * np.where(agreement < -0.05, settings.shrink, settings.grow)
    moves = np.clip(moves, settings.last_move, settings.first_move)
    return np.column_stack([skin.points + skin.canvas.step * vectors, moves, vectors])


def _fairness(skin: Skin, moves: Floats, settings: StepSettings) -> tuple[Floats, Any]:
    """The slope and the matrix of what a step costs for its length, and a surface for its dents."""
    caution = 1 / (settings.boldness * moves)
    on_facets = skin.facet_areas * caution[skin.facets].mean(axis=1) * settings.smoothing**2
    convexity = -skin.curvatures.sum(axis=1).clip(-1, 1)
    dents = convexity - skin.smoothed(convexity, 6)
    weights = settings.fairing * skin.areas
    metric = diags_array(skin.areas * caution) + skin.weighted_stiffness(on_facets)
    metric += skin.curving.T @ diags_array(weights) @ skin.curving
    return skin.curving.T @ (weights * dents), metric


def _volume_limit(
    skin: Skin, slope: Floats, excess: float, move: float, memory: Memory, settings: StepSettings
) -> Limits:
    """The volume's excess, as a thickness all over the skin."""
    area = skin.areas.sum()
    return Limits(
        np.array([min(excess / area, move / 2)]),
        np.array([area]),
        settings.volume_penalty,
        memory.get("volume", np.ones(1)),
        lambda motion: np.array([slope @ motion / area]),
        lambda weights: slope * weights[0] / area,
    )
