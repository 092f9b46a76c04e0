"""The smooth outline of a plane design."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from app.arrays import Floats
from app.part.meshing.part_mesh import PartMesh
from app.part.meshing.plane.border import Border
from app.part.meshing.plane.curves import Piece, ring_turning
from app.part.meshing.plane.levels import level_faces, thinner_areas
from app.part.meshing.plane.mesh import fit_triangles
from app.part.meshing.plane.seams import material_seams
from app.part.meshing.plane.tracing import Cut
from app.part.meshing.triangles import extruded
from app.part.space.design_space import DesignSpace

_CORNER = np.radians(25)


class Outline:
    """A plane part. Serial."""

    def __init__(
        self, space: DesignSpace, border: Border, cut: Cut, threshold: float, size: float
    ) -> None:
        """`size` is that of the cells along a straight edge."""
        self.space, self._border, self.threshold, self._size = space, border, threshold, size
        self.notes: list[str] = []
        self.selection = cut.selection
        kept = [one for one, kept in zip(cut.polygons, cut.selection.kept, strict=True) if kept]
        self._seams = material_seams(space, shapely.MultiPolygon(kept))
        self.bodies = [
            [self._pieces(ring) for ring in shapely.get_rings(shapely.orient_polygons(polygon))]
            for polygon in kept
        ]
        """For each body its rings, the outer one first; for each ring its pieces."""

    @property
    def polygons(self) -> list[shapely.Polygon]:
        """The bodies, finely sampled."""
        rings = [
            [np.vstack([piece.points[:-1] for piece in ring]) for ring in body]
            for body in self.bodies
        ]
        return [shapely.Polygon(body[0], body[1:]) for body in rings]

    @cached_property
    def skin(self) -> Floats:
        """The triangles around the bodies, drawn out to the part's thicknesses."""
        return extruded(*self.levels)

    @cached_property
    def thinner(self) -> dict[float, shapely.Geometry]:
        """The design space's `thinner_areas`."""
        return thinner_areas(self.space)

    @cached_property
    def levels(self) -> tuple[list[shapely.Polygon], list[float]]:
        """The faces of one thickness, and that of each."""
        return level_faces(self.polygons, self.thinner, float(self.space.thicknesses.max()))

    def fit(self, scale: float, spots: Floats | None = None) -> PartMesh:
        """Mesh it with cells `scale` times the usual size, and half of that around `spots`."""
        return fit_triangles(self.space, self.bodies, self._seams, self._size, scale, spots)

    def _pieces(self, closed: shapely.LinearRing) -> list[Piece]:
        """Split a ring at its corners, and wherever the kind of border under it changes."""
        tiny = 1e-3 * self.space.sizes.min()
        ends = shapely.MultiPoint([seam[end] for seam in self._seams for end in (0, -1)])
        ring = shapely.get_coordinates(shapely.snap(closed, ends, tiny) if ends else closed)[:-1]
        ring = ring[np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1) > tiny]
        sources, stretches = self._border.locate((ring + np.roll(ring, -1, axis=0)) / 2)
        breaks = (stretches != np.roll(stretches, 1)) | (np.abs(ring_turning(ring)) > _CORNER)
        if ends:
            breaks |= shapely.dwithin(shapely.points(ring), ends, 2 * tiny)
        if breaks.sum() < 2:
            first = np.argmax(breaks)
            breaks[[first, (first + len(ring) // 2) % len(ring)]] = True
        starts = np.flatnonzero(breaks)
        spans = [
            np.arange(a, b + 1) % len(ring) for a, b in pairwise([*starts, starts[0] + len(ring)])
        ]
        return [_trimmed(Piece(ring[span], sources[span[:-1]])) for span in spans]


def _trimmed(piece: Piece) -> Piece:
    """The piece without the stub of a segment that clipping may leave at either end."""
    lengths, keep = np.diff(piece.stations), np.ones(len(piece.points), dtype=bool)
    if len(lengths) > 2:
        keep[1], keep[-2] = lengths[0] > 0.3 * lengths[1], lengths[-1] > 0.3 * lengths[-2]
    return Piece(piece.points[keep], piece.sources[keep[:-1]])
