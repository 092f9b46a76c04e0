"""`design.extrude`: the level is its own mean along each line."""

import numpy as np

from app.arrays import Floats
from app.case.sections.design import Design
from app.design.columns import Columns
from app.design.kept import Kept
from app.design.rules.rule import unit_vector
from app.design.step import Pullback
from app.mesh.domain import Domain


class Extrusion:
    """Implements `ShapeRule`."""

    name = "design.extrude"
    cuts = False

    def __init__(self, domain: Domain, design: Design, kept: Kept) -> None:
        assert design.extrude is not None
        self._columns = Columns(
            domain, unit_vector(design.extrude, domain.dim, self.name), endless=True
        )
        inside = self._columns.inside
        self._shares = np.ones(inside.shape) / np.maximum(inside.sum(axis=-1, keepdims=True), 1)

    def __call__(self, level: Floats) -> tuple[Floats, Pullback]:
        return self._columns.apply(lambda lattice: (self._mean(lattice), self._mean), level)

    def implied(self, cells: Floats, *, solid: bool) -> Floats:
        most = self._columns.sample(cells).max(axis=-1, keepdims=True)
        return np.maximum(self._columns.to_cells(most, cells), cells)

    def _mean(self, lattice: Floats) -> Floats:
        """The same value all along each column. It is its own transpose."""
        return self._shares * lattice.sum(axis=-1, keepdims=True)
