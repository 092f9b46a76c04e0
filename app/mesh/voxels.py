"""Put a mesh's shape on a lattice of boxes, and carry its groups over."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import psutil
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.errors import InputError, Note
from app.meshdata.data import Grid, Group, MeshData, Shape
from app.meshdata.order import with_order
from app.meshdata.split import simplices, triangles
from app.meshdata.topology import EDGES, MIDSIDE_ONLY, find_rows

_CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_DEFAULT_CELLS = {2: 20_000, 3: 50_000}
_BYTES_PER_VOXEL, _BYTES_PER_SITE = 1000, 20
_BATCH = 2**18


def voxelize(mesh: MeshData, size: float | None, *, check_memory: bool = True) -> MeshData:
    """The cells of a lattice whose centers lie inside the mesh. The lattice fits its extent."""
    notes, mesh = list(mesh.notes), with_order(mesh, 1)
    pieces, parents = simplices(mesh.shape, mesh.cells, mesh.points)
    corners = mesh.points[pieces]
    volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / (2, 6)[mesh.dim - 2]
    size = size or float(f"{(volume / _DEFAULT_CELLS[mesh.dim]) ** (1 / mesh.dim):.2g}")
    grid = _lattice(mesh, size, volume, check_memory=check_memory)
    sources = _sources(grid, corners, parents)
    notes += _drop_crumbs(sources, size)
    voxels = _cells(grid, np.argwhere(sources >= 0))
    share = len(voxels.cells) * grid.spacing.prod() / volume
    stepped = Note(
        f"The shape was put on {len(voxels.cells):,} voxels of about {size:g}, which hold "
        f"{share:.1%} of its volume. Slanted and curved faces are stepped."
    )
    notes.append(stepped)
    numbers = np.arange(1, len(mesh.points) + 1) if mesh.node_numbers is None else mesh.node_numbers
    first = 1 + max(numbers.max(), 0 if mesh.moved_nodes is None else mesh.moved_nodes.max())
    nearest = KDTree(voxels.points).query(mesh.points)[1]
    moved = np.column_stack([numbers, first + nearest, first + nearest])
    if mesh.moved_nodes is not None:
        order = np.argsort(numbers)
        ends = order[np.searchsorted(numbers, mesh.moved_nodes[:, 1:], sorter=order)]
        moved = np.vstack([moved, np.column_stack([mesh.moved_nodes[:, 0], first + nearest[ends]])])
    return replace(
        voxels,
        groups=_groups(mesh, voxels, sources[sources >= 0]),
        node_numbers=first + np.arange(len(voxels.points)),
        moved_nodes=moved,
        unit=mesh.unit,
        notes=tuple(notes),
    )


def _lattice(mesh: MeshData, size: float, volume: float, *, check_memory: bool) -> Grid:
    if not volume > 0:
        raise InputError("The mesh has no volume, so it cannot be put on voxels. Mend it.")
    extent = np.ptp(mesh.points, axis=0)
    counts = np.maximum(np.rint(extent / size), 1)
    cells, free = volume / (extent / counts).prod(), psutil.virtual_memory().available
    needed = cells * _BYTES_PER_VOXEL + counts.prod() * _BYTES_PER_SITE
    if check_memory and needed > free:
        raise InputError(
            f"mesh.size = {size:g} gives about {cells:.2g} voxels, which need over "
            f"{needed / 2**30:,.0f} GiB; {free / 2**30:.0f} GiB are free. Use a larger size, or "
            "set mesh.check_memory = false to try anyway."
        )
    return Grid(mesh.points.min(axis=0), extent / counts, tuple(map(int, counts)))


def _sources(grid: Grid, corners: Floats, parents: Indices) -> Indices:
    """For each site of the lattice, the cell that holds its center, or -1."""
    corners = (corners - grid.origin) / grid.spacing - 0.5  # centers are now whole numbers
    sound = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) > 0
    corners, parents = corners[sound], parents[sound]
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    lower = np.ceil(corners.min(axis=1) - 1e-9).astype(np.int64)
    spans = np.floor(corners.max(axis=1) + 1e-9).astype(np.int64) + 1 - lower
    sources = np.full(grid.shape, -1)
    for rows, rank in _batches(spans.prod(axis=1)):
        sites = lower[rows]
        for axis in range(sites.shape[1]):
            rank, step = np.divmod(rank, spans[rows, axis])
            sites[:, axis] += step
        weights = np.einsum("ni,nij->nj", sites - corners[rows, 0], inverses[rows])
        inside = (weights.min(axis=1) > -1e-9) & (weights.sum(axis=1) < 1 + 1e-9)
        sources[tuple(sites[inside].T)] = parents[rows[inside]]
    return sources


def _batches(counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Each row as often as its count, with a running number within the row."""
    ends = np.cumsum(counts)
    for start in range(0, int(counts.sum()), _BATCH):
        running = np.arange(start, min(start + _BATCH, ends[-1]))
        rows = np.searchsorted(ends, running, side="right")
        yield rows, running - ends[rows] + counts[rows]


def _drop_crumbs(sources: Indices, size: float) -> list[str]:
    """Remove the few voxels that share no face with the rest; refuse a shape that falls apart."""
    labels, count = ndimage.label(sources >= 0)
    sizes = np.bincount(labels.ravel())[1:]
    if not count or sizes.max() < 0.99 * sizes.sum():
        raise InputError(
            f"On voxels of {size:g} the part falls into {count} pieces. "
            "Set mesh.size under the thickness of its thinnest wall."
        )
    sources[labels != sizes.argmax() + 1] = -1
    return [f"{sizes.sum() - sizes.max()} detached voxels were dropped."] * (count > 1)


def _cells(grid: Grid, sites: Indices) -> MeshData:
    dim, nodes = len(grid.shape), tuple(count + 1 for count in grid.shape)
    steps = np.ravel_multi_index(tuple(_CORNERS[: 2**dim, :dim].T), nodes)
    used, cells = np.unique(
        np.ravel_multi_index(tuple(sites.T), nodes)[:, None] + steps, return_inverse=True
    )
    points = grid.origin + np.column_stack(np.unravel_index(used, nodes)) * grid.spacing
    shape: Shape = "quadrilateral" if dim == 2 else "hexahedron"
    return MeshData(shape, points, cells.reshape(len(sites), -1), grid=grid)


def _groups(mesh: MeshData, voxels: MeshData, sources: Indices) -> dict[str, Group]:
    """A voxel follows the cell it lies in, and its outer faces the nearest facets of the mesh."""
    assert voxels.grid is not None
    spacing = float(voxels.grid.spacing.min()) / 2
    (old, old_cells), (new, new_cells) = mesh.boundary(), voxels.boundary()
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
    tree, groups = KDTree(voxels.points), {}
    edges = mesh.cells[:, np.array(EDGES[mesh.shape])].reshape(-1, 2)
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
            nodes = np.union1d(new[covered[nearest]], tree.query(spots)[1])
        cells = np.flatnonzero(np.isin(sources, group.cells)) if len(group.cells) else group.cells
        if len(cells) or len(facets) or len(nodes) or name.startswith(MIDSIDE_ONLY):
            groups[name] = Group(cells, facets, nodes, group.numbers)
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
