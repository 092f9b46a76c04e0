"""Rules on the shape of the part."""

from collections.abc import Callable

from app.case.sections.design import Design
from app.design.kept import Kept
from app.design.rules.draw import Draw
from app.design.rules.extrude import Extrusion
from app.design.rules.overhang import Overhang
from app.design.rules.rule import ShapeRule
from app.design.rules.symmetry import Symmetry
from app.mesh.domain import Domain

SHAPE_RULES: dict[tuple[str, ...], Callable[[Domain, Design, Kept], ShapeRule]] = {
    ("symmetry", "cyclic"): Symmetry,
    ("extrude",): Extrusion,
    ("draw",): Draw,
    ("overhang",): Overhang,
}
"""Each rule by the keys of `[design]` that ask for it. An earlier one has the last word."""


def shape_rules(domain: Domain, design: Design, kept: Kept) -> list[ShapeRule]:
    """The rules that a case asks for. Collective."""
    return [
        build(domain, design, kept)
        for keys, build in SHAPE_RULES.items()
        if any(getattr(design, key) for key in keys)
    ]
