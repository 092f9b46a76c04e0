"""Hold a case's vectors and axes to the dimension of its mesh, which only the mesh file tells."""

from collections.abc import Iterator
from typing import Any

from app.case.sections.base import Section
from app.errors import InputError

_VECTORS = {
    *("acceleration", "at", "axis", "bearing", "body_force", "center", "direction", "displacement"),
    *("draw", "force", "force_per_node", "normal", "parting", "point", "traction"),
}
_DIRECTIONS = ("fix", "move", "directions", "follows")


def check_dimension(case: Section, dim: int) -> None:
    """Refuse a vector of the wrong length, and z in a plane problem, in a case or a table."""
    for key, name, value in _entries(case, ""):
        for vector in _vectors(name, value):
            if len(vector) != dim:
                raise InputError(
                    f"{key} has {len(vector)} components, but the mesh is {dim}D. Give {dim}."
                )
        words = {name, *(value if name in _DIRECTIONS else ())}
        words |= {value} if name == "direction" and "terms" in key else set()
        if dim == 2 and "z" in words:
            raise InputError(f"{key} speaks of z, but the mesh is 2D. Use x and y only.")
        if dim == 2 and words & {"rx", "ry"}:
            raise InputError(f"{key} turns out of the plane of a 2D mesh. Use rz only.")
        if dim == 3 and name == "thickness" and key.startswith("region"):
            raise InputError(f"{key} is for a 2D mesh, and this one is 3D. Remove it.")
        if name == "moment" and isinstance(value, tuple) != (dim == 3):
            form = "three components" if dim == 3 else "one number, about z"
            raise InputError(f"{key} does not suit a {dim}D mesh. Give {form}.")


def _vectors(name: str, value: Any) -> list[Any]:
    if name == "along":
        return list(value)
    if name == "node_forces":
        return [force for _, force in value]
    return [value] if name in _VECTORS and isinstance(value, tuple) else []


def _entries(section: Section, prefix: str) -> Iterator[tuple[str, str, Any]]:
    """Every key that is given: its full name, its last part and its value."""
    for name, value in section:
        if isinstance(value, Section):
            yield from _entries(value, f"{prefix}{name}.")
        elif isinstance(value, tuple) and any(isinstance(entry, Section) for entry in value):
            for index, entry in enumerate(value):
                if isinstance(entry, Section):
                    yield from _entries(entry, f"{prefix}{name}[{index}].")
        elif value not in (None, ()):
            yield f"{prefix}{name}", name, value
