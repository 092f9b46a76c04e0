"""Carry a mesh's groups of facets and nodes over to its voxels."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from scipy.spatial import KDTree

from app import parallel
from app.arrays import Floats, Indices
from app.mesh.voxels.slab import Slab
from app.meshdata.data import Group, MeshData
from app.meshdata.split import triangles
from app.meshdata.topology import EDGES, find_rows
from app.parallel import Comm

type Nearest = Callable[[Floats], Indices]
"""From points to the numbers of the nodes that are nearest to them."""


def nearest_of_all(comm: Comm, slab: Slab) -> Nearest:
    """Of equally near nodes it takes the first, so no partition has a say. It is collective."""
    tree = KDTree(slab.mesh.points[slab.nodes], balanced_tree=False)

    def nearest(points: Floats) -> Indices:
        distances, rows = tree.query(points, k=2**slab.mesh.dim)
        least = parallel.reduce(comm, distances[:, 0], MPI.MIN)
        tied = distances <= least[:, None] * (1 + 1e-9)
        numbers = np.where(tied, rows + slab.nodes.start + slab.shift, np.inf)
        return parallel.reduce(comm, numbers.min(axis=1), MPI.MIN).astype(np.int64)

    return nearest


def surface_groups(comm: Comm, mesh: MeshData, slab: Slab, node_at: Nearest) -> dict[str, Group]:
    """Each group without its cells. An outer face follows the mesh's nearest facet. Collective."""
    voxels = slab.mesh
    assert voxels.grid is not None
    spacing = float(voxels.grid.spacing.min()) / 2
    (old, old_cells), (new, new_cells) = mesh.boundary(), voxels.boundary()
    own = (new_cells >= slab.cells.start) & (new_cells < slab.cells.stop)
    new, new_cells = new[own], new_cells[own]
    samples, owners = _samples(mesh.points, old, spacing)
    near = owners[
        KDTree(samples).query(
            voxels.points[new].mean(axis=1), k=[*range(1, min(len(samples), 16) + 1)]
        )[1]
    ]
    facing = np.einsum(
        "nkd,nd->nk", _normals(mesh, old, old_cells)[near], _normals(voxels, new, new_cells)
    )
    nearest = near[np.arange(len(near)), (facing > 0.01).argmax(axis=1)]
    new, nearest = (np.concatenate(comm.allgather(one)) for one in (new + slab.shift, nearest))
    edges, groups = mesh.cells[:, np.array(EDGES[mesh.shape])].reshape(-1, 2), {}
    for name, group in mesh.groups.items():
        facets, nodes = group.facets, group.nodes
        if len(facets):
            facets = new[np.isin(nearest, find_rows(facets, old))]
        if len(nodes):
            member = np.isin(np.arange(len(mesh.points)), nodes)
            covered = member[old].all(axis=1)
            loose = member & ~np.isin(np.arange(len(mesh.points)), old[covered])
            lines = edges[loose[edges].all(axis=1)]
            spots = np.vstack([mesh.points[loose], _samples(mesh.points, lines, spacing)[0]])
            nodes = np.union1d(new[covered[nearest]], node_at(spots))
        groups[name] = Group(facets=facets, nodes=nodes, numbers=group.numbers)
    return groups


def _samples(points: Floats, facets: Indices, spacing: float) -> tuple[Floats, Indices]:
    """Points about `spacing` apart on lines or faces, and the facet of each."""
    rows = np.arange(len(facets))
    if facets.shape[1] == 4:
        facets, rows = triangles(facets), rows.repeat(2)
    corners = points[facets]
    reach = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    counts = np.ceil(reach / spacing).astype(np.int64).clip(1)
    samples, owners = [points[:0]], [rows[:0]]
    for count in np.unique(counts):
        steps = np.indices((count,) * (facets.shape[1] - 1)).reshape(facets.shape[1] - 1, -1).T
        steps = steps[steps.sum(axis=1) < count]
        weights = (
            np.column_stack([steps, count - 1 - steps.sum(axis=1)]) + 1 / facets.shape[1]
        ) / count
        samples.append((weights @ corners[counts == count]).reshape(-1, points.shape[1]))
        owners.append(rows[counts == count].repeat(len(weights)))
    return np.concatenate(samples), np.concatenate(owners)


def _normals(mesh: MeshData, facets: Indices, cells: Indices) -> Floats:
    """The unit normals that point away from each facet's cell."""
    corners = mesh.points[facets]
    along = corners[:, 1] - corners[:, 0]
    normals = (
        along[:, ::-1] * [1, -1]
        if mesh.dim == 2
        else np.cross(along, corners[:, 2] - corners[:, 0])
    )
    outward = np.sum(
        normals * (corners.mean(axis=1) - mesh.points[mesh.cells[cells]].mean(axis=1)), axis=1
    )
    return normals * (np.sign(outward) / np.linalg.norm(normals, axis=1).clip(1e-300))[:, None]
