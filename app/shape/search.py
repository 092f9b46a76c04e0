"""The rounds of the shape stage: mesh the shape, solve it, step, and keep it if it passes."""

from dataclasses import dataclass

import numpy as np

from app.errors import PartError, SolverError
from app.geometry.spline_field import SplineField
from app.part.check.assess import assess
from app.part.check.evaluation import StressEvaluation
from app.part.check.refinement import Check, with_modes
from app.part.check.solver import PartSolver
from app.part.findings import Findings
from app.part.meshing.part_mesh import PartMesh, Solid
from app.shape.edits.pruning import cut_and_fill, idle_members, knobs
from app.shape.edits.start import LoadPaths, first_shape
from app.shape.edits.thickening import thickened
from app.shape.evaluated import EvaluatedShape
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.walls import lifted
from app.shape.progress import Progress
from app.shape.schedule import Schedule
from app.shape.step.advance import advanced
from app.shape.step.motion import take_step
from app.shape.watch import Measured, measure_due, note_step


@dataclass(frozen=True)
class Round:
    """What one round found, on its own mesh."""

    findings: Findings
    change: float
    """The longest motion of the surface, in lattice steps."""
    improved: bool
    """Whether its part passed the check, and is the best so far."""


class ShapeSearch:
    """Call `round` until `progress.status` is set, then take `result`.

    The first attempt starts from the first of the `layouts`, and later ones from the second.
    """

    def __init__(
        self,
        context: ShapeContext,
        layouts: tuple[LoadPaths, LoadPaths],
        solver: PartSolver,
        progress: Progress,
    ) -> None:
        self.progress, self._schedule = (
            progress,
            Schedule(context.space, progress, context.settings.rounds),
        )
        self._context, self._layouts, self._solver = context, layouts, solver
        self._rounds = context.settings.rounds
        self._best: EvaluatedShape | None = None
        self._failure = PartError("No shape could be meshed.")
        if progress.shape is not None:
            bores, pins = np.array(progress.bores, bool), np.array(progress.pins, bool)
            context.obstacles.use(bores, pins, progress.links)

    def round(self) -> Round:
        """Analyze the present shape, and make the next.

        Raises:
            PartError: If the last attempt has ended with a shape that could not be analyzed.
        """
        while self.progress.status is None:
            try:
                return self._round(self._present())
            except (PartError, SolverError) as error:
                self._failure = PartError(str(error))
                self._schedule.take_back()
        raise self._failure

    def end_attempt(self) -> None:
        """Go on with the next first shape, since the present one cannot lead to a part."""
        self._schedule.end_attempt()

    def result(self) -> EvaluatedShape:
        """The check of the best shape, or else of the closest or the first, but for its modes.

        Raises:
            PartError: If that cannot be analyzed.
        """
        progress, grid = self.progress, self._context.grid
        if progress.best is not None:
            self._best = self._best or self._checked(grid.shape(progress.best))
            return self._best
        if progress.closest is not None:
            return self._checked(grid.shape(progress.closest))
        if progress.status is not None:
            raise self._failure
        return self._checked(first_shape(self._context, self._layouts[0], 0.0))

    def with_modes(self, evaluated: EvaluatedShape, *, figures: bool) -> EvaluatedShape:
        """The same with every global limit measured on its finest mesh."""
        part = with_modes(evaluated.part, self._solver, figures=figures)
        return EvaluatedShape.of(self._context, evaluated.shape, part)

    def _round(self, shape: SplineField) -> Round:
        schedule, solid = self._schedule, self._context.extractor.from_shape(shape)
        check, scale = Check(solid, self._solver), schedule.mesh_scale
        stresses, whole = self._read(solid, check.mesh if scale == 1 else solid.fit(scale))
        part = assess(solid, [stresses])
        now = EvaluatedShape.of(self._context, shape, part, whole.entries.values())
        self._refuse_ruined(now)
        movable = bool((now.fitted.sources < 0).any())
        if now.passes and self._gains(now, last=schedule.repairing or not movable):
            attempt, measured = self.progress.attempt, len(whole.entries)
            whole = measure_due(solid.space, self._solver, attempt, self._rounds, whole)
            if len(whole.entries) > measured:
                now = EvaluatedShape.of(self._context, shape, part, whole.entries.values())
        finished, change = (schedule.repairing and now.passes) or not movable, 0.0
        if not finished:
            change = self._step(stresses, whole, now)
        improved = False
        if now.passes and self._gains(now, last=finished):
            # This shape is as the last step left it, so no step has shaped it to these meshes.
            verdict = check.verdict(stresses if scale == 1 else None)
            checked = EvaluatedShape.of(self._context, shape, verdict, whole.entries.values())
            improved = checked.passes
            if improved:
                self._keep(checked)
            elif finished and movable:
                finished, change = False, self._step(*self._read(solid, checked.fitted), checked)
        schedule.end_round(self._objective(now), self._note_excess(now), finished=finished)
        return Round(now.part.findings, change, improved)

    def _present(self) -> SplineField:
        progress, context = self.progress, self._context
        if progress.shape is None:
            widening = self._rounds.widenings[progress.attempt.number] * context.space.field.radius
            layout = self._layouts[progress.attempt.number > 0]
            progress.shape = first_shape(context, layout, widening).coefficients
            progress.bores = context.obstacles.used_bores.tolist()
            progress.pins = context.obstacles.used_pins.tolist()
            progress.links = context.obstacles.links.tolist()
        return context.grid.shape(progress.shape)

    def _read(self, solid: Solid, fitted: PartMesh) -> tuple[StressEvaluation, Measured]:
        space = solid.space
        solves = 2 * self._context.settings.step.directions * len(space.case.load_cases)
        stresses = StressEvaluation(solid, self._solver.solve(solid, fitted, more_solves=solves))
        return stresses, measure_due(space, self._solver, self.progress.attempt, self._rounds)

    def _checked(self, shape: SplineField) -> EvaluatedShape:
        solid = self._context.extractor.from_shape(shape)
        return EvaluatedShape.of(self._context, shape, Check(solid, self._solver).verdict())

    def _refuse_ruined(self, now: EvaluatedShape) -> None:
        """Have a step taken back that did more harm than further steps would mend."""
        before = self.progress.attempt.excess
        if before is None or self.progress.previous is None:
            return
        if now.excess("part_pieces") or not now.fitted.reaches(self._context.obstacles.needed):
            raise PartError("A step tore the part.")
        setback = self._rounds.setbacks[self.progress.attempt.move < self._rounds.long_move]
        if 1 + now.response_excess > setback * (1 + before):
            raise PartError("A step ruined a load path.")

    def _step(self, stresses: StressEvaluation, whole: Measured, now: EvaluatedShape) -> float:
        """Put the next shape in `progress`, and give its longest motion."""
        progress, attempt, context = self.progress, self.progress.attempt, self._context
        surface = FreeSurface(now.fitted, now.shape, context.grid)
        goal = self._schedule.goal(rules_met=now.rules_met, others_met=now.others_met)
        step = take_step(
            stresses, whole.ratios, surface, context, self._solver, goal, progress.memory
        )
        shape = advanced(stresses, surface, step.motion, goal, context)
        spared = np.reshape(attempt.spared, (-1, context.space.dim))
        long, cuts = attempt.move >= self._rounds.long_move, spared[:0]
        tops = cuts if goal.repair else knobs(stresses, surface, context, spared)
        if long and self._schedule.lifts:
            shape = lifted(shape, context.space, context.grid, context.obstacles, self._rounds.lift)
        if long and attempt.rounds >= self._rounds.safe_rounds:
            cuts = idle_members(stresses, surface, context, spared, step.bracing)
        taken = np.vstack([cuts, tops])
        progress.uncut = shape.coefficients if len(taken) else None
        if long or len(taken):
            shape = cut_and_fill(shape, taken, context, fill=long)
        if not long:
            shape = thickened(shape, context)
        progress.previous, progress.shape = progress.shape, shape.coefficients
        progress.memory, attempt.cuts, attempt.tops = step.memory, cuts.tolist(), tops.tolist()
        note_step(attempt, self._rounds)
        return float(np.abs(step.motion).max())

    def _objective(self, evaluated: EvaluatedShape) -> float:
        found = evaluated.part.findings
        return found.compliance if self._schedule.stiffest else found.volume

    def _gains(self, now: EvaluatedShape, *, last: bool) -> bool:
        """Whether a part is enough better than the best to be worth a check."""
        best, least = self.progress.best_objective, self._rounds.check_gain
        return best is None or self._objective(now) < (1 if last else 1 - least) * best

    def _keep(self, checked: EvaluatedShape) -> None:
        progress, self._best = self.progress, checked
        progress.best, progress.best_objective = (
            checked.shape.coefficients,
            self._objective(checked),
        )
        progress.attempt.passed = True

    def _note_excess(self, now: EvaluatedShape) -> float:
        """Remember the closest shape, and give this one's excess."""
        progress, excess = self.progress, now.response_excess
        progress.attempt.excess = excess
        if self._schedule.whole_space:
            progress.space_holds = not excess
        if self._schedule.diagnosing:
            return excess
        # Material beyond the volume limit is a cheap way to less stress, so it counts for more.
        miss = excess + 10 * now.excess("volume_fraction") + 0.01 * (not now.passes)
        if progress.closest_excess is None or miss <= progress.closest_excess:
            progress.closest, progress.closest_excess = now.shape.coefficients, miss
        return max(excess, now.excess("volume_fraction"))
