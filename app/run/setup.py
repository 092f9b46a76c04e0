"""What must be ready before a case can be solved."""

import math

from app.case.model import Case
from app.mesh.build import build_domain
from app.mesh.domain import Domain
from app.parallel import Comm
from app.run.memory import check_memory


def make_domain(case: Case, comm: Comm, *, order: int | None) -> Domain:
    """The case's mesh, unless it is a box too large for the memory. Collective."""
    if case.mesh.cells is not None and case.mesh.check_memory:
        check_memory(
            comm, cells=math.prod(case.mesh.cells), dim=len(case.mesh.cells), structured=True
        )
    return build_domain(case.mesh, comm, order=order)
