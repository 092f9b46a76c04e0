"""What each round aims at, when the checks begin, and which attempt follows which."""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats
from app.optimize.auto_settings import AutoSettings
from app.part.check.evaluation import StressEvaluation
from app.part.findings import Findings
from app.part.space.design_space import DesignSpace
from app.runtime.messages import log
from app.shape.evaluated import EvaluatedShape
from app.shape.progress import Attempt, Progress
from app.shape.step.model import Goal, Response

_AROUND_HOT = (2.0, 4.0)
"""In lattice steps: how far a hot spot reaches in full, and where it has faded."""
_NOISE = 0.02
"""A check that fails by less may pass on the next mesh, whatever the checks before it found."""
_NUDGES = (0.05, 0.3, 1.0)
"""In lattice steps: a shape that cannot be analyzed is tried again so much thicker."""


class Schedule:
    """Reads and advances the `progress` of a search."""

    def __init__(self, space: DesignSpace, progress: Progress, settings: AutoSettings) -> None:
        assert space.case.problem is not None
        self._progress, self._settings = progress, settings.rounds
        self._firmness = settings.step.firmness
        self.stiffest = space.case.problem.minimize == "compliance"
        self._volume = (space.case.problem.volume_fraction or 1.0) * space.domain_volume

    @property
    def whole_space(self) -> bool:
        """Whether the attempt began with the whole design space."""
        return bool(np.isinf(self._settings.widenings[self._progress.attempt.number]))

    @property
    def volume_goal(self) -> float | None:
        """The volume at which compliance is minimized, if it is.

        From the whole design space it is set aside, to see whether more material would hold.
        """
        limited = self.stiffest and not self.whole_space
        return self._settings.volume_aim * self._volume if limited else None

    @property
    def contested(self) -> bool:
        """Whether a hot spot has lasted and is still there, so that calm material may serve it."""
        attempt = self._progress.attempt
        return bool(attempt.stalls) and (attempt.excess or 0.0) > self._settings.overshoot / 2

    @property
    def rounds_left(self) -> float:
        """The gain falls by about a third in each round, and the checks cost as much as eight."""
        attempt = self._progress.attempt
        if self._progress.status or attempt.checks > 1:
            return 0.0 if self._progress.status else 2.0
        falls = np.log(max(attempt.gain / self._settings.small_gain, 1.0)) / 0.4
        return 8 + (0.0 if attempt.checks else float(np.clip(falls, 1, 8)))

    def goal(self, now: EvaluatedShape, stresses: StressEvaluation) -> Goal:
        """The limits less their margins. Each repair aims lower, at first only where it is over."""
        settings, attempt = self._settings, self._progress.attempt
        repairs, aim, others = max(attempt.checks - 1, 0), settings.aim, settings.others_aim
        if attempt.rounds < settings.safe_rounds:
            aim = others = settings.safe_aim
        hot = aim - settings.repair_margin * repairs
        elsewhere = aim - settings.repair_margin * max(repairs - settings.local_repairs, 0)
        elsewhere += settings.held_aim * bool(repairs)
        over = stresses.points[stresses.counted & (stresses.all_scores.max(axis=0) > 1)]
        away = KDTree(over).query(stresses.points)[0] / self._progress.step
        doubt = np.minimum(settings.doubt * stresses.roughness, settings.most_doubt)
        gain = 0.0 if attempt.checks else abs(attempt.gain) / settings.small_gain
        raises = min(attempt.stalls + attempt.checks, settings.most_stalls)
        return Goal(
            move=float(np.interp(gain, (1, 5), (settings.checked_move, settings.first_move))),
            steps=settings.checked_steps if attempt.checks else settings.steps,
            stress=np.interp(away, _AROUND_HOT, (hot, elsewhere)) - doubt,
            faces=hot,
            others=others if now.others_met and not attempt.doubted else others ** (1 + repairs),
            volume=self.volume_goal,
            price=settings.first_price * settings.price_growth**raises,
            firmness=self._firmness ** min((attempt.checks + 1) // 2, 4),
            repair=repairs > 0,
            trusted=0 < repairs <= settings.patience and now.response_excess < settings.overshoot,
            keep_features=repairs > 0 and now.rules_met,
        )

    def gain(self, end: Response) -> float:
        """How far a round's merit is under the least before it; infinite if there is none."""
        before = self._progress.attempt.merit
        return np.inf if before is None else before - self._merit(end)

    def review(self, end: Response, *, settled: bool) -> tuple[Floats, bool]:
        """Take note of how a round has ended.

        Returns:
            The hot spots that need material, and whether further rounds would gain nothing.
        """
        settings, attempt, gain = self._settings, self._progress.attempt, self.gain(end)
        # An excess that long moves leave comes and goes, and one that lasts keeps its place.
        spots, excess = end.hot_spots, end.excess
        earlier = KDTree(np.reshape(attempt.hot, (-1, spots.shape[1])))
        lasting = spots[earlier.query(spots)[0] < _AROUND_HOT[1] * self._progress.step]
        spent = attempt.stalls == settings.most_stalls
        stuck = excess > max(settings.overshoot, 0.8 * (attempt.excess or 0.0))
        stuck &= len(lasting) > 0 or not len(spots)
        stuck &= not spent and gain < 3 * settings.small_gain + excess / 10
        level = abs(gain) < settings.small_gain * (1 + settled) or max(gain, attempt.gain) < 0
        attempt.level_rounds = (attempt.level_rounds + 1) * bool(np.isfinite(gain) and level)
        stalled = attempt.level_rounds >= settings.level_rounds
        stalled &= spent or excess < settings.overshoot
        # The first rounds aim lower, and their volume need not be within the limit yet.
        fresh = stuck or attempt.rounds < settings.safe_rounds
        attempt.merit = None if fresh else self._merit(end) + min(gain, 0.0)
        attempt.hot = spots.tolist() if excess > settings.overshoot else []
        attempt.gain, attempt.excess = float(min(gain, 1.0)), excess
        attempt.stalls += bool(stuck)
        hopeless = spent and excess > settings.hopeless
        return lasting if stuck else spots[:0], bool(stalled or hopeless)

    @property
    def overdue(self) -> bool:
        """Whether the checks are to begin, although something is still gained."""
        attempt, settings = self._progress.attempt, self._settings
        most = settings.most_rounds * (1 + attempt.stalls / 4)
        return attempt.rounds >= most * (1 if attempt.gain < settings.worthwhile else 3)

    def betters(self, found: Findings, least: float = 0.0) -> bool:
        """Whether a part is better than the best by that share."""
        best = self._progress.best_objective
        return best is None or self.objective(found) < (1 - least) * best

    def objective(self, found: Findings) -> float:
        """A part's compliance or volume."""
        return found.compliance if self.stiffest else found.volume

    def is_over(self, now: EvaluatedShape, *, passed: bool) -> bool:
        """Note how close a round's shape is, and say whether its attempt has ended."""
        progress, attempt, settings = self._progress, self._progress.attempt, self._settings
        miss = now.response_excess
        if self.whole_space:
            progress.space_holds = progress.space_holds or not miss
        if self.stiffest and self.whole_space:
            if progress.space_holds:
                return True
        else:
            # Material beyond the volume limit is a cheap way to less stress, so it counts for more.
            broken = max([0.0, *(one.ratio - 1 for one in now.limits if not one.met)])
            miss += 10 * now.excess("volume_fraction") + 0.01 * min(broken, 10)
            if progress.closest_excess is None or miss <= progress.closest_excess:
                progress.closest, progress.closest_excess = now.shape.coefficients, miss
        if not attempt.checks or passed:
            return bool(attempt.checks)
        attempt.missed.append(miss)
        patience = settings.patience if min(attempt.missed) < settings.hopeless else 1
        before, since = attempt.missed[:-patience], attempt.missed[-patience:]
        if len(before) < 2:
            return False
        pace = (min(before) - min(since)) / patience
        slow = min(since) > max(_NOISE, settings.horizon * pace)
        return slow or attempt.checks > 2 * settings.horizon

    def take_back(self, why: str) -> None:
        """Go on without the last cut, or else with a shape that is a little thicker."""
        progress, attempt = self._progress, self._progress.attempt
        log.debug("  taken back: %s", why)
        if progress.uncut is not None:
            progress.shape, progress.uncut = progress.uncut, None
            attempt.spared += attempt.cuts
        elif attempt.failures == len(_NUDGES) or progress.shape is None:
            self.end_attempt(why.rstrip("."))
        else:
            progress.shape = progress.shape + _NUDGES[attempt.failures] * progress.step
            attempt.failures += 1

    def end_attempt(
        self, why: str = "No part from that start has passed its check", *, to_last: bool = False
    ) -> None:
        """End the search if a part has passed, and else go on from a fuller first shape."""
        progress, following = self._progress, self._progress.attempt.number + 1
        following = max(following, to_last * (len(self._settings.widenings) - 1))
        if progress.best is not None or following == len(self._settings.widenings):
            progress.status = "infeasible" if progress.best is None else "converged"
            return
        progress.attempt, progress.memory = Attempt(following), {}
        progress.shape = progress.uncut = None
        start = "the whole design space" if self.whole_space else "thicker members"
        log.info("%s, so a new attempt starts from %s.", why, start)

    def _merit(self, end: Response) -> float:
        """A merit for which no multiplier is needed, so that two meshes can be compared by it."""
        objective = end.compliance if self.volume_goal else end.volume
        return float(np.log(objective) + np.log1p(end.excess) / 2)
