"""The smooth solid of a 3D design."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats
from app.errors import PartError
from app.meshdata.geometry import CREASE, area_vectors, bends, hinges
from app.part.fitted import Fitted
from app.part.level import Lattice
from app.part.space import Space
from app.part.spatial.background import Background, refined_around
from app.part.spatial.cutting import Contour, Cutter
from app.part.spatial.remesh import refilled, remesh, resurfaced
from app.part.spatial.shaping import Shaping
from app.part.spatial.surface import Surface
from app.part.spatial.tetrahedra import FREE, Tetrahedra
from app.part.spatial.walls import Walls
from app.part.threshold import Selection, find_cut

_INSIDE, _SMALLEST, _AT_ANCHOR, _DEVIATION = 1.5, 0.3, 0.6, 0.07
"""Shares of the cell size on a flat face: inside, in a notch, at the rim of a support or load,
and off the surface."""
_CONCAVE_TURN = 0.4
"""Radians that one cell may span."""
_MOST_FACETS = 30_000
"""Past this, cells grow; it makes about half a million unknowns."""


def body_of_layout(space: Space, walls: Walls, size: float) -> "Body":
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


def body_of_shape(space: Space, walls: Walls, shape: Lattice, size: float) -> "Body":
    """A shape, cut from cells that are fine enough for it."""
    mesh, loaded = refined_around(space, walls, shape), np.zeros(len(space.facets), dtype=bool)
    for anchor in space.named("load").values():
        loaded |= anchor.facets
    inside = np.unique(mesh.facets[loaded[mesh.sources]])
    contour = Contour(shape, inside, inside[:0], 0.3 * shape.spacing[0], np.zeros_like(loaded))
    cutter = Cutter(space, walls, mesh, contour)
    if (cut := cutter(0.0)).selection.fault:
        raise PartError(f"The shape has no connected load path: {cut.selection.fault}.")
    return Body(space, Surface(walls, shape, 0.0), cutter.tetrahedra(cut), cut.selection, size)


class Body:
    """A 3D part. Serial."""

    def __init__(
        self,
        space: Space,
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
        self._wanted = self._sizes(self._cut)
        if space.case.part.mesh_size is None:
            areas = np.linalg.norm(area_vectors(self._cut.points, self._cut.facets), axis=1)
            count = areas @ np.mean(self._wanted[self._cut.facets] ** -2, axis=1) / 0.43
            self._relaxed = max(1.0, float(np.sqrt(count / _MOST_FACETS)))

    def fit(self, scale: float, spots: Floats | None = None) -> Fitted:
        """Mesh it with cells `scale` times the usual size, and half of that around `spots`."""
        direct = self._shaping is None and scale != 1 and spots is None
        mesh = self._remeshed(self._cut, scale * self._wanted, scale) if direct else self._usual
        if not direct and (scale != 1 or spots is not None):
            sizes = scale * self._sizes(mesh)
            if spots is not None:
                near = KDTree(spots).query(mesh.points)[0] < self._size * self._relaxed
                sizes = np.minimum(sizes, _mean_edges(mesh) / self._relaxed) / np.where(near, 2, 1)
            mesh = self._remeshed(mesh, sizes, scale)
        curved, facets = self._surface.curved(mesh)
        sources, free = self._surface.sources(mesh), mesh.patches == FREE
        if self._shaping is not None:
            sources[free] = self._shaping.steps_under(curved.points[facets[free, 3:]].mean(axis=1))
        return Fitted(curved, facets, sources, scale * self._size * self._relaxed)

    @property
    def surface(self) -> Surface:
        """The contour and the walls that it lies between."""
        return self._surface

    def within(self, walls: Walls) -> "Body":
        """The same part, with the patches of those walls."""
        if np.array_equal(walls.patches, self._surface.walls.patches):
            return self
        if self._shaping is None:
            return body_of_shape(self.space, walls, self._surface.level, self._size)
        return body_of_layout(self.space, walls, self._size)

    def shell(self, scale: float) -> Tetrahedra:
        """Its surface alone, in triangles that follow convex ridges as well as notches."""
        scale *= self._relaxed
        sizes, deviation = scale * self._wanted, scale * _DEVIATION * self._size / 3
        pins = self.space.points[:0]
        if shell := resurfaced(self._cut, sizes, deviation, pins, self._surface.settled):
            return shell
        raise PartError("Mmg could not remesh the part's surface.")

    @cached_property
    def _usual(self) -> Tetrahedra:
        return self._remeshed(self._cut, self._wanted, 1)

    def _remeshed(self, mesh: Tetrahedra, sizes: Floats, scale: float) -> Tetrahedra:
        deviation = _DEVIATION * self._size * scale * self._relaxed
        pins = self.space.points[self.space.loose_nodes]
        sizes = sizes * self._relaxed
        if better := refilled(mesh, sizes, deviation, pins, self._surface.settled):
            return better
        better = remesh(mesh, sizes, deviation, pins)
        if better is None and self._shaping is None:
            raise PartError("Mmg could not remesh the part.")
        if better is None:
            self.notes.append(
                "Mmg could not remesh the part, so it was checked on a mesh of poorer cells. "
                "Another part.mesh_size may help."
            )
        return self._surface.settled(better or mesh)

    def _sizes(self, mesh: Tetrahedra) -> Floats:
        """The edge length wanted at each node: least in notches, where the stress peaks."""
        size, sources = self._size, self._surface.sources(mesh)
        sizes = np.full(len(mesh.points), _INSIDE * size)
        sizes[mesh.facets] = size
        nodes = np.unique(mesh.facets[sources < 0])
        concavity = self._surface.level.curvatures(mesh.points[nodes])[:, -1]
        concavity = np.maximum(concavity, _CONCAVE_TURN / size)
        sizes[nodes] = np.maximum(_CONCAVE_TURN / concavity, _SMALLEST * size)
        walled = sources >= 0
        curvatures = np.maximum(self._surface.walls.curvatures[sources[walled]], 1e-300)
        floor = _SMALLEST * np.minimum(
            size, 2 * self.space.sizes[self.space.owners[sources[walled]]]
        )
        np.minimum.at(
            sizes, mesh.facets[walled], np.maximum(_CONCAVE_TURN / curvatures, floor)[:, None]
        )
        ends, pairs = hinges(mesh.facets)
        kinds = np.append(self.space.facet_kinds, 0)[sources]
        np.minimum.at(sizes, ends[kinds[pairs[:, 0]] != kinds[pairs[:, 1]]], _AT_ANCHOR * size)
        notches = walled[pairs].all(axis=1) & (bends(mesh.points, mesh.facets, pairs) < -CREASE)
        np.minimum.at(sizes, ends[notches], _SMALLEST * size)
        return sizes


def _mean_edges(mesh: Tetrahedra) -> Floats:
    """The mean length of the edges at each node."""
    lengths = np.linalg.norm(
        mesh.points[mesh.cells] - mesh.points[np.roll(mesh.cells, 1, 1)], axis=2
    )
    return np.bincount(mesh.cells.ravel(), lengths.ravel()) / np.bincount(mesh.cells.ravel())
