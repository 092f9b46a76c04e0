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

    @classmethod
    def of(
        cls,
        context: ShapeContext,
        shape: SplineField,
        part: CheckedPart,
        whole: Collection[LimitEntry] = (),
        *,
        draft: bool = False,
    ) -> Self:
        """Measure the design rules too, but in a `draft` only if it meets all other limits.

        `whole` are the global limits, unless the part has them.
        """
        if whole:
            part = replace(part, findings=replace(part.findings, global_limits=list(whole)))
        assert part.model is not None
        limits = part_limits(context.space.case, part.findings)
        skipped = draft and not all(one.met for one in limits)
        rules = [] if skipped else context.measure_rules(part.model.fitted)
        return cls(shape, part, limits + rules, all(one.met for one in rules))

    def with_part(self, context: ShapeContext, part: CheckedPart) -> Self:
        """The same with further findings on the same mesh, so that its rules stand."""
        case = context.space.case
        rules = self.limits[len(part_limits(case, self.part.findings)) :]
        return replace(self, part=part, limits=part_limits(case, part.findings) + rules)

    @property
    def fitted(self) -> PartMesh:
        """The finest mesh."""
        assert self.part.model is not None
        return self.part.model.fitted

    @property
    def passes(self) -> bool:
        """Whether every limit is met, with no tolerance on a response or the volume."""
        over = self.response_excess or self.excess("volume_fraction")
        return all(one.met for one in self.limits) and not over

    @property
    def responses(self) -> list[str]:
        """The names of the limits that more material would meet."""
        found = self.part.findings
        further = [f"part_{one.name}" for one in (*found.point_limits, *found.bolt_limits)]
        return ["part_stress", "part_face_stress", *further, *(one.name for one in self.others)]

    @property
    def others(self) -> list[LimitEntry]:
        """The entries of the limits on deflection and on the part as a whole."""
        found = self.part.findings
        names = [f"part_{one.name}" for one in (*found.displacement_limits, *found.global_limits)]
        return [one for one in self.limits if one.name in names]

    @property
    def response_excess(self) -> float:
        """The `excess` over those."""
        return self.excess(*self.responses)

    @property
    def others_met(self) -> bool:
        """Whether all of the `others` are."""
        return all(one.ratio <= 1 for one in self.others)

    @property
    def governing(self) -> LimitEntry | None:
        """The limit that is furthest from met, or else the response that is nearest to its own."""
        measured = [one for one in self.limits if one.name in self.responses or not one.met]
        return max(measured, key=lambda one: (not one.met, one.ratio), default=None)

    def excess(self, *names: str) -> float:
        """The largest relative excess over the limits of those names."""
        return max([0.0, *(one.ratio - 1 for one in self.limits if one.name in names)])
