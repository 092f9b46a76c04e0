"""One optimization run: a strategy's steps, with continuation, move limits and stopping."""

import numpy as np

from app.arrays import Floats, State, nest, unnest
from app.case.sections.optimizer import Optimizer
from app.optimize.point import Point
from app.optimize.problem import Evaluation, Problem
from app.optimize.settings import Settings, settings_for
from app.optimize.stage import Stage
from app.optimize.strategy import Builder, StepLimits, find_strategy
from app.parallel import maximum

_HALVINGS = 4


class Search:
    """Iterates from `problem.start`. Making one, and every method but `fields`, is collective.

    A limit's `bound` may be changed between steps. Whoever does so must also judge when to stop.

    Args:
        problem: What to optimize.
        options: The case's `[optimizer]` table.
        settings: Parameters in place of `settings_for(options, problem.minimize)`.
        strategy: A builder, such as the class `Admm`, in place of the one that `options` names.
    """

    def __init__(
        self,
        problem: Problem,
        options: Optimizer,
        *,
        settings: Settings | None = None,
        strategy: Builder | None = None,
    ) -> None:
        self.problem = problem
        self.settings = settings or settings_for(options, problem.minimize)
        self.max_iterations = options.max_iterations
        self.iteration = 0
        self.change = 0.0
        """The largest change of a design variable in the last iteration."""
        self._verdict: str | None = None
        self._stage, self._stage_done = Stage(), False
        start = np.clip(problem.start, problem.lower, problem.upper)
        self._point = Point.at(problem, start, self.settings.continuation.at(0))
        self.strategy = (strategy or find_strategy(options.strategy))(self._point, self.settings)

    @property
    def design(self) -> Floats:
        """This rank's design variables."""
        return self._point.design

    @property
    def evaluation(self) -> Evaluation:
        """The analysis of `design` at `sharpness`."""
        return self._point.evaluation

    @property
    def sharpness(self) -> float:
        """The projection's β."""
        return self._point.sharpness

    @property
    def at_final_sharpness(self) -> bool:
        """Whether the continuation of β is over."""
        rule = self.settings.continuation
        return rule.at(self._stage.number) >= rule.final

    @property
    def move(self) -> float:
        """The move limit, which decays at the final β."""
        age = self._stage.age if self.at_final_sharpness else 0
        return self.settings.moves.at(self.sharpness, age, min(self._stage.excesses, default=0.0))

    @property
    def aim(self) -> float:
        """The share of each local bound that the strategy aims at."""
        return 1 - self.settings.margin.after(self._stage.misses if self.at_final_sharpness else 0)

    @property
    def status(self) -> str | None:
        """`converged`, `infeasible` or `iteration_limit`; None while there is more to do."""
        if self._verdict is None and self.iteration >= self.max_iterations:
            return "iteration_limit"
        return self._verdict

    def excess(self) -> float:
        """The worst relative excess over a limit, less its tolerance; all are met if it is ≤ 0."""
        return self._point.excess(self.settings.stopping.tolerance)

    def step(self) -> None:
        """Do one iteration."""
        self._prepare()
        before = self._point
        self._point = self.strategy.step(before, StepLimits(self.move, self.aim))
        if self.problem.minimize == "volume":
            self._shorten_if_ruinous(before)
        self.iteration += 1
        self.change = maximum(self.problem.comm, np.abs(self.design - before.design), initial=0.0)
        verdict = self._judge()
        self._verdict = verdict if self.at_final_sharpness else None
        due = self._stage.age >= self.settings.continuation.interval
        self._stage_done = not self.at_final_sharpness and (due or verdict is not None)

    def finish(self) -> None:
        """Unless the run converged, go back to the best design at the final β.

        That is the best that met the limits, or else the one that came closest.
        """
        best = self._stage.best_design
        if self._verdict == "converged" or not self.at_final_sharpness or best is None:
            return
        if self._differs(best):
            self._point = self._point.moved_to(best)

    def fields(self) -> dict[str, Floats]:
        """The strategy's cell fields: `alpha` and `multiplier` for those on Q1, in scaled units."""
        return self.strategy.fields()

    def state(self) -> State:
        """What `restore` needs to go on exactly."""
        own = {
            "design": self.design,
            "sharpness": self.sharpness,
            "iteration": self.iteration,
            "change": self.change,
            "verdict": self._verdict,
            "stage_done": self._stage_done,
        }
        return own | nest("stage", self._stage.state()) | nest("strategy", self.strategy.state())

    def restore(self, state: State) -> None:
        """Go on from `state`. This analyzes its design again."""
        self.iteration, self.change = state["iteration"], state["change"]
        self._verdict, self._stage_done = state["verdict"], state["stage_done"]
        self._stage = Stage.from_state(unnest("stage", state))
        self.strategy.restore(unnest("strategy", state))
        self._point = Point.at(self.problem, state["design"], state["sharpness"])

    def _prepare(self) -> None:
        """Raise β if that is due, and bring the design inside bounds that have changed."""
        if self._stage_done:
            self._stage, self._stage_done = Stage(self._stage.number + 1), False
        sharpness = self.settings.continuation.at(self._stage.number, self._stage.age)
        design = np.clip(self.design, self.problem.lower, self.problem.upper)
        if sharpness != self.sharpness or self._differs(design):
            self._point = Point.at(self.problem, design, sharpness)

    def _shorten_if_ruinous(self, before: Point) -> None:
        """Halve a step that cut the load path: an empty design has no stress, and stays empty."""
        factor, tolerance = self.settings.moves.setback, self.settings.stopping.tolerance
        highest = factor * (1 + max(before.excess(tolerance), 0))
        least = before.evaluation.objective / factor
        for _ in range(_HALVINGS):
            if 1 + self.excess() <= highest and self.evaluation.objective >= least:
                return
            self._point = before.moved_to((before.design + self.design) / 2)

    def _differs(self, design: Floats) -> bool:
        return maximum(self.problem.comm, design != self.design, initial=0.0) > 0

    def _judge(self) -> str | None:
        """Record the iteration, and say whether there is no more to gain at this β."""
        rule, stage = self.settings.stopping, self._stage
        objective, excess = self.evaluation.objective, self.excess()
        stage.record(self.design, objective, excess, rule)
        if excess <= 0:
            return "converged" if self.change < rule.change and stage.settled(rule) else None
        if stage.ever_met:
            return None
        patience = stage.patience(
            rule,
            limit_dominates=self.strategy.limit_dominates(),
            frozen=self.change == 0,
            last=self.at_final_sharpness,
        )
        return "infeasible" if stage.stalled >= patience else None
