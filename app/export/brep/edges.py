"""Put a network's vertices and chains on the surfaces that meet there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.export.brep.geometry import Edge, Spline
from app.export.brep.network import Network
from app.export.brep.surfaces.creases import Creases
from app.export.brep.surfaces.forms import Facet
from app.export.brep.surfaces.meeting import each_met, fading, limited, met
from app.geometry.forms import Circle, Form, Line, distances

_HALVINGS = 4
_SLANT = 1e-3
"""How far a seam may stray from its form, in lengths of the span."""


def shape_edges(
    network: Network,
    forms: Sequence[Form],
    labels: Indices,
    creases: Creases,
    step: float,
    tolerance: float,
) -> tuple[Floats, list[Edge]]:
    """The vertices, and an edge for each chain. `labels` has the form of each face.

    The tolerance is in lattice steps.
    """
    pairs = [(int(labels[one.left]), int(labels[one.right])) for one in network.chains]
    points = _smoothed(network, [first == second for first, second in pairs])
    lines = [points[chain.points] for chain in network.chains]
    guides = [creases.along(pair, line) for pair, line in zip(pairs, lines, strict=True)]
    ends = np.unique([one.points[[0, -1]] for one in network.chains], return_inverse=True)[1]
    vertices = _vertices(lines, ends, [[forms[one] for one in pair] for pair in pairs], guides)
    edges = []
    for line, own, pair, guide in zip(lines, ends, pairs, guides, strict=True):
        curve: Line | Circle | Spline
        if guide is None:
            beside = [forms[one] for one in set(pair) if not isinstance(forms[one], Facet)]
            if len(beside) == 1:
                beside = [_Pinned(beside[0], vertices[own], step)]
            curve = _spline(_stations(line, vertices[own], beside), beside, step * tolerance)
        elif isinstance(guide, Circle) and (line[1] - line[0]) @ guide.nearest(line[:1])[1][0] < 0:
            curve = replace(guide, axis=-guide.axis)
        else:
            curve = guide
        edges.append(Edge(tuple(own.tolist()), curve))
    return vertices, edges


@dataclass(frozen=True)
class _Pinned:
    """A form that is drawn toward an edge's two vertices, which a grazing wall can keep off it."""

    form: Form
    ends: Floats
    step: float

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        feet, normals = self.form.nearest(np.vstack([self.ends, points]))
        apart = np.linalg.norm(points[:, None] - self.ends, axis=2)
        shares = fading(apart / self.step) * apart[:, ::-1] ** 2 / np.sum(apart**2, axis=1)[:, None]
        return feet[2:] + shares @ (self.ends - feet[:2]), normals[2:]


def _smoothed(network: Network, seams: list[bool]) -> Floats:
    """The points, with seams smoothed as far as keeps them clear of all other chains."""
    chains, points = network.chains, network.points.copy()
    if not any(seams):
        return points
    rows = np.concatenate([chain.points for chain in chains])
    owners = np.arange(len(chains)).repeat([len(chain.points) for chain in chains])
    inner = 1 + np.flatnonzero((owners[:-2] == owners[2:]) & np.array(seams)[owners[1:-1]])
    places = points[rows]
    apart, near = KDTree(places).query(places[inner], k=list(range(1, min(8, len(rows)) + 1)))
    room = 0.3 * np.where(owners[near] != owners[inner, None], apart, apart[:, -1:]).min(axis=1)
    for _ in range(12):
        shift = (places[inner - 1] + places[inner] + places[inner + 1]) / 3 - points[rows[inner]]
        places[inner] = points[rows[inner]] + limited(shift, room)
    points[rows[inner]] = places[inner]
    return points


def _vertices(
    lines: list[Floats],
    ends: Indices,
    beside: list[list[Form]],
    guides: list[Line | Circle | None],
) -> Floats:
    count = int(ends.max(initial=-1)) + 1
    vertices, reach = np.zeros((count, 3)), np.full(count, np.inf)
    meeting: list[list[Form]] = [[] for _ in range(count)]
    for line, own, forms, guide in zip(lines, ends, beside, guides, strict=True):
        vertices[own] = line[[0, -1]]
        reach[own] = np.minimum(reach[own], 0.4 * _lengths(line)[-1])
        for vertex in own:
            meeting[vertex] += [*forms, guide] if guide else forms
    return each_met(vertices, meeting, reach)


def _stations(line: Floats, ends: Floats, forms: Sequence[Form]) -> Floats:
    """At least four points on the forms, from one vertex to the other."""
    # A seam is ours to lay, so it need not pass through every point.
    count = max(4, len(line) // 4 + 2 if len(forms) == 1 else len(line))
    line = np.vstack([ends[0], line[1:-1] if forms else line[:0], ends[1]])
    lengths = _lengths(line)
    along = np.interp(np.linspace(0, len(line) - 1, count), np.arange(len(line)), lengths)
    if len(line) < 4:
        along = np.linspace(0, lengths[-1], count)
    points = make_interp_spline(lengths, line, k=min(2, len(line) - 1))(along)
    gaps = np.diff(along)
    points[1:-1] = met(points[1:-1], forms, 0.3 * np.minimum(gaps[1:], gaps[:-1]))
    return points


def _spline(points: Floats, forms: Sequence[Form], tolerance: float) -> Spline:
    """The spline through the points, and through more wherever it strays from a form."""
    along = _lengths(points)
    for turn in range(_HALVINGS + 1):
        spline, halfway = make_interp_spline(along, points), (along[1:] + along[:-1]) / 2
        found = spline(halfway)
        wanted = met(found, forms, 0.15 * np.diff(along))
        if len(forms) < 2:
            # A short span may miss by less, or its direction would leave the tangent plane.
            misses = np.linalg.norm(wanted - found, axis=1)
            misses *= np.clip(tolerance / (_SLANT * np.diff(along)), 1, 10)
        else:
            # Sliding along a grazing line gains nothing, so only what comes closer counts.
            misses = np.max([distances(one, found) - distances(one, wanted) for one in forms], 0)
        astray = np.flatnonzero(misses > tolerance)
        if turn == _HALVINGS or not len(astray):
            break
        along = np.insert(along, astray + 1, halfway[astray])
        points = np.insert(points, astray + 1, wanted[astray], axis=0)
    return Spline(spline.t, spline.c)


def _lengths(line: Floats) -> Floats:
    return np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
