"""Rules on the shape of the part. Each is one object, with a form on cells and on the surface."""

from collections.abc import Callable

from app.case.sections.design import Design
from app.design.rules.draw import Draw
from app.design.rules.extrude import Extrusion
from app.design.rules.flat import FlatFloors
from app.design.rules.member_size import LeastMember
from app.design.rules.mill import Milling
from app.design.rules.overhang import Overhang
from app.design.rules.porosity import Porosity
from app.design.rules.radius import LeastRadius
from app.design.rules.rule import DesignRule
from app.design.rules.symmetry import Symmetry
from app.design.rules.tolerance import Tolerance

RULES: dict[tuple[str, ...], Callable[[Design, int], DesignRule]] = {
    ("symmetry", "cyclic"): Symmetry,
    ("extrude",): Extrusion,
    ("draw",): Draw,
    ("flat",): FlatFloors,
    ("mill",): Milling,
    ("min_radius",): LeastRadius,
    ("overhang",): Overhang,
    ("tolerance",): Tolerance,
    ("min_member_size",): LeastMember,
    ("local_volume",): Porosity,
}
"""Each rule by the keys of `[design]` that ask for it. An earlier one has the last word."""


def design_rules(design: Design, dim: int) -> list[DesignRule]:
    """The rules that a case asks for, on a mesh of that dimension."""
    asked = (keys for keys in RULES if any(getattr(design, key) for key in keys))
    return [RULES[keys](design, dim) for keys in asked]
