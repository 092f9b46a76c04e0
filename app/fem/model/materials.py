"""Each cell's material."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from dolfinx import fem

from app.arrays import Floats, Indices
from app.case.model import Case
from app.fem.forms import Solid
from app.mesh.domain import Domain
from app.mesh.select import select_cells

_PROPERTIES = ("young", "poisson", "density", "expansion", "thickness", "yield_stress")


@dataclass(frozen=True)
class Materials:
    """The case's materials, and which of them each own cell has."""

    table: Floats
    """One row for `[material]` and one for each region; the columns are `_PROPERTIES`."""
    kind: Indices
    thickness: float
    """That of the cells in no region; 1 in 3D."""
    plane_stress: bool

    @property
    def young(self) -> Floats:
        """Each cell's Young's modulus."""
        return self.table[self.kind, _PROPERTIES.index("young")]

    @property
    def density(self) -> Floats:
        """Each cell's mass per volume; zero where none is given."""
        return self.table[self.kind, _PROPERTIES.index("density")]

    @property
    def thicknesses(self) -> Floats:
        """Each cell's thickness."""
        return self.table[self.kind, _PROPERTIES.index("thickness")]

    @property
    def yield_stress(self) -> Floats:
        """Each cell's yield stress; infinite where none is given."""
        values = self.table[self.kind, _PROPERTIES.index("yield_stress")]
        return np.where(values > 0, values, np.inf)

    def solid(self, mesh: Any, kind: Indices | None = None) -> Solid:
        """The properties as coefficients on the domain's mesh, or on another with its `kind`."""
        values = self.table[self.kind if kind is None else kind]
        space = fem.functionspace(mesh, ("DG", 0))
        young, poisson, density, expansion = (_in(space, one) for one in values.T[:4])
        even = (self.table[:, 4] == self.thickness).all()
        thickness = fem.Constant(mesh, self.thickness) if even else _in(space, values[:, 4])
        return Solid(young, poisson, density, expansion, thickness, self.plane_stress)


def cell_function(mesh: Any, values: Floats) -> Any:
    """A coefficient with one value for each own cell."""
    return _in(fem.functionspace(mesh, ("DG", 0)), values)


def _in(space: Any, values: Floats) -> Any:
    function = fem.Function(space)
    function.x.array[space.dofmap.list[: len(values), 0]] = values
    return function


def assign_materials(domain: Domain, case: Case) -> Materials:
    """Resolve `[material]` and the regions. Collective."""
    plane = domain.dim == 2
    base = {name: getattr(case.material, name, None) or 0.0 for name in _PROPERTIES}
    base["thickness"] = case.mesh.thickness if plane else 1.0
    rows = [base]
    kind = np.zeros(len(domain.cell_ids), dtype=np.int32)
    for index, region in enumerate(case.region):
        rows.append(base | region.model_dump(include=set(_PROPERTIES), exclude_none=True))
        kind[select_cells(domain, region.where, f"region[{index}]")] = index + 1
    return Materials(
        np.array([list(row.values()) for row in rows]),
        kind,
        base["thickness"],
        plane and case.mesh.plane == "stress",
    )
