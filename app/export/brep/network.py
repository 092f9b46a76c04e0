"""The lines along which a skin's faces meet, and the loops that they make around each face."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.export.brep.geometry import Loop
from app.export.brep.skin import Skin, following
from app.meshdata.geometry import sum_at, unit

_CLEARANCE = 0.2
"""The least share of a side on either hand of a seam that crosses it."""
_CORNER = np.cos(np.radians(60))
"""A line of the mesh's own sides that turns by more has a vertex."""


@dataclass(frozen=True)
class Chain:
    """Points from one vertex to the next, with the same two faces beside them."""

    points: Indices
    left: int
    right: int


@dataclass(frozen=True)
class Network:
    """Its points are the skin's, and then those that seams add."""

    points: Floats
    chains: list[Chain]
    loops: dict[int, list[Loop]]
    """The loops around each face."""


def trace(skin: Skin, shortest: float) -> Network:
    """The borders of all faces. A seam, between two patches of one form, runs between nodes.

    A chain that is under `shortest` becomes a single vertex, where that keeps the part's shape.
    """
    sides, faces, twins = np.arange(len(skin.nodes)), skin.faces, skin.twins
    ahead = following(sides)
    crossed = faces != faces[ahead]
    halved = np.flatnonzero((crossed | crossed[twins]) & (sides < twins))
    middles = np.full(len(sides), -1)
    middles[halved] = middles[twins[halved]] = len(skin.points) + np.arange(len(halved))
    forks = np.flatnonzero(crossed.reshape(-1, 3).all(axis=1))
    centers = {fork: row for row, fork in enumerate(forks.tolist(), len(skin.points) + len(halved))}
    # Each segment: its two points, and the corners on its left and its right at either of them.
    borders, seams = [], []
    for side in np.flatnonzero(
        (skin.forms[faces] != skin.forms[faces[twins]]) & (sides < twins)
    ).tolist():
        start, end, middle = skin.nodes[side], skin.nodes[ahead[side]], middles[side]
        before, after = (side, ahead[twins[side]]), (ahead[side], twins[side])
        if middle < 0:
            borders.append((start, end, *before, *after))
        else:
            borders += [(start, middle, *before, *before), (middle, end, *after, *after)]
    for side in np.flatnonzero(crossed).tolist():
        beside = (side, ahead[side]) * 2
        if side // 3 in centers:
            seams.append((middles[side], centers[side // 3], *beside))
        elif crossed[ahead[side]]:
            seams.append((middles[side], middles[ahead[side]], *beside))
    segments = np.array(borders + seams, dtype=np.int64).reshape(-1, 6)
    points = _tautened(skin, halved, len(forks), segments[len(borders) :, :2])
    runs = _runs(segments, _vertices(points, segments, len(skin.points)))
    chains = [Chain(np.append(run[:, 0], run[-1, 1]), *faces[run[0, 2:4]].tolist()) for run in runs]
    return _contracted(Network(points, chains, _loops(skin, runs)), skin.forms, shortest)


def _tautened(skin: Skin, halved: Indices, forks: int, seams: Indices) -> Floats:
    """All points. Those of seams slide on their sides toward straight lines, so none can cross."""
    starts = skin.points[skin.nodes[halved]]
    arms, count = skin.points[skin.nodes[following(halved)]] - starts, len(halved)
    seams = seams - len(skin.points)
    added = np.vstack([starts + arms / 2, np.zeros((forks, 3))])
    degrees = np.bincount(seams.ravel(), minlength=len(added))[:, None]
    for turn in range(25):
        means = sum_at(seams, added[seams[:, ::-1]], len(added)) / degrees
        added[count:] = means[count:]
        if 0 < turn < 24:
            shares = np.sum(((added + means)[:count] / 2 - starts) * arms, 1) / np.sum(arms**2, 1)
            added[:count] = starts + shares.clip(_CLEARANCE, 1 - _CLEARANCE)[:, None] * arms
    return np.vstack([skin.points, added])


def _vertices(points: Floats, segments: Indices, nodes: int) -> Mask:
    """The points at which more than two faces meet, or a border has a corner."""
    ends = segments[:, :2]
    degrees = np.bincount(ends.ravel(), minlength=len(points))
    away = sum_at(ends, unit(points[ends[:, ::-1]] - points[ends]), len(points))
    sharp = (np.sum(away**2, axis=1) > 2 - 2 * _CORNER) & (np.arange(len(points)) < nodes)
    return (degrees > 2) | sharp


def _runs(segments: Indices, vertices: Mask) -> list[Indices]:
    """The segments from each vertex to the next, turned to run one way."""
    both = np.vstack([segments, segments[:, [1, 0, 5, 4, 3, 2]]])
    leaving: dict[int, list[int]] = defaultdict(list)
    for row, start in enumerate(both[:, 0].tolist()):
        leaving[start].append(row)
    count, runs, done = len(segments), [], np.zeros(len(segments), dtype=bool)
    for first in np.argsort(~vertices[both[:, 0]], kind="stable").tolist():
        if done[first % count]:
            continue
        rows = [first]
        while not vertices[end := both[rows[-1], 1]] and end != both[first, 0]:
            rows += [row for row in leaving[end] if row % count != rows[-1] % count]
        done[np.array(rows) % count] = True
        # Not every CAD program takes an edge that ends where it starts.
        runs += np.array_split(both[rows], 2 if end == both[first, 0] else 1)
    return runs


def _loops(skin: Skin, runs: list[Indices]) -> dict[int, list[Loop]]:
    """A face that touches itself at a node has two fans there, which tell its loops apart."""
    steps: dict[tuple[int, int, int], tuple[int, bool, tuple[int, int, int]]] = {}

    def place(point: int, corner: int) -> tuple[int, int, int]:
        return int(skin.faces[corner]), point, skin.fans[corner] if point < len(skin.points) else -1

    for index, run in enumerate(runs):
        (start, _, left, right, _, _), (_, end, _, _, last_left, last_right) = run[[0, -1]].tolist()
        steps[place(start, left)] = index, True, place(end, last_left)
        steps[place(end, last_right)] = index, False, place(start, right)
    loops: dict[int, list[Loop]] = {face: [] for face in range(len(skin.forms))}
    for here in list(steps):
        loop: Loop = []
        while here in steps:
            index, forward, here = steps.pop(here)
            loop.append((index, forward))
        if loop:
            loops[here[0]].append(loop)
    return loops


def _contracted(network: Network, forms: Indices, shortest: float) -> Network:
    """Without the short chains of which one end lies on all the forms that the other does."""
    chains, points = dict(enumerate(network.chains)), network.points
    meeting: dict[int, set[int]] = defaultdict(set)
    for index, chain in chains.items():
        for end in chain.points[[0, -1]]:
            meeting[end].add(index)

    def length(index: int) -> float:
        return float(np.linalg.norm(np.diff(points[chains[index].points], axis=0), axis=1).sum())

    def forms_at(vertex: int) -> set[int]:
        return {
            forms[face] for one in meeting[vertex] for face in (chains[one].left, chains[one].right)
        }

    for index in sorted(chains, key=length):
        ends = chains[index].points[[0, -1]]
        # A corner stays where it is, and a seam comes to it.
        gone, stays = sorted(ends, key=lambda end: (len(forms_at(end)), -end))
        moved = meeting[gone] - {index}
        if (
            length(index) > min([shortest, *(length(one) / 2 for one in moved)])
            or moved & meeting[stays]
            or not forms_at(gone) <= forms_at(stays)
        ):
            continue
        for one in moved:
            own = chains[one].points
            # Points beside the old end would make a hook.
            close = np.linalg.norm(points[own] - points[gone], axis=1) < length(index)
            own = np.delete(own, 1 + np.flatnonzero(close[1:-1]))
            chains[one] = replace(chains[one], points=np.where(own == gone, stays, own))
        meeting[stays] = (meeting[stays] | moved) - {index}
        del chains[index]
    numbers = {old: new for new, old in enumerate(chains)}
    loops = {
        face: [[(numbers[old], ahead) for old, ahead in loop if old in numbers] for loop in own]
        for face, own in network.loops.items()
    }
    return Network(points, list(chains.values()), loops)
