"""The rounds of the shape stage. Each meshes the shape anew, and takes some steps on that mesh.

While the merit falls, a round ends with the edits that no step makes. From then on it starts with
the full check, and its steps mend what that has found.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import PartError, SolverError
from app.fem.limit_entry import LimitEntry
from app.geometry.spline_field import SplineField
from app.part.check.assess import assess
from app.part.check.evaluation import StressEvaluation
from app.part.check.refinement import Check
from app.part.check.solver import PartSolver
from app.part.findings import Findings
from app.part.meshing.grading import Gradable
from app.part.meshing.part_mesh import Solid
from app.runtime.messages import Activity
from app.shape.advice import unmendable
from app.shape.descent import Descent, descend
from app.shape.edits.start import LoadPaths, first_shape
from app.shape.edits.terracing import after_edits, terraced
from app.shape.edits.thickening import reinforced, thickened
from app.shape.edits.tidying import faired, filled, relieved
from app.shape.edits.trimming import trimmed
from app.shape.evaluated import EvaluatedShape
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.grid import BAND
from app.shape.levelset.walls import lifted
from app.shape.progress import Progress
from app.shape.schedule import Schedule
from app.shape.step.model import Response
from app.shape.watch import Watch

_FAR = 0.4
"""Another run's shape is no start if it is this far over or under its limits."""


@dataclass(frozen=True)
class Round:
    """What one round found in the shape that it started from."""

    findings: Findings
    governing: LimitEntry | None
    change: float
    """The longest motion of the surface, in lattice steps."""
    improved: bool
    """Whether its part passed the check, and is the best so far."""
    left: float = 0.0
    """Roughly the work that is left, in rounds like this one."""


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
        self.progress, self.schedule = progress, Schedule(context.space, progress, context.settings)
        self._context, self._layouts, self._solver = context, layouts, solver
        self._settings = context.settings.rounds
        self._best: EvaluatedShape | None = None
        self._closest: EvaluatedShape | None = None
        self._failure = PartError("No shape could be meshed.")
        if progress.shape is not None:
            bores, pins = np.array(progress.bores, bool), np.array(progress.pins, bool)
            context.obstacles.use(bores, pins, progress.links)
            context.obstacles.relieve(progress.grooves)

    @Activity("meshing and solving the part")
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
                self.schedule.take_back(str(error))
        raise self._failure

    def adopt(self, shape: SplineField) -> bool:
        """Go on from another run's finished shape, unless it is far from right for this case."""
        context, progress = self._context, self.progress
        if shape.coefficients.shape != context.grid.size:
            return False
        context.obstacles.choose_for(shape.coefficients)
        context.obstacles.relieve(np.flatnonzero(shape(context.obstacles.corners) < 0))
        try:
            solid = context.extractor.from_shape(shape)
            watch = Watch(context, self._solver, progress.attempt.sensed, only_near=False)
            stresses = self._working(solid, watch)
        except (PartError, SolverError):
            return False
        response, goal = Response(stresses, watch.measure().ratios), self.schedule.volume_goal
        off = max(response.excess, abs((response.volume / goal if goal else response.level) - 1))
        if off > _FAR or not stresses.solution.fitted.reaches(context.obstacles.needed):
            return False
        self._begin(shape)
        progress.attempt.rounds, progress.attempt.checks = 2, int(off < _FAR / 3)
        return True

    def refuse_hopeless(self) -> Round | None:
        """Check the whole design space, and end the search if no shape can mend it."""
        context, progress = self._context, self.progress
        shape = context.grid.shape(np.full(context.grid.size, BAND * context.grid.step))
        try:
            check = Check(context.extractor.from_shape(shape), self._solver)
            if (cause := unmendable(context.space, check.readings[-1])) is None:
                return None
        except (PartError, SolverError):
            return None
        self._closest = whole = EvaluatedShape.of(context, shape, check.verdict())
        progress.closest, progress.status, progress.cause = shape.coefficients, "infeasible", cause
        progress.rounds = 1
        return Round(whole.part.findings, whole.governing, 0.0, False)

    def result(self, *, hurried: bool = False) -> EvaluatedShape:
        """The check of the best shape, or else of the closest or the first.

        One that has not passed is solved on one mesh only if it is `hurried`, and is not verified.

        Raises:
            PartError: If that cannot be analyzed.
        """
        progress, context = self.progress, self._context
        if progress.best is not None:
            self._best = self._best or self._checked(context.grid.shape(progress.best))
            return self._best
        if progress.closest is None and progress.status is not None:
            raise self._failure
        shape = (
            self._present() if progress.closest is None else context.grid.shape(progress.closest)
        )
        if not hurried:
            return self._closest or self._checked(shape)
        solid = context.extractor.from_shape(shape)
        part = assess(solid, [StressEvaluation(solid, self._solver.solve(solid, solid.fit(2)))])
        part = replace(part, findings=replace(part.findings, verified=False))
        return EvaluatedShape.of(context, shape, part)

    def _round(self, shape: SplineField) -> Round:
        context, solver, progress = self._context, self._solver, self.progress
        attempt, solid = progress.attempt, context.extractor.from_shape(shape)
        watch = Watch(context, solver, attempt.sensed, only_near=attempt.checks > 0)
        check = Check(solid, solver, watch.solves if attempt.checks else 0)
        readings = check.readings if attempt.checks else [self._working(solid, watch)]
        whole = watch.measure()
        part, entries = assess(solid, readings), whole.entries.values()
        now = EvaluatedShape.of(context, shape, part, entries, draft=not attempt.checks)
        self._refuse_ruined(now, response := Response(readings[-1], whole.ratios))
        movable, done = bool((now.fitted.sources < 0).any()), None
        if movable and not (attempt.checks and now.passes and not attempt.doubted):
            goal = self.schedule.goal(now, readings[-1])
            done = descend(context, solver, watch, solid, shape, response, goal, progress.memory)
            progress.memory = done.memory
        # Early on, only a part with room to spare is worth a check.
        promising = response.ratio() < self._settings.check_under
        promising &= self.schedule.betters(now.part.findings, self._settings.check_gain)
        passed = False
        if now.passes and (promising or not done):
            now = self._verdict(now, check)
            watch.learn(now.part.findings.global_limits)
            passed = now.passes
        if improved := passed and self.schedule.betters(now.part.findings):
            self._best, progress.best = now, shape.coefficients
            progress.best_objective = self.schedule.objective(now.part.findings)
        if self.schedule.is_over(now, passed=passed) or not (
            movable or self._open_up(now, response)
        ):
            self.schedule.end_attempt()
        elif attempt.checks:
            attempt.doubted = not done
            mended = thickened(done.shape, context) if done else shape
            progress.shape, progress.uncut = mended.coefficients, None
            attempt.checks += 1
        elif done:
            self._edit(done, watch)
        attempt.rounds, attempt.failures = attempt.rounds + 1, 0
        progress.rounds += 1
        change = float(np.abs(done.motion).max()) if done else 0.0
        return Round(now.part.findings, now.governing, change, improved, self.schedule.rounds_left)

    def _verdict(self, now: EvaluatedShape, check: Check) -> EvaluatedShape:
        """The full check. No step has fitted this shape to its meshes."""
        if not self.progress.attempt.checks:
            now = EvaluatedShape.of(self._context, now.shape, check.verdict())
        return now.with_part(self._context, check.with_modes(now.part)) if now.passes else now

    def _edit(self, done: Descent, watch: Watch) -> None:
        """Judge the round with the cut that it started from, and make the next shape."""
        context, progress, schedule = self._context, self.progress, self.schedule
        attempt, end, settings = progress.attempt, done.response, self._settings
        worse = schedule.gain(end) < -settings.small_gain
        if worse and progress.uncut is not None:
            schedule.take_back("The merit is higher after the cut.")
            return
        lasting, stalled = schedule.review(end, settled=done.settled)
        shape = fair = faired(done.surface, end.stresses, done.pressing, context)
        shape, progress.grooves = relieved(shape, end.stresses, context)
        if attempt.rounds == settings.safe_rounds and settings.lift and not context.cells:
            shape = lifted(shape, context.space, context.grid, context.obstacles, settings.lift)
        shape = uncut = reinforced(shape, lasting, 2.0**attempt.stalls, context)
        cuts = lasting[:0]
        if not (context.keeps_members or schedule.contested or worse):
            spared = np.vstack([np.reshape(attempt.spared, (-1, context.space.dim)), done.bracing])
            # In a part that is far heavier than it need be, more of the material is idle.
            level = 1.0 if schedule.stiffest else 0.0 if schedule.whole_space else end.level
            share = context.settings.step.idle / np.clip(level, 0.3, 1.0)
            shape, cuts = trimmed(shape, end.stresses, share, spared, context)
            watch.note(settings.cut_move * bool(len(cuts)))
        shape = shape if context.keeps_holes else filled(shape, context)
        shape, attempt.cuts = after_edits(shape, fair, context), cuts.tolist()
        progress.uncut = after_edits(uncut, fair, context).coefficients if len(cuts) else None
        taken = len(cuts) * progress.step**context.space.dim / done.surface.fitted.volumes.sum()
        if (stalled and done.motion.any() and taken < settings.small_gain) or schedule.overdue:
            attempt.checks, shape = 1, thickened(shape, context)
        progress.shape = shape.coefficients

    def _open_up(self, now: EvaluatedShape, response: Response) -> bool:
        """Give the whole design space a surface to move, if that can make it hold or lighter."""
        context, progress = self._context, self.progress
        shape, progress.grooves = relieved(now.shape, response.stresses, context)
        if now.passes and not self.schedule.stiffest:
            shape = lifted(shape, context.space, context.grid, context.obstacles, 1.0)
        progress.shape = shape.coefficients
        return shape is not now.shape and now.others_met and not progress.attempt.rounds

    def _present(self) -> SplineField:
        progress, context = self.progress, self._context
        if progress.shape is None:
            widening = (
                self._settings.widenings[progress.attempt.number] * context.space.field.radius
            )
            layout = self._layouts[progress.attempt.number > 0]
            context.obstacles.relieve(progress.grooves)
            self._begin(first_shape(context, layout, widening))
        assert progress.shape is not None
        return terraced(context.grid.shape(progress.shape), context)

    def _begin(self, shape: SplineField) -> None:
        progress, obstacles = self.progress, self._context.obstacles
        progress.shape, progress.grooves = shape.coefficients, obstacles.relieved.tolist()
        progress.bores, progress.pins = obstacles.used_bores.tolist(), obstacles.used_pins.tolist()
        progress.links = obstacles.links.tolist()

    def _working(self, solid: Solid, watch: Watch) -> StressEvaluation:
        scale, hot = self._settings.working_mesh, self.progress.memory.get("hot")
        if isinstance(solid, Gradable) and hot is not None:
            fitted = solid.fit_draft(scale, hot)
        else:
            fitted = solid.fit(scale)
        return StressEvaluation(solid, self._solver.solve(solid, fitted, more_solves=watch.solves))

    def _checked(self, shape: SplineField) -> EvaluatedShape:
        check = Check(self._context.extractor.from_shape(shape), self._solver)
        return EvaluatedShape.of(self._context, shape, check.with_modes(check.verdict()))

    def _refuse_ruined(self, now: EvaluatedShape, response: Response) -> None:
        """Have an edit taken back that did more harm than further steps would mend."""
        progress = self.progress
        if not progress.attempt.rounds:
            return
        if now.excess("part_pieces") or not now.fitted.reaches(self._context.obstacles.needed):
            raise PartError("The part was torn.")
        harm = (1 + response.excess) / (1 + (progress.attempt.excess or 0.0))
        if progress.uncut is not None and harm > self._settings.setback:
            raise PartError("A cut ruined a load path.")
