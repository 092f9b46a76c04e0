"""A shape's part beside its limits."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

from app.fem.limit_entry import LimitEntry
from app.geometry.spline_field import SplineField
from app.part.check.result import CheckedPart
from app.part.check.verdict import part_limits
from app.part.meshing.part_mesh import PartMesh
from app.shape.levelset.context import ShapeContext


@dataclass(frozen=True)
class EvaluatedShape:
    """What one check, or one round's mesh, says."""

    shape: SplineField
    part: CheckedPart
    limits: list[LimitEntry]
    rules_met: bool
    whole_aim: float
    """The share of each global limit that a part must keep under to pass."""

    @classmethod
    def of(
        cls,
        context: ShapeContext,
        shape: SplineField,
        part: CheckedPart,
        whole: Collection[LimitEntry] = (),
    ) -> Self:
        """Measure the design rules too. `whole` are the global limits, unless the part has them."""
        if whole:
            part = replace(part, findings=replace(part.findings, global_limits=list(whole)))
        assert part.model is not None
        limits = part_limits(context.space.case, part.findings)
        rules = context.measure_rules(part.model.fitted)
        return cls(
            shape,
            part,
            limits + rules,
            all(one.met for one in rules),
            context.settings.rounds.whole_aim,
        )

    @property
    def fitted(self) -> PartMesh:
        """The finest mesh."""
        assert self.part.model is not None
        return self.part.model.fitted

    @property
    def passes(self) -> bool:
        """Whether every limit is met, with no tolerance on a response or the volume."""
        over = self.response_excess or self.excess("volume_fraction")
        return all(one.met for one in self.limits) and self.others_met and not over

    @property
    def responses(self) -> list[str]:
        """The names of the limits that more material would meet."""
        further = [f"part_{one.name}" for one in self.part.findings.point_limits]
        return ["part_stress", "part_face_stress", *further, *self._others]

    @property
    def _others(self) -> list[str]:
        found = self.part.findings
        return [f"part_{one.name}" for one in (*found.displacement_limits, *found.global_limits)]

    @property
    def response_excess(self) -> float:
        """The `excess` over those."""
        return self.excess(*self.responses)

    @property
    def others_met(self) -> bool:
        """Whether all of those but the stress are met, and the global ones with room to spare."""
        spare = all(one.ratio <= self.whole_aim for one in self.part.findings.global_limits)
        return spare and not self.excess(*self._others)

    def excess(self, *names: str) -> float:
        """The largest relative excess over the limits of those names."""
        return max([0.0, *(one.ratio - 1 for one in self.limits if one.name in names)])
