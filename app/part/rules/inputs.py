"""A saved design and its part, whole, as the measurements take them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.case.sections.design import Heading
from app.meshdata.data import MeshData
from app.part.meshing.part_mesh import PartMesh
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
    fitted: PartMesh | None = None
    part_only: bool = False
    """Whether the cells themselves go unmeasured."""
    memory: dict[float, tuple[float, Floats, Mask]] = field(default_factory=dict)
    """The `voxels`, which stay the same for another part."""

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
        level = np.where(agrees, self.level, 0.5 + (self.density - 0.5) / 8)
        return Shape(self.mesh, self.cell, level, self.space)

    @cached_property
    def part(self) -> Shape | None:
        """The extracted part, if there is one."""
        return Shape(self.fitted.mesh, self.cell, space=self.space) if self.fitted else None

    def voxels(self, size: float, most: float, frame: Floats) -> tuple[float, Floats, Mask]:
        """At most so many cubes of at least that size: their own size, middles, and those in it.

        Their edges run along the rows of `frame`.
        """
        if size not in self.memory:
            places = self.mesh.points @ frame.T
            lower, extent = places.min(axis=0), np.ptp(places, axis=0)
            own = max(size, float(extent.prod() / most) ** (1 / self.mesh.dim))
            counts = np.ceil(extent / own).astype(int)
            points = np.moveaxis(np.indices(counts.tolist()), 0, -1) - (counts - 1) / 2
            points = (lower + extent / 2 + own * points) @ frame
            inside = self.space.contains(points.reshape(-1, self.mesh.dim)).reshape(counts)
            self.memory[size] = own, points, inside
        return self.memory[size]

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
