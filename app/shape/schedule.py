"""When the moves shrink, when a step is taken back, and which attempt follows which."""

import numpy as np

from app.optimize.auto_settings import RoundSettings
from app.part.space.design_space import DesignSpace
from app.shape.progress import Attempt, Progress
from app.shape.step.motion import Goal

_WINDOW = 3
"""The rounds over which the gain is averaged."""
_MOST_FAILURES = 3


class Schedule:
    """Reads and advances the `progress` of a search."""

    def __init__(self, space: DesignSpace, progress: Progress, settings: RoundSettings) -> None:
        assert space.case.problem is not None
        self._progress, self._settings = progress, settings
        # The rules on members and faces count on the walls that the layout has used.
        self._may_lift = bool(self._settings.lift) and not space.case.design.has_rules
        self.stiffest = space.case.problem.minimize == "compliance"
        self._volume = (space.case.problem.volume_fraction or 1.0) * space.domain_volume

    @property
    def repairing(self) -> bool:
        """Whether steps only mend what is over a limit, on cells of the check's size."""
        return self._progress.attempt.move <= self._settings.last_move

    @property
    def whole_space(self) -> bool:
        """Whether the attempt began with the whole design space."""
        return bool(np.isinf(self._settings.widenings[self._progress.attempt.number]))

    @property
    def diagnosing(self) -> bool:
        """Whether the volume limit is set aside, to see if the whole design space would hold."""
        return self.stiffest and self.whole_space

    @property
    def lifts(self) -> bool:
        """Whether this round's step ends with lifting the part off the walls."""
        attempt = self._progress.attempt
        due = attempt.rounds == self._settings.safe_rounds and not attempt.failures
        return due and self._may_lift and not self.whole_space

    @property
    def mesh_scale(self) -> float:
        """The cell size over the check's. After a failure, another size gives a new start."""
        attempt, settings = self._progress.attempt, self._settings
        checking = attempt.move <= settings.checking_move
        return (1.0 if checking else settings.working_mesh) * 0.95**attempt.failures

    def goal(self, *, rules_met: bool, others_met: bool = False) -> Goal:
        """What the next step aims at.

        Deflections and modes hardly depend on the mesh, so if those `others` are met they need no
        wider margin. It would work against the stress, where thicker members lower a frequency.
        """
        attempt, settings = self._progress.attempt, self._settings
        aim, power = settings.aim, 1 + attempt.repairs / 2
        widespread = max(attempt.repairs - settings.local_repairs, 0)
        stress, hot = aim ** (1 + widespread / 2), aim**power
        others = settings.others_aim ** (1 if others_met else power)
        if not attempt.passed and attempt.rounds < settings.safe_rounds:
            stress = hot = others = settings.safe_aim
        limited = self.stiffest and not self.diagnosing
        return Goal(
            move=settings.repair_move if self.repairing else attempt.move,
            stress=stress,
            hot_stress=hot,
            others=others,
            volume=settings.volume_aim * self._volume if limited else None,
            fairing=0.0 if self.repairing else min(attempt.move / settings.long_move, 1.0),
            repair=self.repairing,
            keep_features=self.repairing and rules_met,
        )

    def end_round(self, objective: float, excess: float, *, finished: bool) -> None:
        """Shorten the moves once little is gained, and end the attempt if it is over.

        Args:
            objective: The round's.
            excess: Its relative excess over the limits.
            finished: Whether its part cannot be bettered by further rounds.
        """
        progress, attempt, settings = self._progress, self._progress.attempt, self._settings
        attempt.rounds, progress.rounds, attempt.failures = (
            attempt.rounds + 1,
            progress.rounds + 1,
            0,
        )
        merit = float(np.log(objective) + np.log1p(max(excess - settings.overshoot, 0.0)))
        attempt.merits = [*attempt.merits[-_WINDOW:], min([merit, *attempt.merits[-1:]])]
        attempt.objectives = [*attempt.objectives[-_WINDOW:], float(np.log(objective))]
        # A few rounds that overshoot leave the merit as it was, though the shape is on its way.
        gain = max(past[0] - past[-1] for past in (attempt.merits, attempt.objectives)) / _WINDOW
        stalled = attempt.rounds > settings.safe_rounds + _WINDOW and gain < settings.small_gain
        stalled &= not attempt.cuts  # A cut can leave a stub, which the next long round takes.
        stalled |= attempt.rounds >= settings.most_long_rounds
        if self.repairing:
            attempt.repairs += 1
            attempt.unmended.append(float(excess))
            count, share = settings.level_repairs
            last = attempt.unmended[-count:]
            finished |= len(last) == count and min(last) > share * max(last)
        elif stalled or attempt.move < settings.long_move:
            shorter = (
                min(attempt.move, 0.95 * settings.long_move / settings.shrink) * settings.shrink
            )
            attempt.move = max(shorter, settings.last_move)
        finished |= attempt.repairs >= settings.most_repairs
        if attempt.least_excess is None or excess < attempt.least_excess:
            attempt.least_excess = excess
        if not attempt.passed and attempt.move < settings.long_move / 2:
            finished |= attempt.least_excess > settings.hopeless
        if self.whole_space:
            finished |= attempt.passed or (self.stiffest and bool(progress.space_holds))
        if finished:
            self.end_attempt()

    def take_back(self) -> None:
        """Go on from the last shape that could be analyzed."""
        progress, attempt = self._progress, self._progress.attempt
        attempt.failures += 1
        if attempt.failures > _MOST_FAILURES:
            self.end_attempt()
        elif progress.uncut is not None:
            progress.shape, progress.uncut = progress.uncut, None
            attempt.spared += attempt.cuts + attempt.tops
        elif progress.previous is not None:
            progress.shape, progress.previous = progress.previous, None
            attempt.move = max(0.75 * attempt.move, self._settings.last_move)

    def end_attempt(self) -> None:
        """A part from the layout ends the search. One from the whole space asks for a lighter."""
        progress, following = self._progress, self._progress.attempt.number + 1
        found = progress.best is not None
        go_on = found and not self.stiffest if self.whole_space else not found
        if go_on and following < len(self._settings.widenings):
            progress.attempt = Attempt(self._settings.first_move, following)
            progress.shape, progress.previous, progress.uncut, progress.memory = (
                None,
                None,
                None,
                {},
            )
        else:
            progress.status = "converged" if found else "infeasible"
