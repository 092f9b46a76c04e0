"""The faces and edges of a solid, as plain records that the CAD kernel's process can read."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.geometry.forms import Circle, Cylinder, Line, Plane


@dataclass(frozen=True)
class Patch:
    """A cubic B-spline of heights over a plane. Its parameters are lengths in that plane."""

    origin: Floats
    frame: Floats
    """Rows: the directions of the two parameters, and that of the heights."""
    knots: tuple[Floats, Floats]
    heights: Floats

    @property
    def poles(self) -> Floats:
        """The control points."""
        grid = np.meshgrid(*map(abscissae, self.knots), indexing="ij")
        return self.origin + np.dstack([*grid, self.heights]) @ self.frame


@dataclass(frozen=True)
class Spline:
    """A cubic B-spline curve."""

    knots: Floats
    poles: Floats


@dataclass(frozen=True)
class Edge:
    """A curve from one vertex to another."""

    ends: tuple[int, int]
    curve: Line | Circle | Spline


type Loop = list[tuple[int, bool]]
"""Edges in order, with the face on their left as seen from outside; true if one runs forward."""


@dataclass(frozen=True)
class Face:
    """The share of a surface within some loops."""

    surface: Plane | Cylinder | Patch | int
    """A number stands for the surface of that face of the input CAD."""
    loops: list[Loop]
    probe: Floats
    """A point of the face, and the outward normal there."""


@dataclass(frozen=True)
class Boundary:
    """All that the kernel needs to make the solids, in the case's unit."""

    vertices: Floats
    edges: list[Edge]
    faces: list[Face]
    solids: list[list[list[int]]]
    """The faces of each shell of each solid."""
    facets: int
    """How many faces are single triangles of the part's mesh."""
    gap: float
    """The farthest that an edge is from one of its faces."""
    kink: float
    """The largest angle in degrees between two patches of one smooth surface."""


@dataclass(frozen=True)
class Pocket:
    """What a cutter takes above one floor."""

    areas: list[list[list[Spline]]]
    """The rings of each area of the floor. Seen along −`up`, the area lies on their left."""
    up: Floats
    depth: float
    """How far along `up` the pocket reaches from its floor."""


def abscissae(knots: Floats) -> Floats:
    """Greville's: the coefficients with which a cubic spline equals its own parameter."""
    return (knots[1:-3] + knots[2:-2] + knots[3:-1]) / 3
