"""The steps on one mesh, which moves with the surface. Each is kept only if the merit agrees."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.errors import PartError, SolverError
from app.geometry.spline_field import SplineField
from app.part.check.evaluation import StressEvaluation
from app.part.check.solver import PartSolver
from app.part.meshing.part_mesh import PartMesh, Solid
from app.runtime.messages import Activity, log
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.step.memory import Memory, recall
from app.shape.step.model import Goal, Response, StepModel
from app.shape.watch import Watch

_SHARES = (1.0, 0.4)
"""Of a step's motion, to be tried in turn."""
_HOT = 0.6
"""The share of a limit from which the next mesh is to be finer at a place."""
_FAIR = 0.1
"""A step is kept if the merit falls by this share of what its model promised."""


@dataclass
class Descent:
    """Where the steps on one mesh have led."""

    surface: FreeSurface
    response: Response
    memory: Memory
    motion: Floats
    """That of each corner of the surface, summed over the steps."""
    pressing: Floats
    """One at the corners that the last step pressed against a wall."""
    bracing: Floats
    settled: bool = False
    """Whether the last step gained next to nothing."""

    @property
    def shape(self) -> SplineField:
        """The shape after the last step that was kept."""
        return self.surface.shape


@Activity("moving the surface of the part")
def descend(
    context: ShapeContext,
    solver: PartSolver,
    watch: Watch,
    solid: Solid,
    shape: SplineField,
    now: Response,
    goal: Goal,
    memory: Memory,
) -> Descent:
    """Step from the solver's latest response, until little is gained or the mesh is worn out.

    Each corner has a move limit of its own.
    """
    settings, grid, move = context.settings.rounds, context.grid, goal.move
    surface = FreeSurface(now.stresses.solution.fitted, shape, grid)
    still: Floats = np.zeros(len(surface))
    state = Descent(surface, now, memory, still, still, surface.points[:0])
    usual = np.append(move, np.zeros(grid.dim))
    earlier = recall(memory, "motion", surface.points, 3 * grid.step, usual)
    moves = np.minimum(np.exp(surface.smoothed(np.log(earlier[:, 0]), 1)), move)
    before: Floats = np.sum(earlier[:, 1:] * surface.normals, axis=1)
    lags = still

    def solved(fitted: PartMesh) -> Response:
        stresses = StressEvaluation(solid, solver.solve(solid, fitted, more_solves=watch.solves))
        return Response(stresses, watch.measure().ratios)

    for _ in range(goal.steps):
        surface = state.surface
        # Where the mesh lags, it no longer tells what a motion would do.
        lagging = surface.smoothed(1.0 * (lags > settings.lag), 1) > 0
        allowed = np.where(lagging, settings.last_move, np.minimum(moves, _linear(state, context)))
        model = StepModel(state.response, surface, context, solver, goal, allowed, state.memory)
        state.bracing = model.bracing
        for share in _SHARES:
            motion = share * model.motion
            long = bool(np.abs(motion).max() > settings.long_move)
            if model.walls:
                shape = model.walls.shape(share)
            else:
                shape = surface.moved(motion, anew=long, smooth=context.obstacles.outside_grooves)
            if goal.trusted:
                state.surface = FreeSurface(surface.fitted, shape, grid)
                state.motion = state.motion + motion
                return state
            fitted, lag = model.morphing.mesh(shape, motion, model.room)
            watch.note(float(np.quantile(np.abs(motion), 0.95)))
            try:
                after = solved(fitted)
            except (PartError, SolverError) as error:
                log.debug("  step failed: %s", error)
                continue
            promised, gain = model.promised(share)
            lost, surprises, worst = model.shortfall(share, after)
            moves = _next_moves(surface, moves, motion, before, surprises, context).clip(max=move)
            log.debug(
                "  step x%.1f: volume %.5g, compliance %.5g, peak %.3f, promised %.4f, "
                "gain %.4f, lost %.4f, motion %.2f/%.2f, moves %.2f, lag %.3f",
                share, after.volume, after.compliance, after.stresses.worst.max(),
                promised / model.size, gain / model.size, lost / model.size, np.abs(motion).mean(),
                np.abs(motion).max(), moves.mean(), np.average(lag > 0.2, weights=surface.areas),
            )  # fmt: skip
            if lost < (1 - _FAIR) * abs(promised):
                break
        else:
            moves, state.settled = np.maximum(share * moves, settings.last_move), False
            break
        before, lags = motion, np.add(lags, lag)
        state.surface, state.response = FreeSurface(fitted, shape, grid), after
        state.memory, state.motion = model.memory(fitted.mesh.points), state.motion + motion
        state.pressing = 1.0 * (motion > np.maximum(model.room - 0.05, 0.0))
        worn = np.average(lags > settings.lag, weights=surface.areas) > settings.worn
        state.settled = (
            not worn and max(abs(gain) / 2, abs(gain - lost)) < settings.small_gain * model.size
        )
        met = goal.firmness == 1 or worst < -0.7 * np.log(goal.faces)
        if worn or (met and (state.settled or goal.repair)):
            break
    surface = state.surface
    rows = np.column_stack([surface.points, moves, before[:, None] * surface.normals])
    state.memory = state.memory | {"motion": rows, "hot": state.response.places_over(_HOT)}
    return state


def _linear(state: Descent, context: ShapeContext) -> Floats:
    """How far each corner may move before its stress is no longer near linear in that."""
    surface, scores = state.surface, state.response.stresses.ratios.max(axis=0, initial=0.0)
    hot = surface.smoothed(scores[surface.nodes], 2).clip(1e-3, 1.0)
    depths = surface.smoothed(surface.depths, 2)
    return context.settings.rounds.linear_move * depths / hot**2


def _next_moves(
    surface: FreeSurface,
    moves: Floats,
    motion: Floats,
    before: Floats,
    surprises: Floats,
    context: ShapeContext,
) -> Floats:
    """The trust region. It shrinks where the surface turns back or the model was wrong."""
    settings = context.settings.rounds
    turned = surface.smoothed(motion * before, 2) < -0.05 * moves**2
    wrong = surface.smoothed(1.0 * (surprises > settings.surprise), 1) > 0.1
    factors = np.where(turned | wrong, settings.shrink, settings.grow)
    return np.maximum(np.exp(surface.smoothed(np.log(moves * factors), 1)), settings.last_move)
