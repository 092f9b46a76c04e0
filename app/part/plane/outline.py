"""The smooth outline of a plane design."""

from dataclasses import dataclass
from itertools import pairwise

import contourpy
import numpy as np
import shapely
from scipy.spatial import KDTree

from app.arrays import Floats
from app.part.fitted import Fitted
from app.part.level import Lattice, sample_level
from app.part.plane.border import Border
from app.part.plane.curves import Piece, ring_turning, smooth_ring
from app.part.plane.mesh import fit_triangles
from app.part.plane.seams import material_seams
from app.part.space import Space
from app.part.threshold import Bodies, Selection, find_cut, select_bodies

# In detail lengths:
_THINNEST = 0.35
"""Half the width of the thinnest member."""
_FILLET = 1.0
"""The radius of the tightest notch or hole."""
_SLIVER = 0.15
"""Half the width of the thinnest strip that may stay along the border."""

_CORNER = np.radians(25)


@dataclass(frozen=True)
class _Cut:
    polygons: list[shapely.Polygon]
    selection: Selection


class Outline:
    """A plane part. Serial."""

    def __init__(self, space: Space) -> None:
        self.space, self._border = space, Border(space)
        self.notes: list[str] = []
        if space.field.is_whole:
            self.threshold, cut = 0.5, self._select(self._border.area)
        else:
            level = Lattice.through(*sample_level(space))
            self._contours = _contours(level, space.detail)
            self._held = shapely.union_all(
                shapely.polygons(space.points[space.corners[space.held]])
            )
            self._fixed = KDTree(shapely.get_coordinates(self._held.segmentize(space.detail)))
            self.threshold, cut = find_cut(space, level, self._cut)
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

    def fit(self, scale: float, spots: Floats | None = None) -> Fitted:
        """Mesh it with cells `scale` times the usual size, and half of that around `spots`."""
        return fit_triangles(self.space, self.bodies, self._seams, scale, spots)

    def _cut(self, threshold: float) -> _Cut:
        detail = self.space.detail
        thin, fillet, sliver = _THINNEST * detail, _FILLET * detail, _SLIVER * detail
        raw = _union([
            np.split(points, offsets[1:-1])
            for points, offsets in zip(*self._contours.filled(threshold, np.inf), strict=True)
        ])  # fmt: skip
        core = raw.simplify(2e-3 * detail).buffer(-thin).union(self._held)
        rounded = core.buffer(thin + fillet).buffer(-fillet)
        smooth = _union([
            [smooth_ring(shapely.get_coordinates(ring), detail, self._fixed) for ring in rings]
            for rings in map(shapely.get_rings, _polygons(rounded))
        ])  # fmt: skip
        # Intersections add only convex corners, so neither of these can make a notch.
        clipped = shapely.MultiPolygon(_polygons(smooth.intersection(self._border.area)))
        stout = clipped.simplify(0.1 * sliver).buffer(-sliver).union(self._held)
        return self._select(clipped.intersection(stout.buffer(4 * sliver, quad_segs=4)))

    def _select(self, shape: shapely.Geometry) -> _Cut:
        space, polygons = self.space, _polygons(shape)
        tree, touches = shapely.STRtree(polygons), {}
        for name, anchor in space.anchors.items():
            middles = space.points[space.facets[anchor.facets]].mean(axis=1)
            probes = shapely.points(np.vstack([middles, space.points[anchor.loose]]))
            reach = 0.6 * space.sizes[space.tree.query(shapely.get_coordinates(probes))[1]]
            hits = tree.query(probes, "dwithin", reach)[1]
            touches[name] = np.isin(np.arange(len(polygons)), hits)
        centers = shapely.get_coordinates(shapely.centroid(polygons))
        bodies = Bodies(np.array([one.area for one in polygons]), centers, touches)
        return _Cut(polygons, select_bodies(space, bodies))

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


def _contours(level: Lattice, detail: float) -> contourpy.ContourGenerator:
    extent = level.spacing * (np.array(level.coefficients.shape) - 1)
    x, y = (
        np.linspace(start, start + length, int(2.5 * length / detail) + 1)
        for start, length in zip(level.origin, extent, strict=True)
    )
    values = level(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).reshape(len(y), len(x))
    return contourpy.contour_generator(x, y, values, fill_type="OuterOffset")


def _polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0]


def _union(bodies: list[list[Floats]]) -> shapely.Geometry:
    """The area inside each body's first ring and outside its others."""
    shape = shapely.MultiPolygon([shapely.Polygon(rings[0], rings[1:]) for rings in bodies])
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure")
