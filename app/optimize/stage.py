"""The record of one stage of the continuation, from which a run decides to go on or to stop."""

from dataclasses import asdict, dataclass, field
from typing import Self

from app.arrays import Floats, State
from app.optimize.settings import Stopping

_PROGRESS = 0.98  # an excess must fall to this share of the last mark to count as progress
_NEAR, _FAR = 0.02, 0.25  # excesses
_SHORT_PATIENCE = 12


@dataclass
class Stage:
    """What has happened in this interval of β's continuation."""

    number: int = 0
    """How many stages came before."""
    age: int = 0
    """The number of iterations."""
    objectives: list[float] = field(default_factory=list)
    """The objectives of the last few iterations."""
    excesses: list[float] = field(default_factory=list)
    """The last few excesses over the limits."""
    misses: int = 0
    """The number of iterations that missed a limit."""
    mark: float | None = None
    """The excess over the limits at the last progress toward them."""
    stalled: int = 0
    """The iterations since then."""
    best: list[float] | None = None
    """The excess (zero if the limits were met) and the objective of the best design."""
    best_design: Floats | None = None

    def record(self, design: Floats, objective: float, excess: float, rule: Stopping) -> None:
        """Add an iteration."""
        self.age += 1
        self.objectives = [*self.objectives, objective][-rule.window :]
        self.excesses = [*self.excesses, excess][-rule.window :]
        self.misses += excess > 0
        self.stalled += 1
        if self.mark is None or excess < _PROGRESS * self.mark:
            self.mark, self.stalled = max(excess, 0.0), 0
        merit = [max(excess, 0.0), objective]
        if self.best is None or merit < self.best:
            self.best, self.best_design = merit, design

    @property
    def ever_met(self) -> bool:
        """Whether some design has met the limits."""
        return self.best is not None and self.best[0] == 0

    def settled(self, rule: Stopping) -> bool:
        """Whether the objective has stopped moving."""
        if len(self.objectives) < rule.window:
            return False
        spread = max(self.objectives) - min(self.objectives)
        return spread <= rule.settled * abs(self.objectives[-1])

    def patience(self, rule: Stopping, *, limit_dominates: bool, frozen: bool, last: bool) -> int:
        """The iterations without progress after which a broken limit counts as out of reach.

        Args:
            rule: Gives the usual number.
            limit_dominates: Whether the strategy has all but given up the objective for the limit.
            frozen: Whether the design no longer changes at all.
            last: Whether this stage is the last, so that the run would end.
        """
        excess = self.mark or 0.0
        if limit_dominates and (frozen or excess > _FAR):
            return _SHORT_PATIENCE * (3 if last else 1)
        return rule.patience * (3 if excess < _NEAR else 1)

    def state(self) -> State:
        """What `from_state` needs."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The stage that `state` was taken from."""
        return cls(**state)
