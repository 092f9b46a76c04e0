"""One step of the part's surface: the best motion under the linearized limits, and its merit.

The merit is the augmented Lagrangian of the whole problem, in lattice steps: the objective, the
bending energy of the surface, and a term for each limit and rule.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from app.arrays import Floats
from app.optimize.auto_settings import StepSettings
from app.optimize.linearized import Limits, minimize
from app.part.check.evaluation import StressEvaluation
from app.part.check.solver import PartSolver
from app.shape.edits.trimming import idle_nodes
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.step.costs import bending_energy, caution
from app.shape.step.limits import features, response
from app.shape.step.limits.faces import watched_faces
from app.shape.step.limits.points import PointLimits, probes_of
from app.shape.step.limits.rules import rule_limits
from app.shape.step.limits.whole import whole_limits, worth
from app.shape.step.memory import Memory
from app.shape.step.morphing import Morphing
from app.shape.step.upright import UprightWalls

_STRAYS = {2: 1, 3: 15}
"""By dimension, the nodes that one poor cell can spoil."""
_GROWING = 0.5
"""In lattice steps: where a step adds so much, the material is wanted."""


@dataclass(frozen=True)
class Goal:
    """What the steps on one mesh aim at."""

    move: float
    """The widest trust region, in lattice steps."""
    steps: int
    stress: Floats
    """For each node of the mesh, the share of the limits that hold point by point."""
    faces: float
    """The share of the limit on the nominal stress of faces."""
    others: float
    """The share of the limits on deflection, buckling and frequency."""
    volume: float | None
    """The volume at which compliance is minimized; None to minimize the volume."""
    price: float
    """The most that the objective may rise, relative to the fall of one point's value."""
    firmness: float = 1.0
    """The factor on the responses' penalties. It is over 1 if they are to be met on this mesh."""
    repair: bool = False
    """Take a short step that meets the limits, and seek no gain."""
    trusted: bool = False
    """Whether one step will do, so short that the next check can be its judge."""
    keep_features: bool = False
    """Let no thickness or rule get worse, but do not better any."""


@dataclass(frozen=True)
class Response:
    """What the solves on one mesh have found."""

    stresses: StressEvaluation
    ratios: Floats
    """Those of the limits on the whole part that are near, as `Measured` has them."""

    @property
    def excess(self) -> float:
        """How far the `level` is over 1."""
        return max(self.level - 1, 0.0)

    @property
    def level(self) -> float:
        """The highest share of a limit, but for the stray peaks of a few poor cells."""
        return self.ratio(_STRAYS[self.stresses.points.shape[1]])

    @property
    def hot_spots(self) -> Floats:
        """The places that have most of the excess, where a limit has a place."""
        least = 1 + self.excess / 2
        faces = [one.center for one in self.stresses.faces if one.values.max() > least * one.limit]
        return np.vstack([self.places_over(least), *faces])

    def places_over(self, share: float) -> Floats:
        """The nodes that count, and are over that share of a limit that holds point by point."""
        stresses = self.stresses
        return stresses.points[stresses.counted & (stresses.ratios.max(axis=0, initial=0) > share)]

    def ratio(self, strays: int = 0) -> float:
        """The highest share of a limit, without so many of the highest nodes."""
        stresses = self.stresses
        points = stresses.ratios[:, stresses.counted].max(axis=0, initial=0.0)
        moved = [one.ratio for one in stresses.solution.deflections]
        faces = [one.values.max() / one.limit for one in stresses.faces]
        return float(np.max([*np.sort(points)[::-1][strays:][:1], *moved, *faces, *self.ratios, 0]))

    @property
    def volume(self) -> float:
        """The part's volume, in the case's units."""
        solution = self.stresses.solution
        return float(solution.fitted.volumes @ solution.transfer.thicknesses)

    @property
    def compliance(self) -> float:
        """The weighted sum over the load cases."""
        solution = self.stresses.solution
        return float(solution.compliance @ list(solution.transfer.case.load_cases.values()))


class StepModel:
    """The problem, linearized at the solver's latest response, and solved within the `moves`.

    Attributes:
        motion: The best outward motion of each corner of the surface.
        room: How far each can move before it meets a wall.
        size: The objective in the merit's unit.
        walls: Those of terraces, which alone may move.
    """

    def __init__(
        self,
        now: Response,
        surface: FreeSurface,
        context: ShapeContext,
        solver: PartSolver,
        goal: Goal,
        moves: Floats,
        memory: Memory,
    ) -> None:
        self._now, self._surface, self._goal = now, surface, goal
        self._settings = settings = context.settings.step
        memory = {"volume": np.zeros(1)} if goal.repair else memory
        stresses, move = now.stresses, float(moves.max())
        self.morphing = morphing = Morphing(surface, stresses.solution.transfer.anchored)
        watched = response.watched_stress(stresses, surface, goal.stress, settings.watched)
        watched += response.watched_deflections(stresses, surface, goal.others, settings.watched)
        watched += watched_faces(stresses, surface, goal.faces)
        watched.sort(key=lambda one: one.row)
        probes = probes_of(watched, len(stresses.scores), surface.grid.dim)
        by_volume, by_compliance = map(
            morphing.pulled_back, solver.linearize(probes, morphing.matrix)
        )
        self._unit = context.space.thickness * surface.grid.step**surface.grid.dim
        self.room = context.clearance.room(surface)
        box, self._geometric = _geometric_limits(stresses, surface, context, goal, moves, self.room)
        self.walls = UprightWalls(surface, context, moves) if context.terraces else None
        if self.walls:  # They have such terms of their own.
            self._by_dents: Floats = np.zeros(len(surface))
            self._bending = csr_array((len(surface),) * 2)
            metric = self._bending.copy()
        else:
            self._by_dents, self._bending = bending_energy(surface, settings)
            metric = caution(surface, moves, settings) + self._bending
        self._volume = self._points = self._whole = None
        self._by_objective, self._scale = by_volume / self._unit, 1 / self._unit
        if goal.volume is not None:
            excess = (now.volume - goal.volume) / self._unit
            self._volume = _volume_limit(
                surface, self._by_objective, excess, move, memory, settings
            )
            self._scale = surface.areas.sum() / np.abs(by_compliance).sum()
            self._by_objective = self._scale * by_compliance
            metric += surface.response_curvature(np.abs(self._by_objective))
        self.size = self._objective(now)
        limits = self._geometric + ([self._volume] if self._volume else [])
        if watched:
            self._points = PointLimits(
                watched, morphing, solver, move, goal.price, memory, settings
            )
            limits.append(self._points.limits)
        if len(now.ratios):
            self._whole_values = np.log(now.ratios / goal.others)
            gradients = np.array([morphing.pulled_back(one) for one in solver.global_gradients()])
            self._whole = whole_limits(self._whole_values, gradients, surface, move, settings)
            limits.append(self._whole)
        slope = self._by_objective + self._by_dents
        for one in limits[len(self._geometric) :]:
            one.penalty = goal.firmness * one.penalty
        if goal.repair:
            slope = settings.thrift * self._by_objective * (goal.volume is None)
            self._by_objective = self._by_dents = 0 * slope
            self._scale, self._bending, metric = 0.0, 0 * metric, metric / settings.firmness
            for one in limits[len(self._geometric) + bool(self._volume) :]:
                one.values = one.values + (settings.overshoot - 1) * one.values.clip(0)
        if self.walls:
            adding = goal.repair and goal.volume is None
            self.motion = self.walls.step(slope, metric, limits, repair=goal.repair, adding=adding)
            return
        tie = context.images.mean(surface)
        if np.quantile(surface.cell_sizes, 0.1) < 1:  # Such cells are finer than the lattice.
            tie = tie @ surface.blur
        motion = minimize(slope, metric, limits, directions=settings.directions, box=box, tie=tie)
        self.motion = np.clip(motion, box[0] - 0.3 * moves, box[1] + 0.3 * moves)

    def promised(self, share: float) -> tuple[float, float]:
        """The fall of the merit that the model expects from that share of the `motion`.

        The second figure is that of the objective and the responses alone.
        """

        def rise(limits: Limits, values: Floats) -> float:
            return limits.rise(values, share, self._settings.merit_penalty)

        motion, points, whole = share * self.motion, self._points, self._whole
        measured = float(self._by_objective @ motion)
        measured += rise(points.limits, points.values) if points else 0.0
        measured += rise(whole, self._whole_values) if whole else 0.0
        measured += rise(self._volume, self._volume.values) if self._volume else 0.0
        others = float((self._by_dents + self._bending @ motion / 2) @ motion)
        others += sum(rise(one, one.values) for one in self._geometric)
        others += self.walls.rise(share) if self.walls else 0.0
        return -measured - others, -measured

    def shortfall(self, share: float, after: Response) -> tuple[float, Floats, float]:
        """How much less the merit fell than was `promised`, and where and how far it was wrong.

        The second figure is how far a response beside each corner is over both its aim and its
        forecast. The third is the logarithm of the worst response over its aim.
        """
        lost = self._objective(after) - self._objective(self._now)
        lost -= share * float(self._by_objective @ self.motion)
        surprises: Floats = np.zeros(len(self._surface))
        worst = 0.0
        if (points := self._points) is not None:
            expected = points.values + share * points.limits.moved
            found = points.responses(after.stresses) - points.responses(self._now.stresses)
            found += points.values
            lost += self._cost(points.limits, found) - self._cost(points.limits, expected)
            surprises = points.on_surface(found - expected.clip(0))
            worst = found[self._now.stresses.counted[points.nodes]].max(initial=0.0)
        if (whole := self._whole) is not None:
            expected = self._whole_values + share * whole.moved
            # Modes change places, so the lowest is set beside the lowest.
            order, found = np.argsort(-expected)[: len(after.ratios)], expected.copy()
            found[order] = np.sort(np.log(after.ratios))[::-1][: len(order)]
            found[order] += self._whole_values[0] - np.log(self._now.ratios[0])
            lost += self._cost(whole, found) - self._cost(whole, expected)
            worst = max(worst, found.max())
        return float(lost), surprises, float(worst)

    def memory(self, moved: Floats) -> Memory:
        """The multipliers, once the mesh's nodes are at those places."""
        remembered = {"volume": self._volume.multipliers} if self._volume else {}
        return remembered | (self._points.memory(moved) if self._points else {})

    @property
    def bracing(self) -> Floats:
        """Points at which material serves a limit, however low its own stress is."""
        surface, wanted = self._surface, self.motion > _GROWING
        if self._whole is not None:
            wanted |= worth(self._whole, surface) > self._settings.idle**2
        return surface.points[wanted]

    def _cost(self, limits: Limits, values: Floats) -> float:
        return limits.cost(values, self._settings.merit_penalty)

    def _objective(self, found: Response) -> float:
        return self._scale * (found.volume if self._goal.volume is None else found.compliance)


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
    tapering = idle_nodes(stresses, settings.idle)[surface.nodes] | (surface.grid.dim == 3)
    # A rule that a check has found broken counts such a layer too.
    tapering &= not goal.repair or goal.keep_features
    limits = [
        features.thickness_limits(surface, context.obstacles, moves, tapering, settings),
        *([features.section_limits(surface, settings)] if surface.grid.dim == 3 else []),
        *rule_limits(surface, context, float(moves.max())),
    ]
    if goal.repair and goal.volume is None:  # It only adds material.
        lower = np.maximum(lower, np.minimum(upper, 0.0))
    if goal.keep_features:
        lower, upper = lower.clip(max=0.0), upper.clip(min=0.0)
        for one in limits:
            one.values = one.values.clip(max=0.0)
    if context.terraces:  # Their walls see to their own bounds and corners.
        return (lower, upper), limits
    # A notch that is too tight has a peak that each mesh finds anew, so it is always widened.
    limits.append(features.notch_limits(surface, radius, settings))
    return (lower, upper), [features.bound_limits(surface, lower, upper, moves, settings), *limits]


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
