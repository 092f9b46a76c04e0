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
    field: Expr = None
    """The temperature, if it is given node by node."""

    @property
    def moves_masses(self) -> bool:
        """Whether it acts on the carried masses too."""
        return self.load.kind in ("acceleration", "spin") and self.load.where is None

    def form(self, solid: Solid, test: Expr, scale: Expr = 1.0) -> Any:
        """The linear form on the solid material, times `scale`."""
        mesh = ufl.domain.extract_unique_domain(solid.young)
        if self.field is not None:
            amount = self.field
        elif self.load.spin is None:
            amount = fem.Constant(mesh, np.array(getattr(self.load, self.load.kind)))
        else:
            center, gradient = (fem.Constant(mesh, one) for one in self._centrifugal())
            amount = ufl.dot(gradient, ufl.SpatialCoordinate(mesh) - center)
        return BODY_LOADS[self.load.kind][0](solid, scale * amount, test)

    def acceleration(self, points: Floats) -> Floats:
        """The force per mass at these points."""
        if self.load.spin is None:
            return np.broadcast_to(np.array(self.load.acceleration), points.shape)
        center, gradient = self._centrifugal()
        return (points - center) @ gradient

    def share(self, density: Floats) -> tuple[Floats, Floats]:
        """The share of that load which each cell carries, and its derivative."""
        value, slope = BODY_LOADS[self.load.kind][1](density)
        return value * self.cells, slope * self.cells

    def _centrifugal(self) -> tuple[Floats, Floats]:
        """C and ω² (I − n nᵀ), for the force per mass ω² (I − n nᵀ) (x − c)."""
        spin = self.load.spin
        assert spin is not None
        dim = len(spin.center)
        axis = np.array(spin.axis or (0.0, 0.0, 1.0))
        axis = axis[:dim] / np.linalg.norm(axis)
        return np.array(spin.center), spin.speed**2 * (np.eye(dim) - np.outer(axis, axis))


BODY_LOADS: dict[str, tuple[Callable[[Solid, Expr, Expr], Any], interpolation.Law]] = {
    "acceleration": (Solid.body_load, interpolation.weight),
    "spin": (Solid.body_load, interpolation.weight),
    "body_force": (Solid.volume_load, interpolation.weight),
    "temperature": (Solid.thermal_load, interpolation.stiffness),
    "node_temperatures": (Solid.thermal_load, interpolation.stiffness),
}
