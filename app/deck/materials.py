"""A deck's sections as `[material]`, `[[region]]`, thickness and plane."""

import numpy as np

from app.deck import advice
from app.deck.context import Context, Table
from app.deck.model import Section


def material_tables(context: Context) -> Table:
    """The material of most cells is the case's; the others are regions."""
    source, sections = context.source, [one for one in context.model.sections if len(one.elements)]
    mesh: Table = {"element": context.model.element} if context.model.element else {}
    if not sections:
        return {"mesh": mesh | ({"plane": context.raw.plane} if context.raw.plane else {})}
    kinds: dict[tuple[tuple[str, float], ...], int] = {}
    kind_of = np.full(len(context.is_cell), -1)
    for section in sections:
        _check(context, section, sections[0])
        key = tuple(sorted((section.material | {"thickness": section.thickness}).items()))
        kind_of[section.elements] = kinds.setdefault(key, len(kinds))
    if (bare := np.flatnonzero(context.is_cell & (kind_of < 0))).size:
        ((block, rows, _),) = context.raw.locate(bare[:1])
        message = f"no section covers element {block.numbers[rows[0]]}. Give it a material."
        raise source.error(sections[-1].place, message)
    materials = [dict(key) for key in kinds]
    main = int(np.bincount(kind_of[context.is_cell]).argmax())
    _fill_gaps(context, materials, materials[main])
    thickness = materials[main].pop("thickness")
    for material in materials:
        if material.get("thickness") == thickness:
            del material["thickness"]
    regions = [
        {"where": context.group("elements", members, "material"), **material}
        for index, material in enumerate(materials)
        if index != main and (members := np.flatnonzero(kind_of == index)).size
    ]
    if context.raw.dim == 2:
        mesh["plane"] = sections[0].plane
        mesh |= {"thickness": thickness} if any(one.has_thickness for one in sections) else {}
    return {"mesh": mesh, "material": materials[main], "region": regions}


def _check(context: Context, section: Section, first: Section) -> None:
    source, material = context.source, section.material
    if not context.is_cell[section.elements].all():
        raise source.unsupported(
            section.place, "A section of shells or beams among other elements", advice.BEAMS
        )
    if section.plane != first.plane:
        fix = "Give all plane elements one kind, or mesh a solid"
        raise source.unsupported(section.place, "Plane stress beside plane strain", fix)
    young, poisson = material["young"], material["poisson"]
    if not (young > 0 and -1 < poisson < 0.5 and material.get("density", 1) > 0):
        raise source.error(
            section.place,
            f"this section's material has {material}. Young's modulus and the density must be "
            "positive, and Poisson's ratio between -1 and 0.5.",
        )
    if not section.thickness > 0:
        raise source.error(section.place, "the thickness must be positive. Correct it.")


def _fill_gaps(context: Context, materials: list[dict[str, float]], main: dict[str, float]) -> None:
    """Keep a material from inheriting what only the others state."""
    if any("expansion" in one for one in materials):
        for one in materials:
            one.setdefault("expansion", 0.0)
    weighed = any(step.body_loads or step.relief for step in context.model.steps)
    if weighed and 0 < sum("density" in one for one in materials) < len(materials):
        context.raw.notes.append("A material has no density, so it weighs nothing.")
    if not weighed and not all("density" in one for one in materials):
        for one in materials:  # the mass of only some would mislead
            one.pop("density", None)
    for key in {"density", "yield_stress"} & main.keys():
        for one in materials:
            one.setdefault(key, 0.0)
