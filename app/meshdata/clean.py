"""Turn what a file holds into a mesh of one cell type."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from app.arrays import Floats, Indices
from app.errors import InputError, Note
from app.meshdata.collapse import as_bricks, padded_facets, with_copies
from app.meshdata.data import CORNERS, VTK_TYPES, Group, MeshData, Shape
from app.meshdata.order import Midsides, complete, without_unused
from app.meshdata.raw import Block, RawGroup, RawMesh
from app.meshdata.split import simplices, triangles
from app.meshdata.topology import (
    CORNER_COUNT,
    DIMENSION,
    EDGES,
    PLURAL,
    distinct,
    number_rows,
    repeats_a_node,
)

_FLAT = 1e-6  # of the mesh's size
_FEWEST_BRICKS = 0.1
"""With a smaller share of cells that get split, a mesh bends like its triangles or tetrahedra."""


def clean(raw: RawMesh) -> MeshData:
    """The file's cells of the highest dimension, with its groups and without unused nodes."""
    blocks, axes = _cell_blocks(raw), plane_axes(raw)
    points, notes = raw.points[:, axes], [*raw.notes, *_plane_note(axes)]
    split = [*notes]
    mesh = _mesh(raw, points, _one_type(blocks, points, split), split)
    others = sum(len(block.nodes) for block in blocks if block.shape != mesh.shape)
    if mesh.order == 2 or others < _FEWEST_BRICKS * sum(len(block.nodes) for block in blocks):
        return mesh
    cells = as_bricks(blocks)
    shape: Shape = "quadrilateral" if raw.dim == 2 else "hexahedron"
    unsplit = _mesh(raw, points, (shape, cells, np.arange(len(cells))), notes, collapsed=True)
    return replace(mesh, unsplit=with_copies(unsplit))


def _mesh(
    raw: RawMesh,
    points: Floats,
    one_type: tuple[Shape, Indices, Indices],
    notes: list[str],
    *,
    collapsed: bool = False,
) -> MeshData:
    blocks, (shape, cells, parents) = _cell_blocks(raw), one_type
    facets = partial(_collapsed_facets if collapsed else _facets, shape=shape)
    positions = np.flatnonzero(raw.cell_mask())[parents]
    kept, row = _without_repeats(cells[:, : CORNERS[shape]])
    pieces = np.searchsorted(positions, np.arange(raw.element_count + 1))
    mesh = MeshData(
        shape,
        points,
        cells[kept],
        {name: _group(raw, one, facets, pieces, row) for name, one in raw.groups.items()},
        node_numbers=raw.node_numbers,
        cell_numbers=np.concatenate([block.numbers for block in blocks])[parents][kept],
        unit=raw.unit,
        plane=raw.plane,
    )
    if len(kept) < len(cells):
        notes.append(f"{len(cells) - len(kept):,} cells that the file repeats count once.")
    mesh = without_unused(_completed(mesh, blocks, notes))
    groups = {
        name: group
        for name, group in mesh.groups.items()
        if group.cells.size or group.facets.size or group.nodes.size
    }
    return replace(mesh, groups=groups, notes=tuple(notes))


def plane_axes(raw: RawMesh) -> list[int]:
    """The file's axes that become the mesh's: all three, or the two of a plane mesh."""
    used = np.zeros(len(raw.points), dtype=bool)
    for block in _cell_blocks(raw):
        used[block.nodes] = True
    if (bad := np.flatnonzero(used & ~(np.abs(raw.points) < 1e100).all(axis=1))).size:
        number = raw.node_numbers[bad[0]]
        raise InputError(f"{raw.path}: a coordinate of node {number} is not a number. Correct it.")
    if raw.points.shape[1] < raw.dim:
        raise InputError(f"{raw.path}: its nodes have too few coordinates. Export it again.")
    if raw.points.shape[1] == raw.dim:
        return list(range(raw.dim))
    extent = np.ptp(raw.points[used], axis=0)
    for normal in (2, 1, 0):
        if extent[normal] <= _FLAT * extent.max():
            return [axis for axis in range(3) if axis != normal]
    raise InputError(
        f"{raw.path} has only surface cells, and they do not lie in one plane of constant x, y or "
        "z. Shells are not supported: turn a flat part into the x-y plane, or mesh the solid "
        "(in Gmsh, give it a Physical Volume too)."
    )


def _cell_blocks(raw: RawMesh) -> list[Block]:
    dim = raw.dim
    if dim < 2:
        raise InputError(
            f"{raw.path} has no 2D or 3D cells. Mesh the part and export it again "
            "(in Gmsh, a Physical Surface or Volume must hold the cells)."
        )
    return [block for block in raw.blocks if DIMENSION[block.shape] == dim]


def _plane_note(axes: list[int]) -> list[str]:
    if axes[:2] == [0, 1]:
        return []
    first, second = ("xyz"[axis] for axis in axes)
    return [
        f"The mesh lies in the file's {first}-{second} plane: "
        f"x and y here are the file's {first} and {second}."
    ]


def _one_type(
    blocks: list[Block], points: Floats, notes: list[str]
) -> tuple[Shape, Indices, Indices]:
    """One shape, its cells, and the element that each of them comes from."""
    counts: Counter[str] = Counter()
    for block in blocks:
        counts[block.shape] += len(block.nodes)
    shape = cast(Shape, blocks[0].shape)
    if len(counts) == 1 and shape in CORNERS:
        widths = {block.nodes.shape[1] for block in blocks}
        width = widths.pop() if len(widths) == 1 else CORNERS[shape]
        cells = np.concatenate([block.nodes[:, :width] for block in blocks])
        simplex = shape in ("triangle", "tetrahedron")
        if simplex or not repeats_a_node(cells[:, : CORNERS[shape]]).any():
            return shape, cells, np.arange(len(cells))
    shape = "triangle" if points.shape[1] == 2 else "tetrahedron"
    split = [simplices(block.shape, block.nodes, points) for block in blocks]
    starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    cells = np.concatenate([pieces for pieces, _ in split])
    listed = " and ".join(f"{count:,} {PLURAL[name]}" for name, count in counts.items())
    collapsed = ", some of them collapsed," if len(counts) == 1 and {*counts} <= {*CORNERS} else ""
    notes.append(f"The file's {listed}{collapsed} were split into {len(cells):,} {PLURAL[shape]}.")
    return shape, cells, np.concatenate([starts[i] + rows for i, (_, rows) in enumerate(split)])


def _without_repeats(corners: Indices) -> tuple[Indices, Indices]:
    """The cells to keep, in their order, and for each cell its row among those."""
    scrambled = np.random.default_rng(0).integers(2**59, size=int(corners.max()) + 1)
    if np.diff(np.sort(scrambled[corners].sum(axis=1))).all():
        return np.arange(len(corners)), np.arange(len(corners))
    first, numbers = number_rows(corners)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first[numbers])


def _completed(mesh: MeshData, blocks: list[Block], notes: list[str]) -> MeshData:
    """Give all cells full second order, if any has mid-side nodes."""
    curved = [block for block in blocks if block.nodes.shape[1] > CORNER_COUNT[block.shape]]
    width = mesh.cells.shape[1]
    if not curved or (mesh.order == 2 and (mesh.shape, width) in VTK_TYPES):
        return mesh
    if mesh.order == 2:
        mesh = complete(mesh)
        notes.append(Note(f"The {width}-node cells were completed to {mesh.cells.shape[1]} nodes."))
        return mesh
    if len(curved) < len(blocks):
        notes.append(
            Note("The first-order cells among second-order ones were raised to second order.")
        )
    edges, middles = zip(*map(_midsides, curved), strict=True)
    return complete(mesh, (np.concatenate(edges), np.concatenate(middles)))


def _midsides(block: Block) -> Midsides:
    edges = list(EDGES[block.shape])
    middles = [CORNER_COUNT[block.shape] + index for index in range(len(edges))]
    if (block.shape, block.nodes.shape[1]) == ("quadrilateral", 9):
        edges, middles = [*edges, (0, 2), (1, 3)], [*middles, 8, 8]
    return block.nodes[:, np.array(edges)].reshape(-1, 2), block.nodes[:, middles].ravel()


def _group(
    raw: RawMesh,
    group: RawGroup,
    joined: Callable[[list[Indices]], Indices],
    pieces: Indices,
    row: Indices,
) -> Group:
    """Sort a group's elements into cells, facets and nodes.

    `pieces` has each element's first cell, and `row` each cell's row once repeats are gone.
    """
    elements = distinct(*group.elements)
    counts = pieces[elements + 1] - pieces[elements]
    cells = np.repeat(pieces[elements] - np.cumsum(counts) + counts, counts) + np.arange(
        counts.sum()
    )
    facets, nodes = list(group.facets), list(group.nodes)
    for block, members, _ in raw.locate(elements[counts == 0]):
        rows = block.nodes[members]
        if DIMENSION[block.shape] == raw.dim - 1:
            facets.append(rows[:, : CORNER_COUNT[block.shape]])
        else:
            nodes.append(rows.ravel())
    return Group(
        cells=distinct(row[cells]),
        facets=joined(facets),
        nodes=distinct(*nodes),
        numbers=tuple(sorted(group.numbers)),
    )


def _collapsed_facets(parts: list[Indices], shape: Shape) -> Indices:
    width = CORNERS[shape] // 2
    return _distinct_facets(
        [padded_facets(part, width) for part in parts if part.shape[1] <= width]
    )


def _facets(parts: list[Indices], shape: Shape) -> Indices:
    if shape == "tetrahedron":
        parts = [triangles(part) if part.shape[1] == 4 else part for part in parts]
    width = {"tetrahedron": 3, "hexahedron": 4}.get(shape, 2)
    return _distinct_facets(
        [part[~repeats_a_node(part)] for part in parts if part.shape[1] == width]
    )


def _distinct_facets(parts: list[Indices]) -> Indices:
    if not sum(map(len, parts)):
        return np.zeros(0, dtype=np.int64)
    facets = np.concatenate(parts)
    return facets[np.sort(number_rows(facets)[0])]
