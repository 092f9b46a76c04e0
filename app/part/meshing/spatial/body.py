"""The smooth solid of a 3D design."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, distinct
from app.errors import PartError
from app.geometry.filling.remesh import refilled, remesh, resurfaced
from app.geometry.filling.tetrahedra import FREE, Tetrahedra
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import CREASE
from app.part.meshing.grading import Grading
from app.part.meshing.part_mesh import PartMesh
from app.part.meshing.spatial.background import Background, refined_around, refined_at_rims
from app.part.meshing.spatial.cutting import Contour, Cutter
from app.part.meshing.spatial.ironing import ironed
from app.part.meshing.spatial.shaping import Shaping
from app.part.meshing.spatial.sizing import (
    CALM,
    DEVIATION,
    HOT,
    RULED,
    Sizes,
    crowding,
    mean_edges,
    on_ridges,
)
from app.part.meshing.spatial.surface import Surface
from app.part.meshing.spatial.walls import Walls
from app.part.space.design_space import DesignSpace
from app.part.space.threshold import Selection, find_cut

_DRAFT = 1.7
"""The multiple of the usual size on hot walls that still finds their stress within a tenth."""


def body_of_layout(space: DesignSpace, walls: Walls, size: float) -> "Body":
    """The design's level, cut from the design space's own cells."""
    shaping = Shaping(space, walls)
    values = shaping.level(space.points)
    values[shaping.inside] = 1.0
    mesh = Background.of(space, walls, values[space.corners].max(axis=1) > 0.1)
    contour = Contour(shaping.level, shaping.inside, shaping.outside, 0.1, shaping.steps)
    cutter = Cutter(space, walls, mesh, contour)
    threshold, cut = find_cut(space, shaping.level, cutter)
    surface = Surface(walls, shaping.level, threshold)
    return Body(space, surface, cutter.tetrahedra(cut), cut.selection, size, shaping)


def body_of_shape(
    space: DesignSpace, walls: Walls, shape: SplineField, size: float, *, rims: bool = False
) -> "Body":
    """A shape, cut from cells that are fine enough for it, and with `rims` for its edges too."""
    mesh, loaded = refined_around(space, walls, shape), np.zeros(len(space.facets), dtype=bool)
    if rims:
        mesh = refined_at_rims(mesh, walls, shape)
    for anchor in space.of_kind("load").values():
        loaded |= anchor.facets
    inside = distinct(mesh.facets[loaded[mesh.sources]])
    contour = Contour(shape, inside, inside[:0], 0.3 * shape.spacing[0], np.zeros_like(loaded))
    cutter = Cutter(space, walls, mesh, contour)
    if (cut := cutter(0.0)).selection.fault:
        raise PartError(f"The shape has no connected load path: {cut.selection.fault}.")
    return ShapeBody(space, Surface(walls, shape, 0.0), cutter.tetrahedra(cut), cut.selection, size)


class Body:
    """A 3D part. Serial."""

    def __init__(
        self,
        space: DesignSpace,
        surface: Surface,
        cut: Tetrahedra,
        selection: Selection,
        size: float,
        shaping: Shaping | None = None,
    ) -> None:
        """`size` is that of the cells on a flat face, and `shaping` that of a layout's level."""
        self.space, self.selection, self.notes = space, selection, list[str]()
        self.threshold = surface.threshold if shaping else 0.5
        self._surface, self._cut, self._size, self._shaping = surface, cut, size, shaping
        self._relaxed = 1.0
        self._on_cut = Sizes.of(space, surface, cut, size)
        self._wanted = self._on_cut.least()
        if space.case.part.mesh_size is None:
            self._relaxed = crowding(cut, self._wanted)

    def fit(self, scale: float, spots: Floats | None = None) -> PartMesh:
        """Mesh it with cells `scale` times the usual size, and half of that around `spots`."""
        direct = self._shaping is None and scale != 1 and spots is None
        mesh = self._remeshed(self._cut, scale * self._wanted, scale) if direct else self._usual
        if not direct and (scale != 1 or spots is not None):
            sizes = scale * Sizes.of(self.space, self._surface, mesh, self._size).least()
            if spots is not None:
                near = KDTree(spots).query(mesh.points)[0] < self._size * self._relaxed
                sizes = np.minimum(sizes, mean_edges(mesh) / self._relaxed) / np.where(near, 2, 1)
            mesh = self._remeshed(mesh, sizes, scale)
        return self._fitted(mesh, scale)

    def _fitted(self, mesh: Tetrahedra, scale: float) -> PartMesh:
        curved, facets = self._surface.curved(mesh)
        sources, free = self._surface.sources(mesh), mesh.patches == FREE
        if self._shaping is not None:
            sources[free] = self._shaping.steps_under(curved.points[facets[free, 3:]].mean(axis=1))
        return PartMesh(curved, facets, sources, scale * self._size * self._relaxed)

    @property
    def surface(self) -> Surface:
        """The contour and the walls that it lies between."""
        return self._surface

    def of_shape(self, shape: SplineField) -> "Body":
        """The part of another shape in the same design space."""
        return body_of_shape(self.space, self._surface.walls, shape, self._size)

    def within(self, walls: Walls) -> "Body":
        """The same part, with the patches of those walls, and cut as closely as CAD needs."""
        if self._shaping is None:
            return body_of_shape(self.space, walls, self._surface.level, self._size, rims=True)
        if np.array_equal(walls.patches, self._surface.walls.patches):
            return self
        return body_of_layout(self.space, walls, self._size)

    def shell(self, scale: float) -> Tetrahedra:
        """Its surface alone, in triangles that follow convex ridges as well as notches."""
        scale *= self._relaxed
        sizes = scale * np.minimum(self._wanted, on_ridges(self._surface, self._cut))
        deviation = scale * DEVIATION * self._size / 3
        pins = self.space.points[:0]
        if shell := resurfaced(self._cut, sizes, deviation, pins, self._surface.settled):
            return shell
        raise PartError("Mmg could not remesh the part's surface.")

    @cached_property
    def _usual(self) -> Tetrahedra:
        return self._remeshed(self._cut, self._wanted, 1)

    def _remeshed(self, mesh: Tetrahedra, sizes: Floats, scale: float) -> Tetrahedra:
        deviation = DEVIATION * self._size * scale * self._relaxed
        pins = self.space.points[self.space.loose_nodes]
        sizes = sizes * self._relaxed
        if better := refilled(mesh, sizes, deviation, pins, self._surface.settled):
            # A node could not go far while it had a speck beside it.
            return self._surface.settled(better)
        better = remesh(mesh, sizes, deviation, pins)
        if better is None and self._shaping is None:
            raise PartError("Mmg could not remesh the part.")
        if better is None:
            self.notes.append(
                "Mmg could not remesh the part, so it was checked on a mesh of poorer cells. "
                "Another part.mesh_size may help."
            )
        return self._surface.settled(better or mesh)


class ShapeBody(Body):
    """The part of a shape. It is stressed all over, so an even mesh is too dear or too coarse."""

    def fit_draft(self, scale: float, hot: Floats) -> PartMesh:
        """Mesh it coarsely, but follow the walls' fillets and joints' rims where it is `hot`."""
        near = KDTree(hot).query(self._cut.points, distance_upper_bound=self._size)[0] < np.inf
        walls = self._on_cut.of_walls * np.where(near, _DRAFT, scale)
        # The fillets along flat floors cannot widen, so they stay notches.
        notched = near & (self._on_cut.of_shape < self._size / 2) & self.space.case.design.flat
        sizes = np.minimum(np.where(notched, _DRAFT, scale) * self._on_cut.of_shape, walls)
        return self._fitted(self._remeshed(self._cut, sizes, scale), scale)

    def fit_graded(self, grading: Grading, spots: Floats | None = None) -> PartMesh:
        """Mesh it with cells that are as small as `grading` asks, and half that around `spots`."""
        case, cut = self.space.case, self._cut
        # The rules are measured on the mesh too.
        scale = 1.0 if case.part.mesh_size else RULED if case.design.has_rules else CALM
        largest, nodes = self._on_cut.least(scale), distinct(cut.facets)
        asked, points = np.full(len(largest), np.inf), cut.points[nodes]
        asked[nodes] = np.maximum(grading(points) / self._relaxed, HOT * self._size)
        if case.part.mesh_size is None:
            asked *= crowding(cut, self._relaxed * np.minimum(asked, largest))
        sizes = np.minimum(asked, largest)
        if spots is not None:
            sizes[nodes[KDTree(spots).query(points)[0] < self._size * self._relaxed]] /= 2
        return self._fitted(self._remeshed(cut, sizes, scale), scale)

    def polished(self, fitted: PartMesh, triangles: Floats) -> Floats:
        """Triangles, of which each facet has as many, with their corners on the true surface.

        Those beside a wall are only ironed, since the part can taper to nothing there.
        """
        points, rows = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
        walled = np.isin(fitted.corners, fitted.corners[fitted.sources >= 0]).any(axis=1)
        free = np.setdiff1d(rows, rows.reshape(len(walled), -1)[walled])
        points[free] = self._surface.level.on_contour(
            points[free], reach=DEVIATION * self._size / 3
        )
        walls = self._surface.walls
        notches = self.space.points[walls.ends[walls.angles < -CREASE]]
        points = ironed(points, rows.reshape(-1, 3), notches, self._size / 2)
        return points[rows].reshape(triangles.shape)
