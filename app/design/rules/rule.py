"""What a design rule is to the design chain, and to the surface of the part."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from app.arrays import Floats, Mask
from app.case.sections.design import LocalVolume
from app.design.kept import Kept
from app.design.step import Pullback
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


class Cutter(NamedTuple):
    """A ball on a shank of the same radius."""

    radius: float
    sides: list[Floats]
    """The directions toward it."""
    length: float
    """How deep it reaches from the design space's end."""


class DesignRule:
    """One rule of `[design]`. It overrides what it has a say in; the rest asks nothing."""

    keeps_members = False
    """Whether material that carries nothing may be there for the rule, and so is never cut."""
    least_thickness = 0.0
    least_radius = 0.0
    """Of a notch or a hole."""
    cutter: Cutter | None = None
    """What must reach all the void."""
    floors: Floats | None = None
    """The normal of all floors, to which all walls are parallel."""
    parting: tuple[Floats, float] | None = None
    """The normal and the height of a plane that a face which looks along that may not sink past."""
    local_volume: LocalVolume | None = None
    """The most that balls may be filled. Such a part needs its holes, so none is closed."""

    def on_cells(self, domain: Domain, kept: Kept, radius: float) -> RuleOnCells | None:
        """The rule's step in a design chain whose filter has that radius. Collective."""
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


def soft_maximum(values: Floats, firmness: float) -> tuple[Floats, Floats]:
    """Boltzmann's maximum over the first axis, which is exact for equal values, and its slope."""
    weights = np.exp(firmness * values)
    weights /= weights.sum(axis=0)
    largest = (weights * values).sum(axis=0)
    return largest, weights * (1 + firmness * (values - largest))
