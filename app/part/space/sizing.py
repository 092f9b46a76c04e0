"""Refuse a size for the part's mesh that cannot fit the memory, before any work is done."""

from app.case.model import Case
from app.errors import InputError
from app.mesh.domain import Domain
from app.mesh.memory import check_memory

_CELLS_PER_CUBE = {2: 0.15, 3: 1.0}
"""The fewest cells of a part for each square or cube of that size in its design space."""


def check_part_size(domain: Domain, case: Case) -> None:
    """Raise an error if `part.mesh_size` is far too small. Collective."""
    if (size := case.part.mesh_size) is None or not case.mesh.check_memory:
        return
    side = min(domain.volume ** (1 / domain.dim) / size, 1e10)
    try:
        check_memory(
            domain.comm,
            cells=_CELLS_PER_CUBE[domain.dim] * side**domain.dim,
            shape="triangle" if domain.dim == 2 else "tetrahedron",
            structured=False,
            assembled_order=2,
            fix=f"Raise it toward the cells' own size of {domain.cell_size:.3g}, or remove it",
        )
    except InputError as error:
        raise InputError(f"part.mesh_size = {size:g} is too small. {error}") from None
