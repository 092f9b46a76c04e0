"""Every parameter of the strategies. docs/method.md says which are the paper's."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from app.case.sections.optimizer import Optimizer


@dataclass(frozen=True)
class Asymptotes:
    """MMA's asymptotes. Distances are shares of a variable's range."""

    start: float = 0.2
    grow: float = 1.2
    shrink: float = 0.7
    nearest: float = 1e-4
    farthest: float = 10.0
    regularization: float = 1e-3
    """Svanberg's ρ, relative to a function's mean slope."""


@dataclass(frozen=True)
class Continuation:
    """The projection's β: from `start`, times `factor` every `interval` iterations, to `final`."""

    start: float = 1.0
    factor: float = 2.0
    interval: int = 50
    final: float = 16.0
    substeps: int = 1
    """Each rise is spread over its interval in this many steps."""

    def at(self, stage: int, age: int = 0) -> float:
        """β after that many whole intervals and `age` more iterations."""
        part = min(age, self.interval - 1) * self.substeps // self.interval / self.substeps
        return min(self.start * self.factor ** (stage + part), self.final)


@dataclass(frozen=True)
class Moves:
    """The longest step of a design variable, as a share of its range."""

    start: float = 0.1
    times_sharpness: float = 0.4
    """The move is at most this over β, since a step in φ is up to β / 2 times as long in ρ."""
    decay: float = 0.98
    """The factor on the move in each iteration at the final β."""
    least: float = 2e-4
    per_excess: float = 0.05
    """While a limit stays broken, the move does not decay below this times the excess."""
    setback: float = 1.5
    """Least volume halves a step that multiplies an excess, or divides the volume, by this."""

    def at(self, sharpness: float, age: int = 0, excess: float = 0.0) -> float:
        """The move at that β, after `age` iterations of decay, with that lasting excess."""
        first = min(self.start, self.times_sharpness / max(sharpness, 1e-9))
        return max(first * self.decay**age, min(max(self.least, self.per_excess * excess), first))


@dataclass(frozen=True)
class Stopping:
    """When a run has converged, and when it gives up."""

    change: float = 0.01
    """The largest change of a design variable that counts as small."""
    window: int = 10
    settled: float = 5e-4
    """The objective's relative range over `window` iterations that counts as settled."""
    tolerance: float = 1e-3
    """The relative excess of a global constraint that still counts as met."""
    patience: int = 100
    """The iterations at the final β without progress toward a broken limit, before giving up."""


@dataclass(frozen=True)
class MarginUnderLimit:
    """The share by which strategies aim under each local bound, so as to end on its safe side."""

    start: float = 1e-3
    growth: float = 4e-5
    """What is added for each iteration at the final β that misses a limit."""
    cap: float = 0.01

    def after(self, misses: int) -> float:
        """The margin after that many such iterations."""
        return min(self.start + self.growth * misses, self.cap)


@dataclass(frozen=True)
class Budget:
    """The cap on a local limit's price: the objective's relative fall per relative rise of it.

    A gray design may be unable to meet a limit that a sharp one can. Without a cap it would be
    bent to serve its worst cell. Limits that can be met mostly end at prices under 2.
    """

    start: float = 1.5
    growth: float = 1.015
    """The factor on the cap in each iteration that reaches it."""
    large: float = 3.0
    """Once a cap above this is reached, the limit counts as dominating the objective."""
    largest: float = 30.0

    def grown(self, budget: float) -> float:
        """The cap after an iteration that reached it."""
        return min(budget * self.growth, self.largest)


NO_BUDGET = Budget(start=1e100, largest=1e100)


@dataclass(frozen=True)
class Penalty:
    """The augmented Lagrangian, relative to the present objective and to limits of 1."""

    multiplier: float = 0.0
    """The first λ."""
    start: float = 1.0
    """The first μ."""
    growth: float = 1.13
    interval: int = 5
    """μ is multiplied by `growth` every `interval` iterations."""
    cap: float = 1000.0
    stiffening: float = 10.0
    """A cell's penalty is μ + this × |λ|, so that a hot spot is held however few cells it has."""
    dual_step: float = 0.2
    """The share of equation 12's step that λ takes, as equation 10 is solved only in part."""
    reach: float = 0.2
    """A gap between α and its value counts as this at most: a gray start is far over any limit."""
    budget: Budget = Budget()
    scaled: bool = True
    """If not, `multiplier` and `start` are in the case's own units, summed over the cells."""
    one_sided: bool = True
    """Whether ADMM's step in the design never raises a value toward its α."""


PAPER_PENALTY = Penalty(
    multiplier=1.0,
    start=0.5,
    growth=1.05,
    stiffening=0.0,
    dual_step=1.0,
    reach=math.inf,
    budget=NO_BUDGET,
    scaled=False,
    one_sided=False,
)
"""The paper's own rule (section 5.3.2), with none of our scaling or safeguards."""


@dataclass(frozen=True)
class Aggregation:
    """The one constraint that stands for a local limit in the conventional formulation."""

    exponent: float = 8.0
    """The first p."""
    growth: float = 1.01
    """The factor on p in each iteration."""
    cap: float = 64.0
    damping: float = 0.5
    """How far the p-mean's scale moves toward the true maximum per iteration; 0 leaves it at 1."""
    budget: Budget = Budget(start=0.3, growth=1.02)


@dataclass(frozen=True)
class Settings:
    """The parameters of one run. Change them with `dataclasses.replace`."""

    continuation: Continuation = Continuation()
    moves: Moves = Moves()
    stopping: Stopping = Stopping()
    margin: MarginUnderLimit = MarginUnderLimit()
    asymptotes: Asymptotes = Asymptotes()
    penalty: Penalty = Penalty()
    aggregation: Aggregation = Aggregation()
    inner_steps: int = 1
    """MMA steps for each update of the multipliers."""
    gcmma_inner_iterations: int = 5
    switch: int | Literal["settled"] = 20
    """When a strategy of two phases goes to its second."""


DEFAULTS = {
    "compliance": Settings(),
    # Fully stressed members are thin: a jump in β or a long step would cut them.
    "volume": Settings(
        continuation=Continuation(substeps=10),
        moves=Moves(start=0.05, times_sharpness=0.2, decay=0.985),
        penalty=Penalty(start=0.3, growth=1.16, stiffening=5.0, budget=Budget(growth=1.01)),
        aggregation=Aggregation(budget=Budget()),
        asymptotes=Asymptotes(start=0.5),
    ),
}
"""For each objective, the one set of parameters that all strategies share."""


def settings_for(options: Optimizer, minimize: str, base: Settings | None = None) -> Settings:
    """`base`, or the defaults for that objective, with what the case's `[optimizer]` sets."""
    base = base or DEFAULTS[minimize]
    exponent = options.aggregation_exponent
    continuation = _given(
        base.continuation, final=options.final_sharpness, interval=options.sharpness_interval
    )
    return _given(
        base,
        continuation=replace(continuation, start=min(continuation.start, continuation.final)),
        moves=_given(base.moves, start=options.move),
        stopping=_given(base.stopping, change=options.tolerance),
        penalty=_given(
            base.penalty if options.scaling else PAPER_PENALTY,
            start=options.penalty,
            cap=options.max_penalty,
        ),
        aggregation=_given(base.aggregation, exponent=exponent, cap=exponent),
        inner_steps=options.inner_steps,
        gcmma_inner_iterations=options.gcmma_inner_iterations,
        switch=options.switch,
    )


def _given(parameters: Any, **changes: Any) -> Any:
    return replace(parameters, **{key: new for key, new in changes.items() if new is not None})
