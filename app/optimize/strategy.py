"""What a solution strategy is, and how one is found by its name."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from app.arrays import Floats, State
from app.optimize.point import Point
from app.optimize.settings import Settings


class StepLimits(NamedTuple):
    """What `Search` asks of one iteration."""

    move: float
    """The longest step of a design variable, as a share of its range."""
    aim: float
    """The share of each local bound to aim at: a little under 1."""


class Strategy(ABC):
    """A rule for the next design. `Search` sees to continuation, move limits and stopping."""

    @abstractmethod
    def step(self, point: Point, step_limits: StepLimits) -> Point:
        """One iteration. Collective.

        `point` is the problem's latest evaluation, and so must the result be.
        """

    @abstractmethod
    def limit_dominates(self) -> bool:
        """Whether the last step all but ignored the objective for a limit. Equal on all ranks."""

    @abstractmethod
    def state(self) -> State:
        """What `restore` needs to go on exactly."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Go on from `state`."""

    def fields(self) -> dict[str, Floats]:
        """The strategy's own values for each cell, to be saved with the design."""
        return {}


type Builder = Callable[[Point, Settings], Strategy]
"""Makes a strategy that starts at a point."""


def find_strategy(name: str) -> Builder:
    """The `build` of the module of that name in `app.optimize.strategies`; `+` reads as `_`."""
    module = name.replace("+", "_").replace("-", "_")
    return importlib.import_module(f"app.optimize.strategies.{module}").build
