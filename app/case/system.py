"""Bring a case's raw tables into its system of units: quantities, material and geometry."""

from app.case.faults import Fault, refusal
from app.case.materials import Tables, with_properties
from app.case.quantities import in_plain_numbers
from app.case.units import SYSTEMS

STATES_ITS_UNIT = (".step", ".stp", ".iges", ".igs")
_CHOICES = '"mm", "m" or "in"'


def in_own_system(tables: Tables, origin: str) -> Tables:
    """The tables in plain numbers. Those with no `units` and no material's name stay as they are.

    Raises:
        CaseError: A quantity cannot be read, or a material is not known.
    """
    system, material = tables.get("units"), tables.get("material")
    named = isinstance(material, dict) and "name" in material
    if system is None and not named:
        return tables
    if system is None:
        sentence = f"material.name needs units. Put units = {_CHOICES} at the top of the case."
        raise refusal(origin, [Fault(("material", "name"), sentence)])
    if system not in SYSTEMS:
        sentence = f"units is {system!r:.60}, but should be {_CHOICES}."
        raise refusal(origin, [Fault(("units",), sentence)])
    faults: list[Fault] = []
    tables = in_plain_numbers(tables, system, faults)
    if named:
        try:
            tables["material"] = with_properties(tables["material"], system)
        except ValueError as error:
            name = tables["material"]["name"]
            faults.append(Fault(("material", "name"), f"material.name, {name!r:.60}, {error}."))
    mesh = tables.get("mesh")
    converted = isinstance(mesh, dict) and str(mesh.get("file")).lower().endswith(STATES_ITS_UNIT)
    if converted and (unit := tables["mesh"].setdefault("unit", system)) != system:
        sentence = f'mesh.unit is {unit!r:.20}, but units is "{system}". Remove mesh.unit.'
        faults.append(Fault(("mesh", "unit"), sentence))
    if faults:
        raise refusal(origin, faults)
    return tables
