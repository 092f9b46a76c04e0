"""Cut solids out of one design space."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from app.arrays import Floats
from app.errors import PartError
from app.geometry.spline_field import SplineField
from app.part.meshing.part_mesh import Solid
from app.part.space.design_space import DesignSpace

if TYPE_CHECKING:
    from app.part.meshing.plane.border import Border
    from app.part.meshing.spatial.walls import Walls

_DETAILS_PER_CELL = {2: 2.0, 3: 2.4}
_STEPS_PER_CELL = {2: 2.0, 3: 1.9}
"""The check's cell size on a flat face, in a layout's detail lengths or a shape's steps."""


class SolidExtractor:
    """Keeps what the solids have in common. Serial.

    Its methods raise `PartError` if no material joins the loads to a support.
    """

    def __init__(self, space: DesignSpace) -> None:
        self.space = space

    @cached_property
    def border(self) -> "Border":
        """The true boundary of a plane design space."""
        from app.part.meshing.plane.border import Border

        return Border(self.space)

    @cached_property
    def walls(self) -> "Walls":
        """The true boundary of a 3D design space."""
        from app.part.meshing.spatial.walls import Walls

        return Walls(self.space)

    def inner_corners(self, spacing: float) -> tuple[Floats, Floats, Floats]:
        """Points along the sharp re-entrant edges, and the outward normals of their two faces."""
        if self.space.dim == 2:
            return self.border.inner_corners()
        walls, points = self.walls, self.space.points
        sharp = np.flatnonzero(
            (walls.creased | walls.flat[walls.pairs].all(axis=1)) & (walls.angles < -np.radians(8))
        )
        starts, ends = points[walls.ends[sharp].T]
        counts = np.ceil(np.linalg.norm(ends - starts, axis=1) / spacing).astype(int) + 1
        shares = np.concatenate([np.zeros(0), *(np.linspace(0, 1, count) for count in counts)])
        samples = starts.repeat(counts, 0) + shares[:, None] * (ends - starts).repeat(counts, 0)
        pairs = walls.pairs[sharp].repeat(counts, 0).T
        for facets in [*pairs, *pairs]:
            samples = walls.projected(samples, walls.patches[facets])
        return samples, walls.normals[pairs[0]], walls.normals[pairs[1]]

    def from_layout(self) -> Solid:
        """The smooth solid that the design's level stands for."""
        return self._solid(None, self.space.mesh_size(_DETAILS_PER_CELL[self.space.dim]))

    def from_shape(self, shape: SplineField) -> Solid:
        """The share of the design space in which a signed distance is positive."""
        size = _STEPS_PER_CELL[self.space.dim] * float(shape.spacing[0])
        solid = self._solid(shape, self.space.case.part.mesh_size or size)
        if solid.selection.fault:
            raise PartError(f"The shape has no connected load path: {solid.selection.fault}.")
        return solid

    def _solid(self, shape: SplineField | None, size: float) -> Solid:
        space = self.space
        if space.dim == 3:
            from app.part.meshing.spatial.body import body_of_layout, body_of_shape

            if shape is None:
                return body_of_layout(space, self.walls, size)
            return body_of_shape(space, self.walls, shape, size)
        from shapely.errors import ShapelyError

        from app.part.meshing.plane.outline import Outline
        from app.part.meshing.plane.tracing import trace_layout, trace_shape

        try:
            if shape is None:
                threshold, cut = trace_layout(space, self.border)
            else:
                threshold, cut = 0.5, trace_shape(space, self.border, shape)
            return Outline(space, self.border, cut, threshold, size)
        except ShapelyError as error:
            raise PartError(f"The design's outline could not be traced: {error}") from None
