"""Solve a solid again on cells that do not lock in bending, if its own do."""

from functools import partial

import numpy as np

from app import parallel
from app.arrays import Floats
from app.errors import InputError, SolverError
from app.fem.analysis.solid import Analysis, solve_solid
from app.fem.model.structure import Structure
from app.mesh.distribute import raised
from app.mesh.domain import Domain
from app.mesh.memory import check_memory

MOST_CELLS = 200_000
"""A larger mesh is not solved a second time, which would take minutes."""
_MOST_RAISED = {
    "triangle": 200_000,
    "quadrilateral": 50_000,
    "tetrahedron": 100_000,
    "hexahedron": 4_000,
}
"""Up to so many cells, that solve is of second order. Further bricks get incompatible modes."""


def unlocked(analysis: Analysis, more_solves: int = 0) -> tuple[Analysis, list[str]]:
    """The analysis to trust, and a warning if its cells do lock. Collective.

    With `more_solves`, it has a solver, which the caller destroys.
    """
    structure = analysis.structure
    domain, case = structure.domain, structure.case
    bricks, element = domain.shape in ("quadrilateral", "hexahedron"), case.mesh.element
    solve = partial(solve_solid, more_solves=more_solves)

    def as_it_is() -> Analysis:
        return solve(structure, element) if more_solves and not analysis.solver else analysis

    if domain.order == 2:  # at its nodes, a reduced element shows its hourglass modes
        again = bricks and element == "reduced" and domain.cell_count <= MOST_CELLS // 8
        return (solve(structure, "serendipity") if again else as_it_is()), []
    cause = "the mesh is too large to solve twice"
    try:
        if domain.cell_count <= _MOST_RAISED[domain.shape] and domain.twins is None:
            cause = "its supports or equations are given node by node"
            if finer := _second_order(structure):
                return solve(finer, None), []
        if bricks and element != "incompatible" and domain.cell_count <= MOST_CELLS:
            return solve(structure, "incompatible"), []
    except (InputError, SolverError) as error:
        cause = f"a second solve failed ({str(error).partition('. ')[0]})"
    if bricks and element == "incompatible":
        return as_it_is(), []
    fix = 'mesh.element = "incompatible"' if bricks else "mesh.order = 2"
    return as_it_is(), [
        f"The surface stress is that of the first-order cells, since {cause}. They are too stiff "
        f"in bending unless several lie across each wall. Set {fix} to check it."
    ]


def _second_order(structure: Structure) -> Structure | None:
    """The same case on cells of second order, unless it would not hold their mid-side nodes."""
    domain, case = structure.domain, structure.case
    if any(term.node is not None for one in case.equation for term in one.terms):
        return None
    count, shape = domain.cell_count, domain.shape
    check_memory(domain.comm, cells=count, shape=shape, structured=False, assembled_order=2)
    finer = Structure(raised(domain), case)
    return finer if _holds_whole_facets(finer) else None


def _holds_whole_facets(finer: Structure) -> bool:
    """Whether a facet whose corners are held in one direction also holds its mid-side nodes."""
    domain, gaps = finer.domain, 0
    for constraints in finer.constraint_sets:
        holds, held = constraints.holds, np.zeros((len(domain.local_points), domain.dim))
        held[holds.nodes] = np.diagonal(holds.projectors, axis1=1, axis2=2)
        wanted = (held[domain.facet_corners] > 0.1).all(axis=1).any(axis=1)
        gaps += int(np.count_nonzero(~held[domain.facet_nodes[wanted]].any(axis=2)))
    return not parallel.total(domain.comm, gaps)


def on_corners(values: Floats, finer: Domain, domain: Domain) -> Floats:
    """A mesh that was raised to second order has its former nodes first."""
    if finer is domain:
        return values
    whole = finer.gather_nodes(values)
    return domain.scatter_nodes(None if whole is None else whole[: domain.index_map.size_global])
