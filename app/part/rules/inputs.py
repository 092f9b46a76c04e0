"""A saved design and its part, whole, as the measurements take them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.case.sections.design import Heading
from app.meshdata.data import MeshData
from app.part.rules.shape import Shape


@dataclass(frozen=True)
class RuleInputs:
    """The cells of a result. Serial."""

    mesh: MeshData
    cell: float
    """The mean cell size."""
    thickness: float
    volumes: Floats
    density: Floats
    level: Floats
    kept_solid: Mask
    porous: Mask
    """The cells at which the local volume is limited."""
    part_mesh: MeshData | None = None
    part_only: bool = False
    """Whether the cells themselves go unmeasured."""

    @cached_property
    def centroids(self) -> Floats:
        return self.mesh.centroids

    @cached_property
    def tree(self) -> KDTree:
        """Finds the cell nearest to a point."""
        return KDTree(self.centroids)

    @cached_property
    def space(self) -> Shape:
        """The design space."""
        return Shape(self.mesh, self.cell)

    @cached_property
    def cells(self) -> Shape:
        """Where the density is above 0.5. The level places that surface within a cell."""
        agrees = (self.density >= 0.5) == (self.level >= 0.5)
        field = np.where(agrees, self.level, 0.5 + (self.density - 0.5) / 8)
        return Shape(self.mesh, self.cell, field, self.space)

    @cached_property
    def part(self) -> Shape | None:
        """The extracted part, if there is one."""
        return Shape(self.part_mesh, self.cell, space=self.space) if self.part_mesh else None

    def shapes(self, name: str) -> dict[str, Shape]:
        """What a rule is measured on, by the name of its entry."""
        cells = {} if self.part_only else {name: self.cells}
        return cells | ({f"part_{name}": self.part} if self.part else {})

    def direction(self, heading: Heading) -> Floats:
        """The unit vector of a direction in the case."""
        if isinstance(heading, str):
            sign = -1.0 if heading.startswith("-") else 1.0
            return np.array([sign * heading.endswith(axis) for axis in "xyz"[: self.mesh.dim]])
        return np.array(heading) / np.linalg.norm(heading)


def worst(values: Floats, places: Floats) -> tuple[float, list[float] | None]:
    """The largest value and its place; zero and no place if none is positive."""
    if not len(values) or values.max() <= 0:
        return 0.0, None
    return float(values.max()), places[values.argmax()].tolist()
