"""One step of the part's surface: the best motion under the linearized limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from app.arrays import Floats
from app.optimize.auto_settings import RoundSettings, StepSettings
from app.optimize.linearized import Limits, minimize
from app.part.check.evaluation import StressEvaluation
from app.part.check.solver import PartSolver
from app.shape.edits.pruning import idle_nodes, wall_dents
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.walls import landed
from app.shape.step.limits import features, response
from app.shape.step.limits.faces import watched_faces
from app.shape.step.limits.points import PointLimits, probes_of
from app.shape.step.limits.rules import rule_limits
from app.shape.step.limits.whole import whole_limits, worth
from app.shape.step.memory import Memory, recall
from app.shape.step.straightening import straightening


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
    """The outward motion of each node."""
    memory: Memory
    """What the next step should remember."""
    bracing: Floats
    """Points at which material serves a limit on the whole part, however low its stress is."""


def take_step(
    stresses: StressEvaluation,
    ratios: Floats,
    surface: FreeSurface,
    context: ShapeContext,
    solver: PartSolver,
    goal: Goal,
    memory: Memory,
) -> Step:
    """The best step from the solver's latest `stresses`, and the `ratios` that it has measured."""
    step, dim, settings = surface.grid.step, surface.grid.dim, context.settings.step
    memory = {"volume": np.zeros(1)} if goal.repair else memory
    watched = response.watched_stress(
        stresses, surface, goal.stress, goal.hot_stress, settings.watched
    )
    watched += response.watched_deflections(stresses, surface, goal.others, settings.watched)
    watched += watched_faces(stresses, surface, goal.hot_stress)
    watched.sort(key=lambda one: one.row)
    by_volume, by_compliance = solver.linearize(
        probes_of(watched, len(stresses.scores), dim), surface.motion
    )
    by_volume /= context.space.thickness * step**dim
    earlier = recall(
        memory, "motion", surface.points, 3 * step, np.append(goal.move, np.zeros(dim))
    )
    moves = np.minimum(np.exp(surface.smoothed(np.log(earlier[:, 0]), 2)), goal.move)
    room = context.clearance.room(surface)
    box, limits = _geometric_limits(stresses, surface, context, goal, moves, room)
    slope, metric = _fairness(surface, moves, settings)
    # The limits must see the straightening, or it undoes their work in every round.
    slope -= metric @ (goal.fairing * straightening(surface, context.obstacles.thickness, settings))
    volume = points = whole = None
    if goal.volume is None:
        slope += by_volume
    else:
        by_compliance *= surface.areas.sum() / np.abs(by_compliance).sum()
        slope += by_compliance
        metric += diags_array(np.abs(by_compliance) / surface.depths)
        used = float(surface.fitted.volumes @ stresses.solution.transfer.thicknesses)
        excess = (used - goal.volume) / context.space.thickness / step**dim
        limits.append(
            volume := _volume_limit(surface, by_volume, excess, goal.move, memory, settings)
        )
    if watched:
        points = PointLimits(watched, surface, solver, goal.move, memory, context.settings)
        limits.append(points.limits)
        if goal.repair:
            points.limits.values += (settings.overshoot - 1) * points.limits.values.clip(0)
    if len(ratios):
        gradients, aim = solver.global_gradients(), goal.others * context.settings.rounds.whole_aim
        limits.append(whole := whole_limits(ratios, gradients, surface, aim, goal.move, settings))
    if goal.repair:
        slope, metric = 0 * slope, metric / settings.repair_stiffening
    tie, directions = context.images.mean(surface) @ surface.blur, settings.directions
    motion = minimize(slope, metric, limits, directions=directions, box=box, tie=tie)
    motion = np.clip(motion, box[0] - 0.3 * moves, box[1] + 0.3 * moves)
    motion = motion if goal.repair else landed(motion, room, surface)
    motion[wall_dents(surface, context)] = 1.0

    remembered = {
        "motion": _next_moves(surface, motion, moves, earlier[:, 1:], context.settings.rounds)
    }
    remembered |= {"volume": volume.multipliers} if volume else {}
    remembered |= points.memory(motion) if points else {}
    bracing = worth(whole, surface) > settings.idle**2 if whole else slice(0)
    return Step(motion, remembered, surface.points[bracing])


def _geometric_limits(
    stresses: StressEvaluation,
    surface: FreeSurface,
    context: ShapeContext,
    goal: Goal,
    moves: Floats,
    room: Floats,
) -> tuple[tuple[Floats, Floats], list[Limits]]:
    """The bounds on the motion, and all the limits that take no solve."""
    settings, radius = context.settings.step, context.settings.resolution.notch_radius
    lower, upper = features.motion_bounds(surface, context.obstacles, moves)
    upper = np.maximum(np.minimum(upper, room), lower)
    idle = idle_nodes(stresses, surface, settings.idle)[surface.nodes]
    limits = [features.thickness_limits(surface, context.obstacles, moves, idle, settings)]
    limits += [
        features.notch_limits(surface, radius, settings),
        *rule_limits(surface, context, goal.move),
    ]
    if goal.keep_features:
        lower, upper = lower.clip(max=0.0), upper.clip(min=0.0)
        for one in limits:
            one.values = one.values.clip(max=0.0)
    return (lower, upper), [features.bound_limits(surface, lower, upper, moves, settings), *limits]


def _next_moves(
    surface: FreeSurface, motion: Floats, moves: Floats, before: Floats, settings: RoundSettings
) -> Floats:
    """Rows of each node's new place, move limit and motion. As in MMA, turning back shortens."""
    vectors = motion[:, None] * surface.normals
    agreement = surface.smoothed(np.sum(vectors * before, axis=1), 2) / moves**2
    moves = moves * np.where(agreement < -0.05, settings.shrink, settings.grow)
    moves = np.clip(moves, settings.last_move, settings.first_move)
    return np.column_stack([surface.points + surface.grid.step * vectors, moves, vectors])


def _fairness(surface: FreeSurface, moves: Floats, settings: StepSettings) -> tuple[Floats, Any]:
    """The slope and the matrix of what a step costs for its length, and a surface for its dents."""
    caution = 1 / (settings.boldness * moves)
    on_facets = surface.facet_areas * caution[surface.facets].mean(axis=1) * settings.smoothing**2
    convexity = -surface.curvatures.sum(axis=1).clip(-1, 1)
    dents = convexity - surface.smoothed(convexity, 6)
    weights = settings.fairing * surface.areas
    metric = diags_array(surface.areas * caution) + surface.weighted_stiffness(on_facets)
    metric += surface.curving.T @ diags_array(weights) @ surface.curving
    return surface.curving.T @ (weights * dents), metric


def _volume_limit(
    surface: FreeSurface,
    slope: Floats,
    excess: float,
    move: float,
    memory: Memory,
    settings: StepSettings,
) -> Limits:
    """The volume's excess, as a thickness all over the surface."""
    area = surface.areas.sum()
    return Limits(
        np.array([min(excess / area, move / 2)]),
        np.array([area]),
        settings.volume_penalty,
        memory.get("volume", np.ones(1)),
        lambda motion: np.array([slope @ motion / area]),
        lambda weights: slope * weights[0] / area,
    )
