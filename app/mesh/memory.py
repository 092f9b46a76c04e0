"""Refuse, before it is built, what cannot fit the memory. All of it is collective."""

import math

import numpy as np
from scipy.spatial import KDTree

from app.case.sections.mesh import Mesh
from app.case.sections.where import Ball, Box, Polygon, members
from app.errors import InputError
from app.mesh.domain import Domain
from app.mesh.shapes import inside
from app.meshdata.data import Shape
from app.parallel import Comm, reduce
from app.runtime.machine import memory_per_rank

# Peak bytes for each cell: measured on grids and tetrahedra, and scaled from there for the rest.
_ON_GRID: dict[Shape, int] = {"quadrilateral": 2_000, "hexahedron": 2_200}
_UNSTRUCTURED: dict[Shape, int] = {
    "triangle": 3_000,
    "quadrilateral": 5_000,
    "tetrahedron": 13_000,
    "hexahedron": 30_000,
}
_ASSEMBLED: dict[Shape, tuple[int, int]] = {
    "triangle": (2_500, 10_000),
    "quadrilateral": (5_000, 22_000),
    "tetrahedron": (2_000, 16_000),
    "hexahedron": (10_000, 160_000),
}
"""For an analysis by plain assembly, of first and of second order."""
_LATTICE_BYTES = 150
"""For each cell of a box, removed or not."""
_WEIGHT_BYTES = 40
"""For each weight of a filter matrix, while it is built."""
_SAMPLES = 200


def check_memory(
    comm: Comm,
    *,
    cells: float,
    shape: Shape,
    structured: bool,
    assembled_order: int | None = None,
    fix: str = "Lower mesh.cells or raise mesh.size, add machines",
) -> None:
    """Refuse a mesh that is too large to optimize, or with `assembled_order` to analyze."""
    if assembled_order is not None:
        each = _ASSEMBLED[shape][assembled_order - 1]
    else:
        each = (_ON_GRID if structured else _UNSTRUCTURED)[shape]
    rounded = round(cells, 1 - int(math.log10(max(cells, 10))))
    what = f"A mesh of about {rounded:,.0f} cells"
    _require(comm, cells * each, what, fix)


def check_box(comm: Comm, section: Mesh, *, assembled_order: int | None = None) -> None:
    """`check_memory` for a box that is not built yet."""
    assert section.cells is not None
    shape: Shape = "quadrilateral" if len(section.cells) == 2 else "hexahedron"
    lattice = math.prod(min(count, 1e30) for count in section.cells)
    cells = lattice * _kept_share(section)
    check_memory(comm, cells=cells, shape=shape, structured=True, assembled_order=assembled_order)
    _require(comm, lattice * _LATTICE_BYTES, f"A box of {lattice:,.0f} cells", "Lower mesh.cells")


def check_filter(domain: Domain, radius: float, key: str = "design.filter_radius") -> None:
    """Refuse a radius whose weights are too many. A grid stores none."""
    if domain.grid is not None:
        return
    every = max(1, domain.cell_count // _SAMPLES)
    samples = np.concatenate(domain.comm.allgather(domain.centroids[::every]))
    near = KDTree(domain.centroids).query_ball_point(samples, radius, return_length=True)
    reach = float(reduce(domain.comm, np.mean(near)))
    what = f"{key} = {radius:g} takes in {reach:,.0f} cells around each, and so"
    fix = "Lower it, or set mesh.voxels = true"
    _require(domain.comm, domain.cell_count * reach * _WEIGHT_BYTES, what, fix)


def _kept_share(section: Mesh) -> float:
    """The share of the box that is not removed, from a coarse sample."""
    if section.remove is None or section.box is None:
        return 1.0
    lower, upper = np.array(section.box)
    points = lower + (upper - lower) * np.random.default_rng(0).random((20_000, len(lower)))
    kept = np.ones(len(points), dtype=bool)
    for member in members(section.remove):
        if isinstance(member, Box | Ball | Polygon):
            kept &= ~inside(member, points, 0.0)
    return float(kept.mean())


def _require(comm: Comm, needed: float, what: str, fix: str) -> None:
    free = memory_per_rank(comm) * comm.size
    if needed > free:
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB is "
            f"free. {fix}, or set mesh.check_memory = false to try anyway."
        )
