"""`design.mill.flat`: the part is a stack of a few slabs, each with one section."""

import numpy as np

from app.case.dimensions import unit_vector
from app.case.sections.design import Design
from app.design.columns import Columns
from app.design.kept import Kept
from app.design.rules.extrude import Sections
from app.design.rules.rule import DesignRule
from app.errors import InputError
from app.mesh.domain import Domain

KEY = "design.mill.flat"
MOST_SLABS = 5
_PARALLEL = 1 - 1e-9


def slab_count(height: float, thinnest: float, sides: int) -> int:
    """From two sides it is odd, so that a web can lie in the middle."""
    count = int(np.clip(height // thinnest, 1, MOST_SLABS))
    return count - (sides > 1 and count % 2 == 0)


class FlatFloors(DesignRule):
    """Floors face the cutter and walls are upright. A plate that is cut through is so already."""

    def __init__(self, design: Design, dim: int) -> None:
        assert design.mill is not None
        if dim == 2 and design.mill.cuts_through:
            return
        sides = [unit_vector(one, dim, "design.mill.directions") for one in design.mill.directions]
        cosines = np.array(sides) @ sides[0]
        if dim == 2 or np.abs(cosines).min() < _PARALLEL:
            way = 'a plate from "z"' if dim == 2 else 'along one axis, such as ["z", "-z"]'
            raise InputError(
                f"{KEY} mills {way}. Change design.mill.directions, or do without flat floors.",
                "design",
                "mill",
                "flat",
            )
        self.floors, self._sides = sides[0], 1 + bool(cosines.min() < 0)

    def on_cells(self, domain: Domain, kept: Kept, radius: float) -> Sections | None:
        if self.floors is None:
            return None
        columns = Columns(domain, self.floors)
        layers = len(columns.heights)
        count = slab_count(layers * columns.spacing[-1], radius, self._sides)
        return Sections(KEY, columns, np.rint(np.arange(count) * layers / count).astype(int))
