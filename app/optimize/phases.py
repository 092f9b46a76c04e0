"""One strategy after another."""

import statistics

from app.arrays import Floats, State, nest, unnest
from app.optimize.point import Point
from app.optimize.settings import Settings
from app.optimize.strategy import Builder, StepLimits, Strategy

_WINDOW, _SETTLED = 5, 0.002  # equation 39


class TwoPhases(Strategy):
    """Runs `first`, then from `settings.switch` on `second`."""

    def __init__(self, start: Point, settings: Settings, first: Builder, second: Builder) -> None:
        self._settings, self._build_second = settings, second
        self._first, self._second = first(start, settings), second(start, settings)
        self._steps, self._switched = 0, False
        self._objectives: list[float] = []

    @property
    def active(self) -> Strategy:
        """The strategy that took the last step."""
        return self._second if self._switched else self._first

    def step(self, point: Point, step_limits: StepLimits) -> Point:
        if not self._switched and self._due():
            self._second, self._switched = self._build_second(point, self._settings), True
        point = self.active.step(point, step_limits)
        self._steps += 1
        self._objectives = [*self._objectives, point.evaluation.objective][-_WINDOW:]
        return point

    def limit_dominates(self) -> bool:
        return self.active.limit_dominates()

    def fields(self) -> dict[str, Floats]:
        """The first strategy's fields stay as it left them."""
        return self._first.fields() | self._second.fields()

    def state(self) -> State:
        own = {"steps": self._steps, "switched": self._switched, "objectives": self._objectives}
        return own | nest("first", self._first.state()) | nest("second", self._second.state())

    def restore(self, state: State) -> None:
        self._steps, self._switched = state["steps"], state["switched"]
        self._objectives = state["objectives"]
        self._first.restore(unnest("first", state))
        self._second.restore(unnest("second", state))

    def _due(self) -> bool:
        if self._settings.switch != "settled":
            return self._steps >= self._settings.switch
        recent = self._objectives
        return len(recent) == _WINDOW and (
            statistics.stdev(recent) < _SETTLED * abs(statistics.mean(recent))
        )
