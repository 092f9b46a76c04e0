"""The rounds of the shape stage: mesh the shape, solve it, step, and keep it if it passes."""

from dataclasses import dataclass

import numpy as np

from app.errors import PartError, SolverError
from app.geometry.spline_field import Lattice
from app.part.assess import Reading, assess
from app.part.check import Check, with_modes
from app.part.findings import Findings
from app.part.fitted import Fitted, Solid
from app.part.solve import Analyst
from app.shape.advance import advanced
from app.shape.judged import Judged
from app.shape.limits.watch import Measured, measure_due, note_step
from app.shape.progress import Progress
from app.shape.pruning import idle_members, knobs, tidied
from app.shape.schedule import Schedule
from app.shape.setting import Setting
from app.shape.skin import Skin
from app.shape.start import LoadPaths, first_shape
from app.shape.step import take_step
from app.shape.thickening import thickened
from app.shape.walls import lifted


@dataclass(frozen=True)
class Round:
    """What one round found, on its own mesh."""

    findings: Findings
    change: float
    """The longest motion of the surface, in lattice steps."""
    improved: bool
    """Whether its part passed the check, and is the best so far."""


class ShapeSearch:
    """Call `round` until `progress.status` is set, then take `result`."""

    def __init__(
        self, setting: Setting, layout: LoadPaths, analyst: Analyst, progress: Progress
    ) -> None:
        self.progress, self._schedule = (
            progress,
            Schedule(setting.space, progress, setting.settings.rounds),
        )
        self._setting, self._layout, self._analyst = setting, layout, analyst
        self._rounds = setting.settings.rounds
        self._best: Judged | None = None
        self._failure = PartError("No shape could be meshed.")
        if progress.shape is not None:
            bores, pins = np.array(progress.bores, bool), np.array(progress.pins, bool)
            setting.obstacles.use(bores, pins, progress.links)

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

    def result(self) -> Judged:
        """The check of the best shape, or else of the closest or the first, but for its modes.

        Raises:
            PartError: If that cannot be analyzed.
        """
        progress, canvas = self.progress, self._setting.canvas
        if progress.best is not None:
            self._best = self._best or self._checked(canvas.shape(progress.best))
            return self._best
        if progress.closest is not None:
            return self._checked(canvas.shape(progress.closest))
        if progress.status is not None:
            raise self._failure
        return self._checked(first_shape(self._setting, self._layout, 0.0))

    def with_modes(self, judged: Judged, *, figures: bool) -> Judged:
        """The same with every global limit measured on its finest mesh."""
        part = with_modes(judged.part, self._analyst, figures=figures)
        return Judged.of(self._setting, judged.shape, part)

    def _round(self, shape: Lattice) -> Round:
        schedule, solid = self._schedule, self._setting.carver.from_shape(shape)
        check, scale = Check(solid, self._analyst), schedule.mesh_scale
        reading, whole = self._read(solid, check.mesh if scale == 1 else solid.fit(scale))
        now = Judged.of(self._setting, shape, assess(solid, [reading]), whole.entries)
        self._refuse_ruined(now)
        movable = bool((now.fitted.sources < 0).any())
        finished, change = (schedule.repairing and now.passes) or not movable, 0.0
        if not finished:
            change = self._step(reading, whole, now)
        improved = False
        if now.passes and self._gains(now, last=finished):
            # This shape is as the last step left it, so no step has shaped it to these meshes.
            verdict = check.verdict(reading if scale == 1 else None)
            checked = Judged.of(self._setting, shape, verdict, whole.entries)
            improved = checked.passes
            if improved:
                self._keep(checked)
            elif finished and movable:
                finished, change = False, self._step(*self._read(solid, checked.fitted), checked)
        schedule.end_round(self._objective(now), self._note_excess(now), finished=finished)
        return Round(now.part.findings, change, improved)

    def _present(self) -> Lattice:
        progress, setting = self.progress, self._setting
        if progress.shape is None:
            widening = self._rounds.widenings[progress.attempt.number] * setting.space.field.radius
            progress.shape = first_shape(setting, self._layout, widening).coefficients
            progress.bores = setting.obstacles.used_bores.tolist()
            progress.pins = setting.obstacles.used_pins.tolist()
            progress.links = setting.obstacles.links.tolist()
        return setting.canvas.shape(progress.shape)

    def _read(self, solid: Solid, fitted: Fitted) -> tuple[Reading, Measured]:
        space = solid.space
        solves = 2 * self._setting.settings.step.directions * len(space.case.load_cases)
        reading = Reading(solid, self._analyst.solve(solid, fitted, more_solves=solves))
        return reading, measure_due(space, self._analyst, self.progress.attempt, self._rounds)

    def _checked(self, shape: Lattice) -> Judged:
        solid = self._setting.carver.from_shape(shape)
        return Judged.of(self._setting, shape, Check(solid, self._analyst).verdict())

    def _refuse_ruined(self, now: Judged) -> None:
        """Have a step taken back that did more harm than further steps would mend."""
        before = self.progress.attempt.excess
        if before is None or self.progress.previous is None:
            return
        if now.excess("part_pieces") or not now.fitted.reaches(self._setting.obstacles.needed):
            raise PartError("A step tore the part.")
        setback = self._rounds.setbacks[self.progress.attempt.move < self._rounds.long_move]
        if 1 + now.response_excess > setback * (1 + before):
            raise PartError("A step ruined a load path.")

    def _step(self, reading: Reading, whole: Measured, now: Judged) -> float:
        """Put the next shape in `progress`, and give its longest motion."""
        progress, attempt, setting = self.progress, self.progress.attempt, self._setting
        skin = Skin(now.fitted, now.shape, setting.canvas)
        goal = self._schedule.goal(rules_met=now.rules_met, others_met=now.others_met)
        step = take_step(reading, whole.ratios, skin, setting, self._analyst, goal, progress.memory)
        shape = advanced(reading, skin, step.motion, goal, setting)
        spared = np.reshape(attempt.spared, (-1, setting.space.dim))
        long, cuts = attempt.move >= self._rounds.long_move, spared[:0]
        tops = cuts if goal.repair else knobs(reading, skin, setting, spared)
        if long and self._schedule.lifts:
            shape = lifted(
                shape, setting.space, setting.canvas, setting.obstacles, self._rounds.lift
            )
        if long and attempt.rounds >= self._rounds.safe_rounds:
            cuts = idle_members(reading, skin, setting, spared, step.bracing)
        taken = np.vstack([cuts, tops])
        progress.uncut = shape.coefficients if len(taken) else None
        if long or len(taken):
            shape = tidied(shape, taken, setting, fill=long)
        if not long:
            shape = thickened(shape, setting)
        progress.previous, progress.shape = progress.shape, shape.coefficients
        progress.memory, attempt.cuts, attempt.tops = step.memory, cuts.tolist(), tops.tolist()
        note_step(attempt, self._rounds)
        return float(np.abs(step.motion).max())

    def _objective(self, judged: Judged) -> float:
        found = judged.part.findings
        return found.compliance if self._schedule.stiffest else found.volume

    def _gains(self, now: Judged, *, last: bool) -> bool:
        """Whether a part is enough better than the best to be worth a check."""
        best, least = self.progress.best_objective, self._rounds.check_gain
        return best is None or self._objective(now) < (1 if last else 1 - least) * best

    def _keep(self, checked: Judged) -> None:
        progress, self._best = self.progress, checked
        progress.best, progress.best_objective = (
            checked.shape.coefficients,
            self._objective(checked),
        )
        progress.attempt.passed = True

    def _note_excess(self, now: Judged) -> float:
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
