"""Change a mesh between first and second order."""

from dataclasses import replace

import numpy as np

from app.arrays import Floats, Indices
from app.errors import Note
from app.meshdata.data import CORNERS, Group, MeshData
from app.meshdata.topology import (
    CENTERED,
    EDGES,
    MIDSIDE_ONLY,
    distinct,
    find_rows,
    number_rows,
    with_midsides,
)

type Midsides = tuple[Indices, Indices]
"""Edges as pairs of nodes, and the node that already lies in the middle of each."""


def with_order(mesh: MeshData, order: int) -> MeshData:
    """The same cells with straight edges and corner nodes only, or with mid-side nodes."""
    if order == mesh.order:
        return mesh
    if order == 2:
        return complete(mesh)
    corners, moved = mesh.cells[:, : CORNERS[mesh.shape]], _stand_ins(mesh)
    home = np.arange(len(mesh.points))
    home[moved[:, 0]] = moved[:, 1]
    groups = dict(mesh.groups)
    for name, group in groups.items():  # a node set with no corner moves to corners beside it
        if (home[group.nodes] != group.nodes).all() and not name.startswith(MIDSIDE_ONLY):
            groups[name] = replace(group, nodes=distinct(home[group.nodes]))
    reduced = without_unused(replace(mesh, cells=corners, groups=groups))
    note = Note("The second-order cells were reduced to first order: mid-side nodes are left out.")
    return replace(reduced, notes=(*mesh.notes, note), moved_nodes=_node_numbers(mesh)[moved])


def complete(mesh: MeshData, known: Midsides | None = None) -> MeshData:
    """Add the nodes that cells lack for full second order.

    A new node joins each node set that holds all the nodes around it, so that a clamped face stays
    clamped. Cells with 8 or 20 nodes keep their curved shape.
    """
    shape, corners = mesh.shape, CORNERS[mesh.shape]
    if mesh.cells.shape[1] == corners:
        ends = mesh.cells[:, np.array(EDGES[shape])].reshape(-1, 2)
        middle = np.full(len(ends), -1)
        if known is not None:
            middle = np.append(known[1], -1)[find_rows(ends, known[0])]
        mesh, middle[middle < 0] = _add_nodes(mesh, ends[middle < 0], np.array([0.5, 0.5]))
        mesh = replace(mesh, cells=np.hstack([mesh.cells, middle.reshape(len(mesh.cells), -1)]))
    for count in (4, 8):
        around = [
            with_midsides(shape, face) for face in CENTERED.get(shape, ()) if len(face) == count
        ]
        if around:
            # The shape functions of the 8- or 20-node cell, at its center.
            weights = np.where(np.arange(len(around[0])) < count, -0.25, 2 / count)
            parents = mesh.cells[:, np.array(around)].reshape(-1, len(weights))
            mesh, centers = _add_nodes(mesh, parents, weights, identified_by=count)
            cells = np.hstack([mesh.cells, centers.reshape(len(mesh.cells), -1)])
            mesh = replace(mesh, cells=cells)
    return mesh


def without_unused(mesh: MeshData) -> MeshData:
    """Drop the nodes that no cell uses, from the groups too. The others keep their numbers."""
    used = np.zeros(len(mesh.points), dtype=bool)
    used[mesh.cells] = True
    if used.all():
        return mesh
    row = np.cumsum(used) - 1

    def renumbered(group: Group) -> Group:
        facets = group.facets[used[group.facets].all(axis=1)] if group.facets.size else group.facets
        return replace(group, facets=row[facets], nodes=row[group.nodes[used[group.nodes]]])

    return replace(
        mesh,
        points=mesh.points[used],
        cells=row[mesh.cells],
        groups={name: renumbered(group) for name, group in mesh.groups.items()},
        node_numbers=_node_numbers(mesh)[used],
    )


def _stand_ins(mesh: MeshData) -> Indices:
    """Each node that is no corner, and two corners on either side of it."""
    across = [(face[0], face[2 if len(face) == 4 else 6]) for face in CENTERED.get(mesh.shape, ())]
    ends = np.array([*EDGES[mesh.shape], *across])
    nodes, first = np.unique(mesh.cells[:, CORNERS[mesh.shape] :], return_index=True)
    cells, local = np.divmod(first, len(ends))
    return np.column_stack([nodes, mesh.cells[cells[:, None], ends[local]]])


def _node_numbers(mesh: MeshData) -> Indices:
    return np.arange(1, len(mesh.points) + 1) if mesh.node_numbers is None else mesh.node_numbers


def _add_nodes(
    mesh: MeshData, parents: Indices, weights: Floats, *, identified_by: int = 2
) -> tuple[MeshData, Indices]:
    """Add one node for each distinct row of parents, and return the node of each row."""
    first, new = number_rows(parents[:, :identified_by])
    parents, count, numbers = parents[first], len(mesh.points), _node_numbers(mesh)

    def grown(group: Group) -> Group:
        if len(group.nodes) < 2:
            return group
        member = np.zeros(count, dtype=bool)
        member[group.nodes] = True
        near = np.flatnonzero(member[parents[:, 0]])
        joined = count + near[member[parents[near]].all(axis=1)]
        return replace(group, nodes=np.concatenate([group.nodes, joined]))

    points = np.einsum("j,ijk->ik", weights, mesh.points[parents])
    return replace(
        mesh,
        points=np.concatenate([mesh.points, points]),
        node_numbers=np.concatenate([numbers, numbers.max() + 1 + np.arange(len(parents))]),
        groups={name: grown(group) for name, group in mesh.groups.items()},
    ), count + new
