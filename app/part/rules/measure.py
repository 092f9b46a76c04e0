"""Which measurement goes with which rule."""

from collections.abc import Callable

from app.case.sections.design import Design
from app.fem.limit_entry import LimitEntry
from app.part.rules import cutting, porosity, repeats, walls
from app.part.rules.inputs import RuleInputs

MEASUREMENTS: dict[str, Callable[[RuleInputs, Design], list[LimitEntry]]] = {
    "local_volume": porosity.local_volume,
    "min_member_size": walls.member_size,
    "symmetry": repeats.symmetry,
    "cyclic": repeats.cyclic,
    "extrude": repeats.extrude,
    "draw": repeats.draw,
    "draft": cutting.draft,
    "mill": cutting.mill,
    "flat": cutting.flat,
    "min_radius": cutting.min_radius,
    "overhang": walls.overhang,
}
"""By the rule's key in `[design]`."""


def measure(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """The entries of all the rules that a case has. Serial."""
    wanted = [measurement for key, measurement in MEASUREMENTS.items() if getattr(design, key)]
    return [entry for measurement in wanted for entry in measurement(saved, design)]
