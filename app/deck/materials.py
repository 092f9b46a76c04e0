"""A deck's sections as `[material]`, `[[region]]`, thickness and plane."""

import numpy as np

from app.deck.context import Context, Table
from app.deck.model import Section


def material_tables(context: Context) -> Table:
    """The material of most cells is the case's; the others are regions."""
    source, sections = context.source, [one for one in context.model.sections if len(one.elements)]
    if not sections:
        return {"mesh": {}}
    kinds: dict[tuple[tuple[str, float], ...], int] = {}
    kind_of = np.full(len(context.is_cell), -1)
    for section in sections:
        _check(context, section, sections[0])
        key = tuple(sorted(section.material.items()))
        kind_of[section.elements] = kinds.setdefault(key, len(kinds))
    if (bare := np.flatnonzero(context.is_cell & (kind_of < 0))).size:
        ((block, rows, _),) = context.raw.locate(bare[:1])
        message = f"no section covers element {block.numbers[rows[0]]}. Give it a material."
        raise source.error(sections[-1].place, message)
    materials = [dict(key) for key in kinds]
    _fill_gaps(context, materials, kind_of)
    main = int(np.bincount(kind_of[context.is_cell]).argmax())
    regions = [
        {"where": context.group("elements", members, "material"), **material}
        for index, material in enumerate(materials)
        if index != main and (members := np.flatnonzero(kind_of == index)).size
    ]
    plane = {"thickness": sections[0].thickness, "plane": sections[0].plane}
    mesh = plane if context.raw.dim == 2 else {}
    return {"mesh": mesh, "material": materials[main], "region": regions}


def _check(context: Context, section: Section, first: Section) -> None:
    source, material = context.source, section.material
    if not context.is_cell[section.elements].all():
        raise source.unsupported(section.place, "A section of shells or beams among other elements")
    if (section.thickness, section.plane) != (first.thickness, first.plane):
        fix = "Give all plane elements one thickness and one kind, or mesh a solid"
        raise source.unsupported(section.place, "A second thickness or plane model", fix)
    young, poisson = material["young"], material["poisson"]
    if not (young > 0 and -1 < poisson < 0.5 and material.get("density", 1) > 0):
        raise source.error(
            section.place,
            f"this section's material has {material}. Young's modulus and the density must be "
            "positive, and Poisson's ratio between -1 and 0.5.",
        )
    if not section.thickness > 0:
        raise source.error(section.place, "the thickness must be positive. Correct it.")


def _fill_gaps(context: Context, materials: list[dict[str, float]], kind_of: np.ndarray) -> None:
    """Keep a material from inheriting what only the others state."""
    if any("expansion" in one for one in materials):
        for one in materials:
            one.setdefault("expansion", 0.0)
    weighty = np.array(["density" in one for one in materials])
    gravities = [gravity for step in context.model.steps for gravity in step.gravity]
    for gravity in gravities if weighty.any() else ():
        elements = context.is_cell if gravity.elements is None else gravity.elements
        if not weighty[kind_of[elements]].all():
            message = "gravity acts on a material with no density. Give each material one."
            raise context.source.error(gravity.place, message)
    if not weighty.all() and not gravities:
        for one in materials:
            one.pop("density", None)
