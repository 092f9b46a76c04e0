"""Where the shape stage stands between two rounds: all that a checkpoint needs of it."""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from app.arrays import Floats, State
from app.shape.step.memory import Memory

_SHAPES = ("shape", "previous", "uncut", "best", "closest")


@dataclass
class Attempt:
    """The rounds from one first shape."""

    move: float
    number: int = 0
    """Its place in `RoundSettings.widenings`."""
    rounds: int = 0
    merits: list[float] = field(default_factory=list)
    """After each of the last rounds, the least logarithm of the objective plus its excess."""
    objectives: list[float] = field(default_factory=list)
    """The logarithm of each of those rounds' objectives."""
    excess: float | None = None
    """The previous shape's excess over its limits."""
    least_excess: float | None = None
    """The best round's excess, so that one mesh's stray peak does not end the attempt."""
    passed: bool = False
    repairs: int = 0
    unmended: list[float] = field(default_factory=list)
    """The excess in each of them."""
    failures: int = 0
    """Steps in a row that had to be taken back."""
    cuts: list[list[float]] = field(default_factory=list)
    """Where the last step cut idle members."""
    tops: list[list[float]] = field(default_factory=list)
    """Where it cut knobs."""
    spared: list[list[float]] = field(default_factory=list)
    """Where such cuts had to be taken back."""
    sensed: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each limit on the whole part, its last measured ratio and the moves since then."""


@dataclass
class Progress:
    """Shapes are the coefficients of their splines."""

    step: float
    attempt: Attempt
    shape: Floats | None = None
    """The one to analyze next; None before an attempt."""
    previous: Floats | None = None
    uncut: Floats | None = None
    """`shape` before idle members or knobs were cut from it, if any were."""
    best: Floats | None = None
    """The best that passed its check."""
    best_objective: float | None = None
    closest: Floats | None = None
    """Until then, the one that was least over its limits."""
    closest_excess: float | None = None
    space_holds: bool | None = None
    """Whether the whole design space kept to the limits but volume, if it was tried."""
    bores: list[bool] = field(default_factory=list)
    pins: list[bool] = field(default_factory=list)
    links: list[list[float]] = field(default_factory=list)
    """What `Obstacles.use` was given."""
    status: str | None = None
    rounds: int = 0
    memory: Memory = field(default_factory=dict)

    def state(self) -> State:
        """What `from_state` needs."""
        own = {one.name: getattr(self, one.name) for one in fields(self)}
        state = {f"whole_{name}": own.pop(name) for name in _SHAPES}
        state |= {f"whole_memory:{name}": rows for name, rows in own.pop("memory").items()}
        return state | own | {"attempt": vars(self.attempt)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The progress that `state` was taken from."""
        own = {key.removeprefix("whole_"): value for key, value in state.items()}
        keys = [key for key in own if key.startswith("memory:")]
        memory = {key.removeprefix("memory:"): np.asarray(own.pop(key)) for key in keys}
        return cls(attempt=Attempt(**own.pop("attempt")), memory=memory, **own)
