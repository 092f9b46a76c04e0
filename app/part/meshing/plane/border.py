"""The border of a plane design space, with the curves that its cells only approximate."""

import numpy as np
import shapely
from scipy import ndimage

from app.arrays import Floats, Indices, Mask
from app.meshdata.geometry import CREASE, edge_keys, unit
from app.part.meshing.plane.curves import TURN, turning
from app.part.space.design_space import DesignSpace
from app.part.space.level import low_pass

_STRAIGHT = 1e-4
"""Radians; mesh files round their coordinates."""
_LONGEST_TREAD = 16
_KINK = np.radians(8)
"""A curve's own segments turn by much less."""


class Border:
    """The border as short segments, each of which knows its facet."""

    def __init__(self, space: DesignSpace) -> None:
        segments, sources, stretches, first = [], [], [], 0
        for facets in _rings(space):
            ring = space.points[space.facets[facets, 0]]
            if space.mesh.grid is not None:
                ring = _without_stairs(ring)
            middles = _middles(space, facets)
            leave, arrive, corner = _tangents(ring, middles)
            straight = np.maximum(np.abs(leave), np.abs(arrive)) < _STRAIGHT
            kinds = 2 * space.facet_kinds[facets] + straight
            starts = corner | (kinds != np.roll(kinds, 1))
            starts |= np.isin(space.facets[facets, 0], space.loose_nodes)
            points, edges = _arcs(ring, leave, arrive, middles)
            segments.append(np.stack([points, np.roll(points, -1, axis=0)], axis=1))
            sources.append(facets[edges])
            stretches.append(first + (np.cumsum(starts) % max(1, starts.sum()))[edges])
            first += len(facets)
        lines = shapely.linestrings(np.concatenate(segments))
        self.area = shapely.make_valid(shapely.build_area(shapely.multilinestrings(lines)))
        self._tree = shapely.STRtree(lines)
        self._sources = np.append(np.concatenate(sources), -1)
        self._stretches = np.append(np.concatenate(stretches), -1)
        self._tolerance = 1e-7 * space.detail

    def inner_corners(self) -> tuple[Floats, Floats, Floats]:
        """The re-entrant corners, and the outward normals before and after each."""
        found = [np.zeros((3, 0, 2))]
        for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(self.area))):
            points = shapely.get_coordinates(ring)
            after = unit(np.diff(points, axis=0))[:, ::-1] * [1, -1]
            before = np.roll(after, 1, axis=0)
            found.append(np.array([points[:-1], before, after])[:, turning(before, after) < -_KINK])
        points, before, after = np.concatenate(found, axis=1)
        return points, before, after

    def locate(self, points: Floats) -> tuple[Indices, Indices]:
        """The facet under each point, and a number for its smooth stretch; -1 off the border."""
        found = np.full(len(points), -1)
        asked, hit = self._tree.query(shapely.points(points), "dwithin", self._tolerance)
        found[asked] = hit
        return self._sources[found], self._stretches[found]


def _rings(space: DesignSpace) -> list[Indices]:
    """The boundary facets in closed chains."""
    leaving: dict[int, list[int]] = {}
    for facet, start in enumerate(space.facets[:, 0].tolist()):
        leaving.setdefault(start, []).append(facet)
    ends, rings = space.facets[:, 1].tolist(), []
    for start in leaving:
        ring, node = [], start
        while leaving.get(node):
            ring.append(leaving[node].pop())
            node = ends[ring[-1]]
        if ring:
            rings.append(np.array(ring))
    return rings


def _middles(space: DesignSpace, facets: Indices) -> Floats | None:
    """The mid-side points of a second-order mesh's facets, unless all of those are straight."""
    if space.mesh.order == 1:
        return None
    owners = space.owners[facets]
    corners = space.corners[owners]
    sides = edge_keys(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1))
    side = np.argmax(sides == edge_keys(space.facets[facets])[:, None], axis=1)
    middles = space.points[space.mesh.cells[owners, corners.shape[1] + side]]
    starts, ends = space.points[space.facets[facets].T]
    return middles if np.abs(turning(middles - starts, ends - middles)).max() > _STRAIGHT else None


def _tangents(ring: Floats, middles: Floats | None) -> tuple[Floats, Floats, Mask]:
    """The angle from each edge to the curve at its start and its end, and the corners."""
    chords = np.roll(ring, -1, axis=0) - ring
    turn = turning(np.roll(chords, 1, axis=0), chords)
    length = np.linalg.norm(chords, axis=1)
    if middles is not None:
        return _curved_tangents(turn, -turning(middles - ring, ring + chords - middles), length)
    in_line = np.abs(turn) < _STRAIGHT
    sharp = np.abs(turn) > CREASE
    flat = in_line | np.roll(in_line, -1) | (sharp & np.roll(sharp, -1))
    flat |= length > 4 * np.maximum(np.roll(length, 1), np.roll(length, -1))
    corner = sharp | (flat & np.roll(flat, 1) & ~in_line)
    weight = np.where(flat, 1e-9, 1) * length
    share = weight / (weight + np.roll(weight, 1))
    leave, arrive = -share * turn, np.roll((1 - share) * turn, -1)
    # An edge that ends at a corner goes on as the arc that it starts as.
    before, after = corner, np.roll(corner, -1)
    leave, arrive = np.where(before, -arrive, leave), np.where(after, -leave, arrive)
    bent = ~flat & ~(before & after)
    return leave * bent, arrive * bent, corner


def _curved_tangents(turn: Floats, bulge: Floats, length: Floats) -> tuple[Floats, Floats, Mask]:
    """The same for edges that are arcs, which leave their chords at the angle `bulge`."""
    corner = np.abs(turn + bulge + np.roll(bulge, 1)) > CREASE / 7
    flat = np.abs(bulge) < _STRAIGHT
    # Where the curvature changes, an arc misses both tangents by the same angle. At a plane of
    # symmetry that would be a notch, whose stress is singular.
    curvature, smooth = -2 * bulge / length, ~(corner | flat | np.roll(flat, 1))
    change = 2 * (curvature - np.roll(curvature, 1)) / (length + np.roll(length, 1)) * smooth
    before = np.where(smooth, change, np.roll(change, -1))
    after = np.where(np.roll(smooth, -1), np.roll(change, -1), change)
    # A jump between two circles shows on one side only, and is no such change.
    skew = np.median([before, after, 0 * change], axis=0) * length**2 / 12
    leave, arrive = skew + bulge, skew - bulge
    kink = turn + leave - np.roll(arrive, 1)
    share = np.where(flat, 0, np.where(np.roll(flat, 1), 1, 0.5)) * ~corner
    rest = np.where(np.roll(flat, 1), 0, 1 - share) * ~corner
    return leave - share * kink, arrive + np.roll(rest * kink, -1), corner


def _arcs(
    ring: Floats, leave: Floats, arrive: Floats, middles: Floats | None
) -> tuple[Floats, Indices]:
    """Points on the curves with those end angles and middles, and the edge that each lies over."""
    counts = np.ceil((np.abs(leave) + np.abs(arrive)) / TURN).astype(int).clip(1)
    edges = np.repeat(np.arange(len(ring)), counts)
    share = (np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]) / counts[edges]
    chords = (np.roll(ring, -1, axis=0) - ring)[edges]
    left = chords[:, ::-1] * [-1, 1]

    def cubic(at: Floats) -> Floats:
        return at * (1 - at) * (np.tan(leave)[edges] * (1 - at) - np.tan(arrive)[edges] * at)

    aside = cubic(share)
    if middles is not None:
        at, wanted = np.sum((middles - ring)[edges] * [chords, left], 2) / np.sum(chords**2, 1)
        aside += (wanted - cubic(at)) * (share * (1 - share) / (at * (1 - at))) ** 2
    return ring[edges] + share[:, None] * chords + aside[:, None] * left, edges


def _without_stairs(ring: Floats) -> Floats:
    """A ring of lattice edges, with each flight of steps replaced by the curve it stands for."""
    ahead = unit(np.roll(ring, -1, axis=0) - ring)
    turn = np.rint(turning(np.roll(ahead, 1, axis=0), ahead) / (np.pi / 2))
    corners = np.flatnonzero(turn)
    runs = (np.roll(corners, -1) - corners) % len(ring)
    step = (runs == 1) & (turn[corners] * turn[np.roll(corners, -1)] < 0)
    before, after = np.roll(step, 1), np.roll(step, -1)
    stair = step | (before & after & (runs <= _LONGEST_TREAD)) | ((before | after) & (runs <= 3))
    stair |= (
        before
        & after
        & (turn[corners] * turn[np.roll(corners, -1)] > 0)
        & (runs <= 4 * np.maximum(np.roll(runs, 2), np.roll(runs, -2)))
    )
    if stair.all():
        return _faired(ring, runs, closed=True)
    ring, start = ring.copy(), np.argmin(stair)
    order = np.roll(np.arange(len(runs)), -start)
    for (flight,) in ndimage.find_objects(ndimage.label(stair[order])[0]):
        chosen = order[flight]
        if step[chosen].sum() > 1:
            nodes = (corners[chosen[0]] + np.arange(runs[chosen].sum() + 1)) % len(ring)
            ring[nodes] = _faired(ring[nodes], runs[chosen], closed=False)
    return ring


def _faired(points: Floats, runs: Indices, *, closed: bool) -> Floats:
    width = min(max(3.0, 0.6 * runs.max()), len(points) / 10 if closed else np.inf)
    pad = 0 if closed else int(8 * width) + 1
    padded = np.pad(points, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
    fair = low_pass(padded, lambda some: ndimage.gaussian_filter1d(some, width, 0, mode="wrap"))
    return fair if closed else np.vstack([points[0], fair[pad + 1 : -pad - 1], points[-1]])
