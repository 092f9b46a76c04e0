"""Gmsh's element types."""

from typing import NamedTuple

_HEXAHEDRON = (*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26)
_WEDGE = (*range(7), 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16)
_PYRAMID = (*range(6), 8, 10, 6, 7, 9, 11, 12, 13)

ENTITY_NAMES = ("point", "curve", "surface", "volume")


class ElementType(NamedTuple):
    """A shape, and which of Gmsh's nodes comes at each place of VTK's order."""

    shape: str
    order: tuple[int, ...]


TYPES = {
    number: ElementType(shape, tuple(order))
    for number, shape, order in (
        (15, "point", range(1)),
        (1, "line", range(2)),
        (8, "line", range(3)),
        (2, "triangle", range(3)),
        (9, "triangle", range(6)),
        (3, "quadrilateral", range(4)),
        (16, "quadrilateral", range(8)),
        (10, "quadrilateral", range(9)),
        (4, "tetrahedron", range(4)),
        (11, "tetrahedron", (*range(8), 9, 8)),
        (5, "hexahedron", range(8)),
        (17, "hexahedron", _HEXAHEDRON[:20]),
        (12, "hexahedron", _HEXAHEDRON),
        (6, "wedge", range(6)),
        (18, "wedge", _WEDGE[:15]),
        (13, "wedge", _WEDGE),
        (7, "pyramid", range(5)),
        (19, "pyramid", _PYRAMID[:13]),
        (14, "pyramid", _PYRAMID),
    )
}


def unsupported(number: int) -> str:
    """Why an element type that is not in `TYPES` is refused."""
    return f"Gmsh element type {number} is not supported. Mesh with order 1 or 2."
