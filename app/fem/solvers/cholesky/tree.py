"""The symbolic phase: the order of elimination, and where every number will lie."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.sharing import unknowns_of
from app.runtime.native import Kernels

_LEAF_NODES = {2: 8, 3: 12}
"""Smaller pieces save less arithmetic than their bookkeeping costs."""


@dataclass(frozen=True)
class Pattern:
    """This rank's term of a symmetric matrix that is a sum over the ranks, in blocks by node."""

    numbers: Indices
    """The global number of each node."""
    rows: Indices
    columns: Indices
    """With `rows`, the two nodes of each block. Of a block and its mirror image, one is listed."""
    cell_nodes: Indices
    centroids: Floats
    """With `cell_nodes`, the mesh that is dissected."""
    hubs: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Nodes that may be coupled to others with which they share no cell."""


class _Borders(NamedTuple):
    start: Indices
    nodes: Indices
    child: Indices
    depth: Indices


class Tree:
    """The fronts that eliminate all nodes but those of `interface`, children before parents."""

    def __init__(
        self, dissection: Kernels, pattern: Pattern, interface: Indices, lanes: int
    ) -> None:
        self._dim, self._lanes = pattern.centroids.shape[1], lanes
        front_of, children = _dissect(dissection, pattern, interface)
        count, inner = len(children), np.flatnonzero(front_of < len(children))
        self.order = np.r_[inner[np.argsort(front_of[inner], kind="stable")], interface]
        """The nodes in the order of elimination."""
        self._first = np.searchsorted(front_of[self.order], np.arange(count + 1))
        position = np.empty(len(self.order), dtype=np.int32)
        position[self.order] = np.arange(len(self.order))
        rows, columns = position[pattern.rows], position[pattern.columns]
        flipped, rows, columns = (
            rows < columns,
            np.maximum(rows, columns),
            np.minimum(rows, columns),
        )
        fronts = front_of[self.order][columns]
        blocks = np.argsort(fronts, kind="stable")
        starts = np.searchsorted(fronts[blocks], np.arange(count + 1))
        blocks, rest = blocks[: starts[-1]], blocks[starts[-1] :]
        self.interface_blocks = (
            rest,
            rows[rest] - len(inner),
            columns[rest] - len(inner),
            flipped[rest],
        )
        """The blocks that no front takes: number, row and column in `interface`, and flip."""

        borders = _find_borders(
            dissection, self._first, children, starts, rows[blocks], len(position)
        )
        self._start = borders.start
        holder = np.repeat(np.arange(count), np.diff(borders.start))
        self._keys = holder * len(position) + borders.nodes
        self.entries = np.empty((len(blocks), 4), dtype=np.int32)
        self.entries[:, 0], self.entries[:, 3] = blocks, flipped[blocks]
        self.entries[:, 1] = self._row_in(fronts[blocks], rows[blocks])
        self.entries[:, 2] = (columns[blocks] - self._first[fronts[blocks]]) * self._dim
        parent = np.full(count, count - 1)
        parent[borders.child[children > 0]] = np.flatnonzero(children)[:, None]
        places = self._row_in(parent[holder], borders.nodes)[:, None] + np.arange(self._dim)
        self.places = places.astype(np.int32)
        """For each row of each border, its row in the parent."""
        self.borders = unknowns_of(borders.nodes, self._dim).astype(np.int32)
        self._lay_out(borders, starts)

    def _padded(self, rows: Indices) -> Indices:
        return -(-rows // self._lanes) * self._lanes

    def _row_in(self, fronts: Indices, nodes: Indices) -> Indices:
        """The first row of each node in its front: among the pivots, or after them."""
        first, end = self._first[fronts], self._first[fronts + 1]
        rows, later = (nodes - first) * self._dim, np.flatnonzero(nodes >= end)
        keys = fronts[later].astype(np.int64) * len(self.order) + nodes[later]
        place = np.searchsorted(self._keys, keys) - self._start[fronts[later]]
        rows[later] = self._padded((end - first)[later] * self._dim) + place * self._dim
        return rows

    def _lay_out(self, borders: _Borders, entries: Indices) -> None:
        first, start = self._first * self._dim, borders.start * self._dim
        pivots, border = np.diff(first), np.diff(start)
        sizes = (self._padded(pivots) + self._padded(border)) * pivots
        triangles = self._padded(border) * (self._padded(border) + self._lanes) // 2
        updates, self.stack_size = _stack_offsets(triangles, borders)
        columns = (first[:-1], pivots, start[:-1], border, entries[:-1], entries[1:])
        self.table = np.column_stack([*columns, np.cumsum(sizes) - sizes, updates, borders.child])
        """A row for each front: `Front` in fronts.c."""
        self.factor_size, self.most_pivots = int(sizes.sum()), int(pivots.max())
        self.operations = float(np.sum(pivots * (pivots**2 / 3 + border * (pivots + border + 0.0))))

    def last_update(self) -> tuple[Indices, Indices, Indices]:
        """The last front's update: rows and columns in the interface, and places in the stack."""
        _, _, start, border, _, _, _, update, *_ = self.table[-1]
        rows, columns = np.tril_indices(border)
        strip, lanes = rows // self._lanes, self._lanes
        places = update + (strip * (strip + 1) // 2 * lanes + columns) * lanes + rows % lanes
        unknowns = self.borders[start:].astype(np.int64) - self._first[-1] * self._dim
        return unknowns[rows], unknowns[columns], places


def _dissect(kernels: Kernels, pattern: Pattern, interface: Indices) -> tuple[Indices, Indices]:
    """Each node's front (one past the last for the interface), and each front's child count."""
    nodes, (cells, width) = len(pattern.numbers), pattern.cell_nodes.shape
    front_of = np.full(nodes, -1, dtype=np.int32)
    front_of[pattern.hubs] = front_of[interface] = 0
    children = np.zeros(2 * cells + 1, dtype=np.int32)
    neighbors = _neighbors(pattern)
    count = kernels.dissect(
        nodes,
        cells,
        width,
        np.ascontiguousarray(pattern.cell_nodes, dtype=np.int32),
        np.ascontiguousarray(pattern.centroids, dtype=float),
        neighbors.size,
        neighbors,
        _LEAF_NODES[pattern.centroids.shape[1]],
        front_of,
        children,
        np.zeros(2 * nodes + 6 * cells, dtype=np.int32),
    )
    front_of = count - 1 - np.maximum(front_of, 0)
    front_of[interface] = count
    return front_of, children[:count][::-1].copy()


def _neighbors(pattern: Pattern) -> Indices:
    """The tetrahedron behind each face of each, or -1. Other cells get none."""
    if (pattern.centroids.shape[1], pattern.cell_nodes.shape[1]) not in ((3, 4), (3, 10)):
        return np.zeros(0, dtype=np.int32)
    corners = np.sort(pattern.cell_nodes[:, :4], axis=1).astype(np.int64)
    low, middle, high = corners[:, list(combinations(range(4), 3))].reshape(-1, 3).T
    edges = low * len(pattern.numbers) + middle
    order = np.lexsort((high, edges))
    same = (np.diff(edges[order]) == 0) & (np.diff(high[order]) == 0)
    same[1:] &= ~same[:-1]  # In a faulty mesh, a third cell can have the face too.
    first, second = order[:-1][same], order[1:][same]
    neighbors = np.full(len(order), -1, dtype=np.int32)
    neighbors[first], neighbors[second] = second // 4, first // 4
    return neighbors


def _find_borders(
    kernels: Kernels, first: Indices, children: Indices, entries: Indices, rows: Indices, nodes: int
) -> _Borders:
    count, room = len(children), 16 * nodes + 1
    start, child = np.empty(count + 1, dtype=np.int64), np.full((count, 2), -1, dtype=np.int32)
    depth, waiting = np.empty((2, count), dtype=np.int32)
    while True:
        border, seen = np.empty(room, dtype=np.int32), np.full(nodes, -1, dtype=np.int32)
        results = (start, border, child, depth, seen, waiting)
        if kernels.find_borders(count, first, children, entries, rows, room, *results):
            return _Borders(start, border[: start[-1]], child, depth)
        room *= 4


def _stack_offsets(sizes: Indices, borders: _Borders) -> tuple[Indices, int]:
    """Fronts of odd and even depth use a stack each, so no parent overwrites its children."""
    sides = borders.depth % 2
    freed = np.where(borders.child >= 0, sizes[borders.child], 0).sum(axis=1)
    offsets, total = np.zeros_like(sizes), 0
    for side in (0, 1):
        tops = np.cumsum(np.where(sides == side, sizes, -freed))
        offsets[sides == side] = (total + tops - sizes)[sides == side]
        total += int(tops.max(initial=0))
    return offsets, total
