"""*MATERIAL and the sections that assign it."""

import numpy as np

from app.arrays import Indices
from app.deck.abaqus.cards import Card
from app.deck.abaqus.parts import Parts
from app.deck.abaqus.scopes import Scope
from app.deck.model import Section

_SECTIONS = ("SOLIDSECTION", "SHELLSECTION", "MEMBRANESECTION")
_PROPERTIES = {
    "ELASTIC": ("young", "poisson"),
    "DENSITY": ("density",),
    "EXPANSION": ("expansion",),
}
KEYWORDS = ("MATERIAL", *_PROPERTIES, *_SECTIONS)


def read_sections(parts: Parts, cards: list[tuple[Scope, Card]]) -> list[Section]:
    """The sections. In a deck with none, a single material covers all cells."""
    materials = _materials([card for _, card in cards])
    sections = []
    for scope, card in cards:
        if card.keyword in _SECTIONS:
            card.allow("ELSET MATERIAL ORIENTATION CONTROLS OFFSET SECTIONINTEGRATION")
            if card.source.real(card.parameters.get("OFFSET", ""), card.place, 0.0):
                raise card.unsupported(", OFFSET")
            name = card.need("MATERIAL")
            if name.upper() not in materials:
                raise card.error(f"material {name} is not defined. Define it, or correct the name.")
            elements = parts.elements.find(card.need("ELSET"), scope, card.place)
            sections += _sections(
                parts, card, elements, materials[name.upper()][1], card.numbers(1)[0]
            )
    if len(materials) > 1 and not sections:
        raise [*materials.values()][-1][0].error(
            "no section says where each material is. Add them."
        )
    if materials and not sections:
        ((card, material),) = materials.values()
        sections = _sections(parts, card, np.flatnonzero(parts.raw.cell_mask()), material, 0.0)
    return sections


def _sections(
    parts: Parts, card: Card, elements: Indices, material: dict[str, float], thickness: float
) -> list[Section]:
    if "young" not in material:
        raise card.error("this material has no *ELASTIC. Add it.")
    if {kind.family for kind in parts.types_of(elements)} == {"coupling"}:
        return []
    thickness = thickness or 1.0 if parts.raw.dim == 2 else 1.0
    planes = {
        "strain" if kind.family == "strain" else "stress" for kind in parts.types_of(elements)
    }
    return [Section(elements, material, card.place, thickness, plane) for plane in sorted(planes)]


def _materials(cards: list[Card]) -> dict[str, tuple[Card, dict[str, float]]]:
    materials: dict[str, tuple[Card, dict[str, float]]] = {}
    current = None
    for card in cards:
        if card.keyword == "MATERIAL":
            current = dict[str, float]()
            materials[card.need("NAME").upper()] = (card, current)
        elif keys := _PROPERTIES.get(card.keyword):
            if current is None:
                raise card.error(f"{card.title} must follow a *MATERIAL. Move it.")
            card.allow("TYPE ZERO")
            card.choice("TYPE", "ISO", "ISOTROPIC")
            rows = {tuple(fields[: len(keys)]) for _, fields in card.lines()}
            if len(rows) > 1:
                raise card.unsupported(" that depends on temperature")
            current |= zip(keys, card.numbers(len(keys)), strict=True)
            if current.get("density") == 0:
                del current["density"]
    return materials
