"""What a design rule is to the design chain, and to the surface of the part."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from app.arrays import Floats, Mask
from app.case.sections.design import Heading, LocalVolume
from app.design.kept import Kept
from app.design.step import Pullback
from app.errors import InputError
from app.mesh.domain import Domain

type Image = Callable[[Floats], Floats]


class RuleOnCells(Protocol):
    """A step after the filter that makes the contours of the level obey. All is collective."""

    name: str
    """Its key in the case."""
    cuts: bool
    """Whether it only takes material away. That still counts as volume, or it would linger."""

    def __call__(self, level: Floats) -> tuple[Floats, Pullback]: ...

    def implied(self, cells: Floats, *, solid: bool) -> Floats:
        """How much of each cell must be solid (or void), if that much of these cells is."""
        ...


class Leaning(NamedTuple):
    """The limit −n · up ≤ sine on the outward normals n of some facets."""

    up: Floats
    sine: float
    facets: Mask


class DesignRule:
    """One rule of `[design]`. It overrides what it has a say in; the rest asks nothing."""

    keeps_members = False
    """Whether material that carries nothing may be there for the rule, and so is never cut."""
    least_thickness = 0.0
    local_volume: LocalVolume | None = None
    """The most that balls may be filled. Such a part needs its holes, so none is closed."""

    def on_cells(self, domain: Domain, kept: Kept) -> RuleOnCells | None:
        """The rule's step in the design chain. Collective."""
        return None

    def images(self, points: Floats, cell: float) -> list[Image]:
        """The maps under which the part stays the same, in a design space with these points."""
        return []

    def shadow(self, points: Floats) -> Floats | None:
        """For each point, the direction in which any material calls for material at the point."""
        return None

    def leanings(self, centers: Floats, in_notch: Mask) -> list[Leaning]:
        """The limits on facets with these centers, some of which lie in the tightest notches."""
        return []


def unit_vector(heading: Heading, dim: int, key: str) -> Floats:
    """A direction of the case, given by its axis or as a vector."""
    if not isinstance(heading, str):
        if len(heading) != dim:
            raise InputError(
                f"{key} has {len(heading)} components, but the mesh is {dim}D. Give {dim}."
            )
        vector = np.array(heading) / np.abs(heading).max()
        return vector / np.linalg.norm(vector)
    if (axis := "xyz".index(heading[-1])) >= dim:
        raise InputError(f"{key} speaks of z, but the mesh is 2D. Use x and y only.")
    return np.eye(dim)[axis] * (-1 if heading[0] == "-" else 1)
