"""The voxels in one rank's layers of a lattice. No rank sees more than a layer beyond its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from app.arrays import Floats, Indices, distinct
from app.errors import InputError
from app.meshdata.data import Grid, MeshData, Shape
from app.meshdata.geometry import components
from app.parallel import Comm

_CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_BATCH = 2**18


@dataclass(frozen=True)
class Slab:
    """Voxels and nodes are numbered in the lattice's order, which runs through the ranks."""

    mesh: MeshData
    """The own voxels, and a layer on either side."""
    cells: slice
    """The own ones among them."""
    nodes: slice
    shift: int
    """What to add to the row of an own voxel's node for its number."""
    sources: Indices
    """For each own voxel, the cell that holds its center."""
    dropped: int
    """The count of voxels on all ranks that shared no face with the rest."""


def cut_slab(comm: Comm, grid: Grid, corners: Floats, parents: Indices, size: float) -> Slab:
    """The voxels whose centers lie in these simplices, which have these cells. Collective."""
    count, holders = grid.shape[0], min(comm.size, grid.shape[0])
    start, stop = (min(count * rank // holders, count) for rank in (comm.rank, comm.rank + 1))
    layers = range(start - 1, stop + 1)
    sources = _sources(grid, layers, corners, parents)
    dropped = _drop_crumbs(comm, sources, size)
    sites = np.argwhere(sources >= 0)
    sites[:, 0] += layers.start
    mesh = _cells(grid, sites)
    cells = slice(*np.searchsorted(sites[:, 0], [start, stop]))
    planes = grid.node_indices(mesh.points)[:, 0]
    nodes = slice(*np.searchsorted(planes, [start, stop + (comm.rank == holders - 1)]))
    shift = (comm.exscan(int(nodes.stop - nodes.start)) or 0) - nodes.start
    return Slab(mesh, cells, nodes, shift, sources[sources >= 0][cells], dropped)


def _sources(grid: Grid, layers: range, corners: Floats, parents: Indices) -> Indices:
    """For each site in these layers, the cell that holds its center, or -1."""
    corners = (corners - grid.origin) / grid.spacing - 0.5  # centers are now whole numbers
    sound = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) > 0
    corners, parents = corners[sound], parents[sound]
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    lower = np.ceil(corners.min(axis=1) - 1e-9).astype(np.int64)
    upper = np.floor(corners.max(axis=1) + 1e-9).astype(np.int64) + 1
    lower[:, 0], upper[:, 0] = lower[:, 0].clip(layers.start), upper[:, 0].clip(max=layers.stop)
    spans, sources = (upper - lower).clip(0), np.full((len(layers), *grid.shape[1:]), -1)
    for rows, rank in _batches(spans.prod(axis=1)):
        sites = lower[rows]
        for axis in range(sites.shape[1]):
            rank, step = np.divmod(rank, spans[rows, axis])
            sites[:, axis] += step
        weights = np.einsum("ni,nij->nj", sites - corners[rows, 0], inverses[rows])
        inside = (weights.min(axis=1) > -1e-9) & (weights.sum(axis=1) < 1 + 1e-9)
        sites[:, 0] -= layers.start
        sources[tuple(sites[inside].T)] = parents[rows[inside]]
    return sources


def _batches(counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Each row as often as its count, with a running number within the row."""
    ends = np.cumsum(counts)
    for start in range(0, int(counts.sum()), _BATCH):
        running = np.arange(start, min(start + _BATCH, ends[-1]))
        rows = np.searchsorted(ends, running, side="right")
        yield rows, running - ends[rows] + counts[rows]


def _drop_crumbs(comm: Comm, sources: Indices, size: float) -> int:
    """Remove the few voxels that share no face with the rest; refuse a shape that falls apart."""
    filled = sources >= 0
    labels, count = ndimage.label(filled)
    own = np.bincount(labels[1:-1].ravel(), minlength=count + 1)[1:]
    labels += (comm.exscan(count) or 0) - 1
    # Two neighbors both have the two layers at their seam.
    sent: list[Any] = [None] * comm.size
    sent[comm.rank - 1] = labels[:2][filled[:2]] if comm.rank else None
    theirs = [*comm.alltoall(sent), None][comm.rank + 1]
    seam = np.zeros((0, 2), dtype=int)
    if theirs is not None:
        seam = np.unique(np.column_stack([labels[-2:][filled[-2:]], theirs]), axis=0)
    counts, seams = (np.concatenate(comm.allgather(one)) for one in (own, seam))
    count, pieces = components(len(counts), seams)
    sizes = np.bincount(pieces, counts)
    if not count or sizes.max() < 0.99 * sizes.sum():
        raise InputError(
            f"On voxels of {size:g} the part falls into {count} pieces. "
            "Set mesh.size under the thickness of its thinnest wall."
        )
    sources[filled] = np.where(pieces[labels[filled]] == sizes.argmax(), sources[filled], -1)
    return int(sizes.sum() - sizes.max())


def _cells(grid: Grid, sites: Indices) -> MeshData:
    dim, nodes = len(grid.shape), tuple(count + 1 for count in grid.shape)
    steps = np.ravel_multi_index(tuple(_CORNERS[: 2**dim, :dim].T), nodes)
    cells = np.ravel_multi_index(tuple(sites.T), nodes)[:, None] + steps
    used = distinct(cells)
    points = grid.origin + np.column_stack(np.unravel_index(used, nodes)) * grid.spacing
    shape: Shape = "quadrilateral" if dim == 2 else "hexahedron"
    return MeshData(shape, points, np.searchsorted(used, cells), grid=grid)
