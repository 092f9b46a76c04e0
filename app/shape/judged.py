"""A shape's part beside its limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from app.fem.limit_entry import LimitEntry
from app.optimize.auto_settings import AUTO
from app.part.fitted import Fitted
from app.part.level import Lattice
from app.part.result import CheckedPart
from app.part.verdict import part_limits
from app.shape.setting import Setting

_STRESSES = ("part_stress", "part_face_stress")


@dataclass(frozen=True)
class Judged:
    """What one check, or one round's mesh, says."""

    shape: Lattice
    part: CheckedPart
    limits: list[LimitEntry]
    rules_met: bool

    @classmethod
    def of(
        cls, setting: Setting, shape: Lattice, part: CheckedPart, whole: Sequence[LimitEntry] = ()
    ) -> Self:
        """Measure the design rules too. `whole` are the global limits, unless the part has them."""
        if whole:
            part = replace(part, findings=replace(part.findings, global_limits=list(whole)))
        assert part.model is not None
        limits = part_limits(setting.space.case, part.findings)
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
        return all(one.met for one in self.limits) and self.others_met and not over

    @property
    def responses(self) -> tuple[str, ...]:
        """How the names of the limits start that more material would meet."""
        whole = (f"part_{one.name}" for one in self.part.findings.global_limits)
        return (*_STRESSES, "part_displacement", "part_max_displacement", *whole)

    @property
    def response_excess(self) -> float:
        """The `excess` over those."""
        return self.excess(*self.responses)

    @property
    def others_met(self) -> bool:
        """Whether all of those but the stress are met, and the global ones with room to spare."""
        spare = all(one.ratio <= AUTO.rounds.whole_aim for one in self.part.findings.global_limits)
        return spare and not self.excess(*self.responses[len(_STRESSES) :])

    def excess(self, *names: str) -> float:
        """The largest relative excess over the limits whose names start so."""
        return max([0.0, *(one.ratio - 1 for one in self.limits if one.name.startswith(names))])
