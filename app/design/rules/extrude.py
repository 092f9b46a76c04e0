"""`design.extrude`: the level is its own mean along each line."""

from functools import partial

import numpy as np

from app.arrays import Floats, Indices
from app.case.dimensions import unit_vector
from app.case.sections.design import Design
from app.design.columns import Columns
from app.design.kept import Kept
from app.design.rules.rule import DesignRule, Image
from app.design.step import Pullback
from app.mesh.domain import Domain

_KEY = "design.extrude"
_SECTIONS = 12
"""The surface is held to this many of its sections."""


class Extrusion(DesignRule):
    """The part has one section all along a direction."""

    keeps_members = True

    def __init__(self, design: Design, dim: int) -> None:
        assert design.extrude is not None
        self._axis = unit_vector(design.extrude, dim, _KEY)

    def on_cells(self, domain: Domain, kept: Kept, radius: float) -> "Sections":
        return Sections(_KEY, Columns(domain, self._axis, endless=True), np.zeros(1, dtype=int))

    def images(self, points: Floats, cell: float) -> list[Image]:
        along, shares = points @ self._axis, (np.arange(_SECTIONS) + 0.5) / _SECTIONS
        return [partial(self._in_section, one) for one in along.min() + shares * np.ptp(along)]

    def _in_section(self, height: float, points: Floats) -> Floats:
        return points + np.outer(height - points @ self._axis, self._axis)


class Sections:
    """Implements `RuleOnCells`: one section for each slab, whose first layers are `starts`."""

    cuts = False

    def __init__(self, name: str, columns: Columns, starts: Indices) -> None:
        self.name, self._columns, self._starts = name, columns, np.unique(starts)
        self._counts = np.maximum(self._in_slabs(np.add, 1.0 * columns.inside), 1)

    def __call__(self, level: Floats) -> tuple[Floats, Pullback]:
        return self._columns.apply(lambda lattice: (self._mean(lattice), self._mean), level)

    def implied(self, cells: Floats, *, solid: bool) -> Floats:
        most = self._in_slabs(np.maximum, self._columns.sample(cells))
        return np.maximum(self._columns.to_cells(most, cells), cells)

    def _mean(self, lattice: Floats) -> Floats:
        """The same value all along a slab's share of each column. It is its own transpose."""
        return self._in_slabs(np.add, lattice) / self._counts

    def _in_slabs(self, join: np.ufunc, lattice: Floats) -> Floats:
        layers = np.diff(self._starts, append=lattice.shape[-1])
        return join.reduceat(lattice, self._starts, axis=-1).repeat(layers, axis=-1)
