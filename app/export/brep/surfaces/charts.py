"""Divide a curved surface into few pieces, each of which is a field of heights over one plane."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, distinct
from app.meshdata.geometry import components, frame_around, unit

_DIRECTIONS = 120
_COVERED, _STEEPEST = np.cos(np.radians([46, 54]))
"""How far a normal may lean from its chart's axis: at first, and to be rid of another chart."""
_NEAR = ((1, 1.0), (10, 4.0))
"""Of every so many nodes, those within so many steps in a chart's plane are compared in height."""
_SMALL, _LARGE, _FILLED = 300.0, 2000.0, 0.35
"""A patch has control points all over its rectangle. One larger than the first, in square steps,
is halved if its chart fills less than the third; one larger than the second always is."""


@dataclass(frozen=True)
class Nodes:
    """The nodes of a fine mesh of the surface. Lengths are in lattice steps."""

    points: Floats
    normals: Floats
    areas: Floats
    links: Indices
    """The pairs that an edge joins."""


def find_charts(nodes: Nodes) -> tuple[Indices, Floats]:
    """The chart of each node, and each chart's frame, whose last row is the heights' direction."""
    count, (first, second) = len(nodes.points), nodes.links.T
    graph = csr_array((np.ones(len(first)), (first, second)), shape=(count, count))
    graph = (graph + graph.T).sign()
    labels, axes = _covering(nodes)
    for _ in range(3):
        labels, axes = _connected(nodes, _relaxed(nodes, graph, labels, axes), axes)
        labels, axes = _connected(nodes, _dissolved(nodes, graph, labels, axes), axes)
        axes = np.array([_axis(nodes.normals[own]) for own in members(labels)])
    waiting, frames = members(labels), list[Floats]()
    while waiting:
        own = waiting.pop()
        frame = _frame(nodes.points[own], _axis(nodes.normals[own]))
        seeds = _split_between(nodes.points[own] @ frame.T, float(nodes.areas[own].sum()))
        if seeds is None:
            labels[own] = len(frames)
            frames.append(frame)
        else:
            waiting += [own[half] for half in _halves(graph[own][:, own], nodes.points[own], seeds)]
    return labels, np.array(frames)


def members(labels: Indices) -> list[Indices]:
    """The rows that have each label, from zero up."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _covering(nodes: Nodes) -> tuple[Indices, Floats]:
    """A greedy cover by the connected regions that face one of many directions."""
    heights = 1 - (2 * np.arange(_DIRECTIONS) + 1) / _DIRECTIONS
    turns, radii = np.pi * (3 - np.sqrt(5)) * np.arange(_DIRECTIONS), np.sqrt(1 - heights**2)
    regions: list[tuple[Indices, Floats]] = []
    for axis in np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights]):
        facing = nodes.normals @ axis > _COVERED
        if facing.any():
            rows, links = np.flatnonzero(facing), nodes.links[facing[nodes.links[:, 0]]]
            links = (np.cumsum(facing) - 1)[links[facing[links[:, 1]]]]
            regions += [(rows[own], axis) for own in members(components(len(rows), links)[1])]
    bare, axes = nodes.areas.copy(), list[Floats]()
    labels, best = np.zeros(len(bare), dtype=np.int64), np.zeros(len(bare))
    queue = sorted((-bare[own].sum(), index) for index, (own, _) in enumerate(regions))
    while queue:
        promised, index = heapq.heappop(queue)
        own, axis = regions[index]
        if 0 < (gain := bare[own].sum()) < -promised:
            heapq.heappush(queue, (-gain, index))
        elif gain > 0:
            facing = nodes.normals[own] @ axis
            labels[own[facing > best[own]]] = len(axes)
            bare[own], best[own] = 0.0, np.maximum(best[own], facing)
            axes.append(axis)
    return labels, np.array(axes)


def _relaxed(nodes: Nodes, graph: csr_array, labels: Indices, axes: Floats) -> Indices:
    """Straighter borders: each node joins the neighboring chart that most nodes around it have."""
    labels, count = labels.copy(), len(labels)
    near = (graph + eye_array(count)).tocsr()
    around = _unit_rows(near @ near)
    for turn in range(8):
        border = distinct(nodes.links[np.diff(labels[nodes.links])[:, 0] != 0])
        # Neighbors that all changed at once could swap for ever.
        border = border[np.random.default_rng(turn).random(len(border)) < 0.6]
        chosen = csr_array((np.ones(count), labels, np.arange(count + 1)), (count, len(axes)))
        votes = coo_array((around[border] @ chosen).multiply((near[border] @ chosen).sign()))
        rows, offers = border[votes.row], votes.col
        facing = np.sum(nodes.normals[rows] * axes[offers], axis=1)
        order = np.argsort(np.where(facing > _STEEPEST, votes.data + facing, facing - 1))
        labels[rows[order]] = offers[order]
    return labels


def _unit_rows(weights: csr_array) -> csr_array:
    """The weights, scaled to add up to one in each row."""
    return csr_array(weights.multiply(1 / weights.sum(axis=1)[:, None]))


def _connected(nodes: Nodes, labels: Indices, axes: Floats) -> tuple[Indices, Floats]:
    """A chart for each connected piece of one."""
    pieces = components(len(labels), nodes.links[np.diff(labels[nodes.links])[:, 0] == 0])[1]
    return pieces, axes[labels[np.unique(pieces, return_index=True)[1]]]


def _dissolved(nodes: Nodes, graph: csr_array, labels: Indices, axes: Floats) -> Indices:
    """Without the charts that their neighbors can share out, the smallest first."""
    labels = labels.copy()
    for chart in np.argsort(np.bincount(labels, nodes.areas), kind="stable"):
        own = np.flatnonzero(labels == chart)
        links = graph[own]
        rows, others = own.repeat(np.diff(links.indptr)), links.indices
        offered = np.setdiff1d(labels[others], chart)
        if not (nodes.normals[own] @ axes[offered].T > _STEEPEST).any(axis=1).all():
            continue
        while len(rows):
            offers = labels[others]
            facing = np.sum(nodes.normals[rows] * axes[offers], axis=1) * (offers != chart)
            if facing.max() <= _STEEPEST:
                labels[own] = chart
                break
            order = np.argsort(facing)[np.sum(facing <= _STEEPEST) :]
            labels[rows[order]] = offers[order]
            rows, others = (one[labels[rows] == chart] for one in (rows, others))
    return labels


def _axis(normals: Floats) -> Floats:
    """Nearly the middle of the narrowest cone around the normals (Bădoiu and Clarkson)."""
    center = normals.mean(axis=0)
    best = unit(center), -1.0
    for turn in range(3, 24):
        facing = normals @ (axis := center / np.sqrt(center @ center))
        if facing[farthest := facing.argmin()] > best[1]:
            best = axis, facing[farthest]
        center = center + (normals[farthest] - center) / turn
    return best[0]


def _frame(points: Floats, axis: Floats) -> Floats:
    """The frame about `axis` in which the points have the smallest rectangle."""
    first, second, _ = frame_around(axis)
    turns = np.linspace(0, np.pi, 24, endpoint=False)[:, None]
    directions = np.cos(turns) * first + np.sin(turns) * second
    widths = np.ptp(points @ directions.T, axis=0) + 1
    best = np.argmin(widths[:12] * widths[12:])
    return np.array([directions[best], directions[best + 12], axis])


def _split_between(local: Floats, area: float) -> Indices | None:
    """Two nodes that should be in different charts, if a chart winds over itself or sprawls."""
    # Two arms need not overlap: a patch cannot climb from one to the other in a few spans either.
    pairs = np.vstack(
        [
            every * KDTree(local[::every, :2]).query_pairs(reach, output_type="ndarray")
            for every, reach in _NEAR
        ]
    )
    apart = local[pairs[:, 0]] - local[pairs[:, 1]]
    cliffs = np.abs(apart[:, 2]) - 2.5 * np.linalg.norm(apart[:, :2], axis=1)
    if cliffs.max(initial=0) > 0.3:
        return pairs[cliffs.argmax()]
    widths = np.ptp(local[:, :2], axis=0)
    if widths.prod() > min(max(_SMALL, area / _FILLED), _LARGE):
        along = local[:, widths.argmax()]
        return np.array([along.argmin(), along.argmax()])
    return None


def _halves(graph: csr_array, points: Floats, seeds: Indices) -> list[Indices]:
    """The nodes that are nearer to each seed, along the surface."""
    rows, columns = graph.nonzero()
    lengths = np.linalg.norm(points[rows] - points[columns], axis=1)
    ways = dijkstra(csr_array((lengths, (rows, columns)), graph.shape), indices=seeds)
    sides = ways.argmin(axis=0)
    links = np.column_stack([rows, columns])[sides[rows] == sides[columns]]
    return members(components(len(points), links)[1])
