"""The checks of a run so far: which design was best, and whether there is more to gain."""

from dataclasses import asdict, dataclass, field
from typing import Self

from app.arrays import Floats, State
from app.part.assess import ACCURACY

_SETTLED = 0.01
"""The objective's relative change from one check to the next that counts as none."""
_PATIENCE = 10
"""Checks in a row without progress, after which the limits count as out of reach."""
_HOPELESS, _HOPELESS_PATIENCE = 0.5, 4
_PROGRESS = 0.9


@dataclass
class Record:
    """Designs are ranked by their excess over all limits, then over `aim`, then by objective."""

    aim: float
    """The part's excess stress that is good enough; the rest of `ACCURACY` is the check's."""
    effort: int
    """Checks in a row without progress, after which a design that meets the limits stands."""
    best: list[float] | None = None
    design: Floats | None = None
    objectives: list[float] = field(default_factory=list)
    """The last two."""
    mark: float | None = None
    """The miss at the last progress."""
    stalled: int = 0

    def add(self, design: Floats, *, objective: float, stress: float, others: float) -> None:
        """Enter a checked design.

        Args:
            design: Its variables.
            objective: Its objective.
            stress: The part's peak stress over the limit, less 1.
            others: The worst excess over any other limit, less that limit's tolerance.
        """
        rank = [max(stress - ACCURACY, others, 0.0), max(stress - self.aim, 0.0), objective]
        if self.best is None or rank < self.best:
            self.best, self.design = rank, design
        self.objectives = [*self.objectives[-1:], objective]
        self.stalled += 1
        if self.mark is None or max(rank[:2]) < _PROGRESS * self.mark:
            self.mark, self.stalled = max(rank[:2]), 0

    @property
    def broken(self) -> bool:
        """Whether every design so far has broken a limit."""
        return self.best is None or self.best[0] > 0

    def verdict(self, cell_excess: float) -> str | None:
        """`converged` or `infeasible` once more iterations promise nothing.

        A part far over its limit is given up early only if the cells are too, by `cell_excess`.
        """
        if self.best is None or len(self.objectives) < 2:
            return None
        before, now = self.objectives
        broken, over_aim, _ = self.best
        if broken:
            patience = _HOPELESS_PATIENCE if min(broken, cell_excess) > _HOPELESS else _PATIENCE
            return "infeasible" if self.stalled >= patience else None
        settled = not over_aim and before - now < _SETTLED * abs(now)
        return "converged" if settled or self.stalled >= self.effort else None

    def state(self) -> State:
        """What `from_state` needs."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The record that `state` was taken from."""
        return cls(**state)
