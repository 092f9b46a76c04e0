"""From a case's `[mesh]` table to a distributed domain."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from app import parallel
from app.arrays import Mask
from app.case.model import Case
from app.case.sections.mesh import Mesh
from app.mesh.box import box_domain
from app.mesh.distribute import distribute
from app.mesh.domain import Domain
from app.mesh.memory import check_box, check_memory
from app.mesh.select import select_cells
from app.meshdata.data import Group, MeshData
from app.runtime.messages import Activity


def make_domain(
    case: Case, comm: parallel.Comm, *, order: int | None, assembled: bool = False
) -> Domain:
    """The case's mesh, unless it is too large for the memory. Collective.

    With `assembled`, it is for an analysis by plain assembly, which takes more memory, and in
    which a mesh of several cell shapes keeps its bricks.
    """
    section, unsplit, assembled = case.mesh, assembled, assembled or order != 1
    if section.check_memory and section.cells is not None:
        check_box(comm, section, assembled_order=(order or 1) if assembled else None)
    domain = build_domain(section, comm, order=order, unsplit=unsplit)
    if section.check_memory and section.cells is None:
        check_memory(
            comm,
            cells=domain.cell_count,
            shape=domain.shape,
            structured=domain.grid is not None,
            assembled_order=domain.order if assembled else None,
        )
    return domain


def build_domain(
    section: Mesh,
    comm: parallel.Comm,
    *,
    order: int | None,
    unsplit: bool = False,
    on_root: bool = False,
) -> Domain:
    """Build or read the mesh, with cells of that order or else the file's own. Collective.

    With `on_root`, rank 0 makes all voxels. Of two nodes that are equally near to a selected
    point, it may take the other.
    """
    if section.box is not None:
        return box_domain(section, comm, order=order or 1)
    if section.voxels and section.remove is None and order in (None, 1) and not on_root:
        return _voxels(section.model_copy(update={"order": order}), comm)
    return distribute(
        parallel.only_on_root(comm, lambda: _read(section, order, unsplit=unsplit), long=True), comm
    )


def _voxels(section: Mesh, comm: parallel.Comm) -> Domain:
    from app.mesh.formats import read_source
    from app.mesh.voxels import voxel_domain

    source = parallel.from_root(comm, lambda: replace(read_source(section), unsplit=None))
    return voxel_domain(comm, source, section.size, check_memory=section.check_memory)


@Activity("reading and meshing the design space")
def _read(section: Mesh, order: int | None, *, unsplit: bool) -> MeshData:
    from app.mesh.formats import read_mesh
    from app.meshdata.order import with_order

    data = read_mesh(section.model_copy(update={"order": order}))
    data = data.unsplit if unsplit and order != 2 and data.unsplit else replace(data, unsplit=None)
    if data.plane not in (None, section.plane):
        note = f"The file's elements are of plane {data.plane}, but mesh.plane is {section.plane}."
        data = replace(data, notes=(*data.notes, note))
    if section.remove is not None:
        whole = distribute(replace(data, grid=None), MPI.COMM_SELF)
        removed = whole.gather_cells(select_cells(whole, section.remove, "mesh.remove"))
        assert removed is not None
        data = with_cells(data, ~removed)
    return with_order(data, order) if order not in (None, data.order) else data


def with_cells(data: MeshData, kept: Mask) -> MeshData:
    """The mesh with only some of its cells, and what is left of its groups."""
    used = np.zeros(len(data.points), dtype=bool)
    used[data.cells[kept]] = True
    node_rows, cell_rows = np.cumsum(used) - 1, np.cumsum(kept) - 1

    def shrunk(group: Group) -> Group:
        facets = (
            group.facets[used[group.facets].all(axis=-1)] if len(group.facets) else group.facets
        )
        cells, nodes = group.cells[kept[group.cells]], group.nodes[used[group.nodes]]
        return Group(cell_rows[cells], node_rows[facets], node_rows[nodes], group.numbers)

    return replace(
        data,
        points=data.points[used],
        cells=node_rows[data.cells[kept]],
        groups={name: shrunk(group) for name, group in data.groups.items()},
        node_numbers=np.flatnonzero(used) + 1
        if data.node_numbers is None
        else data.node_numbers[used],
        cell_numbers=np.flatnonzero(kept) + 1
        if data.cell_numbers is None
        else data.cell_numbers[kept],
    )
