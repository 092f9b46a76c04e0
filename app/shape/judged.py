"""A shape's part beside its limits."""

from dataclasses import dataclass
from typing import Self

from app.fem.limit_entry import LimitEntry
from app.part.fitted import Fitted
from app.part.level import Lattice
from app.part.result import CheckedPart
from app.part.verdict import part_limits
from app.shape.setting import Setting


@dataclass(frozen=True)
class Judged:
    """What one check, or one round's mesh, says."""

    shape: Lattice
    part: CheckedPart
    limits: list[LimitEntry]
    rules_met: bool

    @classmethod
    def of(cls, setting: Setting, shape: Lattice, part: CheckedPart) -> Self:
        """Measure the design rules too."""
        assert part.model is not None
        limits = part_limits(setting.space.case, part.findings, setting.space.bodies)
        rules = setting.measure_rules(part.model.fitted)
        return cls(shape, part, limits + rules, all(one.met for one in rules))

    @property
    def fitted(self) -> Fitted:
        """The finest mesh."""
        assert self.part.model is not None
        return self.part.model.fitted

    @property
    def passes(self) -> bool:
        """Whether every limit is met, with no tolerance on a response or the volume."""
        over = self.response_excess or self.excess("volume_fraction")
        return all(one.met for one in self.limits) and not over

    @property
    def responses(self) -> tuple[str, ...]:
        """How the names of the limits start that more material would meet."""
        whole = (f"part_{one.name}" for one in self.part.findings.global_limits)
        return ("part_stress", "part_displacement", *whole)

    @property
    def response_excess(self) -> float:
        """The `excess` over those."""
        return self.excess(*self.responses)

    @property
    def others_met(self) -> bool:
        """Whether all of those but the stress are met."""
        return not self.excess(*self.responses[1:])

    def excess(self, *names: str) -> float:
        """The largest relative excess over the limits whose names start so."""
        return max([0.0, *(one.ratio - 1 for one in self.limits if one.name.startswith(names))])
