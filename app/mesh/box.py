"""A box mesh with cut-outs, of which each rank builds only a share."""

import numpy as np

from app import parallel
from app.arrays import Floats, Indices
from app.case.sections.mesh import Mesh
from app.case.sections.where import Ball, Box, Polygon, describe, members
from app.errors import InputError
from app.mesh import reference
from app.mesh.distribute import partitioned_mesh
from app.mesh.domain import Domain
from app.mesh.shapes import inside
from app.meshdata.data import Grid, Shape


def box_domain(section: Mesh, comm: parallel.Comm, *, order: int = 1) -> Domain:
    """Mesh the section's box, less what it removes. Collective."""
    assert section.box is not None and section.cells is not None
    lower, upper = np.min(section.box, axis=0), np.max(section.box, axis=0)
    grid = Grid(lower, (upper - lower) / section.cells, section.cells)
    shape: Shape = "quadrilateral" if len(lower) == 2 else "hexahedron"
    lattice = tuple(order * count + 1 for count in grid.shape)

    cells = _share(comm, grid.shape)
    centroids = lower + (cells + 0.5) * grid.spacing
    kept = _not_removed(section, comm, centroids, 1e-6 * float(grid.spacing.min()))
    offsets = np.rint(order * reference.lagrange(shape, order).points).astype(np.int64)
    first = np.ravel_multi_index(tuple(order * cells[kept].T), lattice)
    nodes = first[:, None] + np.ravel_multi_index(tuple(offsets.T), lattice)
    points = lower + _share(comm, lattice) * (grid.spacing / order)
    return Domain(partitioned_mesh(comm, shape, nodes, points, centroids[kept]), grid=grid)


def _share(comm: parallel.Comm, shape: tuple[int, ...]) -> Indices:
    """This rank's run of a lattice's (i, j, k)."""
    count = int(np.prod(shape))
    run = np.arange(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)
    return np.column_stack(np.unravel_index(run, shape))


def _not_removed(
    section: Mesh, comm: parallel.Comm, centroids: Floats, tolerance: float
) -> Indices:
    removed = np.zeros(len(centroids), dtype=bool)
    for member in () if section.remove is None else members(section.remove):
        if not isinstance(member, Box | Ball | Polygon):
            raise InputError(
                f"mesh.remove names {describe(member)}, but a box has no groups. Give a shape."
            )
        found = inside(member, centroids, tolerance)
        if not parallel.total(comm, found):
            raise InputError(
                f"mesh.remove = {describe(member)} holds no cell's centroid. "
                "Move or widen it, or raise mesh.cells."
            )
        removed |= found
    if not parallel.total(comm, ~removed):
        raise InputError("mesh.remove leaves no cell. Make the cut-outs smaller than the box.")
    return np.flatnonzero(~removed)
