"""Loads that act on the material itself, and so change with the design."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from app.arrays import Floats, Mask
from app.case.sections.boundary import Load
from app.fem import interpolation
from app.fem.forms import Expr, Solid


@dataclass(frozen=True)
class BodyLoad:
    """A load of the case, and the cells and the load case in which it acts."""

    load: Load
    load_case: int
    cells: Mask

    def form(self, solid: Solid, test: Expr, scale: Expr = 1.0) -> Any:
        """The linear form on the solid material, times `scale`."""
        value = np.array(getattr(self.load, self.load.kind))
        amount = scale * fem.Constant(ufl.domain.extract_unique_domain(solid.young), value)
        return BODY_LOADS[self.load.kind][0](solid, amount, test)

    def share(self, density: Floats) -> tuple[Floats, Floats]:
        """The share of that load which each cell carries, and its derivative."""
        value, slope = BODY_LOADS[self.load.kind][1](density)
        return value * self.cells, slope * self.cells


BODY_LOADS: dict[str, tuple[Callable[[Solid, Expr, Expr], Any], interpolation.Law]] = {
    "acceleration": (Solid.body_load, interpolation.weight),
    "temperature": (Solid.thermal_load, interpolation.stiffness),
}
