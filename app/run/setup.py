"""What must be ready before a case can be solved."""

from app.case.model import Case
from app.mesh.build import build_domain
from app.mesh.domain import Domain
from app.parallel import Comm
from app.run.memory import check_box, check_memory


def make_domain(case: Case, comm: Comm, *, order: int | None, assembled: bool = False) -> Domain:
    """The case's mesh, unless it is too large for the memory. Collective.

    With `assembled`, it is for an analysis by plain assembly, which takes more memory.
    """
    section, assembled = case.mesh, assembled or order != 1
    if section.check_memory and section.cells is not None:
        check_box(comm, section, assembled_order=(order or 1) if assembled else None)
    domain = build_domain(section, comm, order=order)
    if section.check_memory and section.cells is None:
        check_memory(
            comm,
            cells=domain.cell_count,
            shape=domain.shape,
            structured=domain.grid is not None,
            assembled_order=domain.order if assembled else None,
        )
    return domain
