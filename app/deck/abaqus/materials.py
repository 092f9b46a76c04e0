"""*MATERIAL and the sections that assign it. A material is read only if a section uses it."""

import numpy as np

from app.arrays import Floats, Indices
from app.deck import advice
from app.deck.abaqus.cards import Card, padded
from app.deck.abaqus.parts import Parts
from app.deck.abaqus.scopes import Scope
from app.deck.model import Section, Step

_SECTIONS = ("SOLIDSECTION", "SHELLSECTION", "MEMBRANESECTION")
_PROPERTIES = {
    "ELASTIC": ("young", "poisson"),
    "DENSITY": ("density",),
    "EXPANSION": ("expansion",),
}
# These change nothing below yield, or in a static solve at all.
_INERT = (
    *("CONDUCTIVITY", "SPECIFICHEAT", "DAMPING", "LATENTHEAT", "ELECTRICALCONDUCTIVITY"),
    *("MAGNETICPERMEABILITY", "FLUIDCONSTANTS", "SPECIFICGASCONSTANT", "INELASTICHEATFRACTION"),
    *("CYCLICHARDENING", "RATEDEPENDENT", "POTENTIAL", "DAMAGEINITIATION", "DAMAGEEVOLUTION"),
    *("DAMAGESTABILIZATION", "FAILSTRESS", "FAILSTRAIN", "DEPVAR", "CREEP"),
)
_OTHER_LAWS = (
    *("HYPERELASTIC", "HYPERFOAM", "HYPOELASTIC", "VISCOELASTIC", "USERMATERIAL", "MULLINSEFFECT"),
    *("DEFORMATIONPLASTICITY", "DRUCKERPRAGER", "DRUCKERPRAGERHARDENING", "MOHRCOULOMB"),
    *("MOHRCOULOMBHARDENING", "CONCRETEDAMAGEDPLASTICITY", "CONCRETECOMPRESSIONHARDENING"),
    *("CONCRETETENSIONSTIFFENING", "CONCRETECOMPRESSIONDAMAGE", "CONCRETETENSIONDAMAGE"),
    *("UNIAXIALTESTDATA", "BIAXIALTESTDATA", "PLANARTESTDATA", "VOLUMETRICTESTDATA", "EOS"),
    *("CRUSHABLEFOAM", "CRUSHABLEFOAMHARDENING", "NOCOMPRESSION", "NOTENSION", "PIEZOELECTRIC"),
)
_OPTIONS = (*_PROPERTIES, "PLASTIC", *_INERT, *_OTHER_LAWS)
KEYWORDS = ("MATERIAL", *_OPTIONS, *_SECTIONS)


def read_sections(
    parts: Parts, cards: list[tuple[Scope, Card]], steps: list[Step]
) -> list[Section]:
    """The sections. In a deck with none, a single material covers all cells."""
    materials = _by_name([card for _, card in cards])
    sections = []
    for scope, card in cards:
        if card.keyword in _SECTIONS:
            elements = parts.elements.find(card.need("ELSET"), scope, card.place)
            if not len(elements):
                continue
            if "COMPOSITE" in card.parameters:
                raise card.unsupported(", COMPOSITE", advice.ANISOTROPY)
            card.allow("ELSET MATERIAL ORIENTATION CONTROLS OFFSET SECTIONINTEGRATION NAME")
            if card.real("OFFSET", 0.0):
                raise card.unsupported(", OFFSET", advice.SHELLS)
            name = card.need("MATERIAL")
            if name.upper() not in materials:
                raise card.error(f"material {name} is not defined. Define it, or correct the name.")
            material = _material(materials[name.upper()], steps, parts.raw.notes)
            sections += _sections(parts, card, elements, material, card.numbers(1)[0])
    if len(materials) > 1 and not sections:
        raise [*materials.values()][-1][0].error(
            "no section says where each material is. Add them."
        )
    if materials and not sections:
        (own,) = materials.values()
        cells, material = (
            np.flatnonzero(parts.raw.cell_mask()),
            _material(own, steps, parts.raw.notes),
        )
        sections = _sections(parts, own[0], cells, material, 0.0)
    return sections


def _sections(
    parts: Parts, card: Card, elements: Indices, material: dict[str, float], thickness: float
) -> list[Section]:
    if "young" not in material:
        raise card.error("this material has no *ELASTIC. Add it.")
    inert = np.array([kind.family in ("coupling", "mass") for kind in parts.types])
    elements = elements[~inert[parts.raw.block_indices(elements)]]
    given, thickness = bool(thickness), thickness or 1.0 if parts.raw.dim == 2 else 1.0
    planes = {
        "strain" if kind.family == "strain" else "stress" for kind in parts.types_of(elements)
    }
    return [
        Section(elements, material, card.place, thickness, plane, given) for plane in sorted(planes)
    ]


def _by_name(cards: list[Card]) -> dict[str, list[Card]]:
    """Each material's own card, then its options."""
    materials: dict[str, list[Card]] = {}
    current = None
    for card in cards:
        if card.keyword == "MATERIAL":
            current = materials[card.need("NAME").upper()] = [card]
        elif card.keyword in _OPTIONS and current is not None:
            current.append(card)
        elif card.keyword in _PROPERTIES:
            raise card.error(f"{card.title} must follow a *MATERIAL. Move it.")
    return materials


def _material(cards: list[Card], steps: list[Step], notes: list[str]) -> dict[str, float]:
    material: dict[str, float] = {}
    heated = next((step for step in steps if step.temperature or step.uneven is not None), steps[0])
    for card in cards[1:]:
        if card.keyword in _OTHER_LAWS:
            raise card.unsupported(
                "", "Only a linear elastic material is solved: use the deck's own solver"
            )
        if card.keyword == "PLASTIC":
            material["yield_stress"] = _yield_stress(card, heated.ends_at)
            notes.append(
                f"{card.origin('material')} is plastic from a stress of "
                f"{material['yield_stress']:g} on, but it is solved as linear elastic."
            )
        elif keys := _PROPERTIES.get(card.keyword):
            if card.parameters.get("TYPE", "ISO").upper() not in ("ISO", "ISOTROPIC"):
                raise card.unsupported(
                    f", TYPE={card.parameters['TYPE'].upper()}", advice.ANISOTROPY
                )
            card.allow("TYPE ZERO MODULI")
            table = _table(card, len(keys) + 1)
            material |= zip(keys, _at(table, heated.ends_at).tolist(), strict=True)
            if np.ptp(table[:, :-1], axis=0).any():
                if card.keyword == "EXPANSION" and heated.temperature:
                    material["expansion"] = _mean_expansion(card, table, heated)
                taken = (
                    "its first row"
                    if heated.ends_at is None
                    else f"a temperature of {heated.ends_at:g}"
                )
                notes.append(
                    f"{card.origin('table ' + card.title)} depends on temperature. It is taken at "
                    f"{taken}, for the whole part and every load case."
                )
    return {
        key: value
        for key, value in material.items()
        if value or key not in ("density", "yield_stress")
    }


def _table(card: Card, width: int) -> Floats:
    """The rows, by their last column, which is the temperature."""
    rows = [
        [card.source.real(text, at, 0.0) for text in padded(line, width)]
        for at, line in card.lines()
    ]
    return np.array(sorted(rows, key=lambda row: row[-1]) or [[0.0] * width])


def _at(table: Floats, temperature: float | None) -> Floats:
    if temperature is None or not np.ptp(table[:, -1]):
        return table[0, :-1]
    return np.array([np.interp(temperature, table[:, -1], column) for column in table.T[:-1]])


def _yield_stress(card: Card, temperature: float | None) -> float:
    table = _table(card, 3)
    if card.parameters.get("HARDENING", "").upper().startswith("JOHNSON"):
        return float(table[0, 0])
    first = np.unique(table[:, -1], return_index=True)[1]
    return float(_at(table[first], temperature)[0])


def _mean_expansion(card: Card, table: Floats, step: Step) -> float:
    """The table gives the strain since ZERO over the temperature since then."""
    assert step.ends_at is not None
    ends = (step.ends_at - step.temperature, step.ends_at)
    start, end = (_at(table, one)[0] * (one - card.real("ZERO", 0.0)) for one in ends)
    return float((end - start) / step.temperature)
