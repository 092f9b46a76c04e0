"""The methods for a linear system: the fastest first, and then those to fall back on."""

from collections.abc import Iterator
from typing import Literal

from app.errors import InputError
from app.fem.solvers.cholesky.cost import estimate_cost
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.options import option
from app.fem.solvers.system import Unknowns
from app.parallel import maximum
from app.runtime.machine import memory_per_rank

type Method = Literal["multigrid", "direct", "direct (MUMPS)", "two-level", "amg"]

MULTIGRID_FROM = {2: 250_000, 3: 4_000}
"""The number of nodes from which multigrid beats the direct solver."""
DIRECT_OPERATIONS = 2.5e5
"""The operations per unknown at which a factor costs as much as one two-level solve."""
_MATRIX_BYTES = {2: 4_000, 3: 16_000}
"""The memory per node of a PETSc matrix, its scatter and GAMG's levels."""


def ranked_methods(
    unknowns: Unknowns, wanted: str, prefix: str, solves: int, *, multigrid: bool = False
) -> Iterator[Method]:
    """The methods that suit a system. Each is worked out only when it is asked for. Collective.

    Args:
        unknowns: What the supports leave free.
        wanted: The case's `solver.method`.
        prefix: That of the PETSc options. A preconditioner named there has no fallback.
        solves: How many solves one factor would serve.
        multigrid: Whether the caller has the cell matrices that multigrid needs.
    """
    if (preconditioner := option(prefix, "pc_type")) is not None:
        yield "direct (MUMPS)" if preconditioner in ("lu", "cholesky") else "amg"
        return
    large = unknowns.index_map.size_global >= MULTIGRID_FROM[unknowns.points.shape[1]]
    if multigrid and (wanted == "multigrid" or (wanted == "auto" and large)):
        yield "multigrid"
    if wanted == "amg":
        yield "amg"
    nodes, room = Nodes.of(unknowns), memory_per_rank(unknowns.comm)
    cost, first_order = estimate_cost(nodes), nodes.second_order_shape is None
    if wanted == "direct" and cost.bytes > room:
        raise InputError(
            f"solver.method: the direct solver needs about {cost.bytes / 1e9:,.1f} GB on one rank, "
            f'which has {room / 1e9:,.1f} GB. Use "auto".'
        )
    matrix = maximum(nodes.comm, len(nodes.points)) * _MATRIX_BYTES[nodes.dim]
    direct: list[Method] = ["direct"] if wanted == "direct" or 1.5 * cost.bytes < room else []
    direct += ["direct (MUMPS)"] if 2 * cost.bytes + matrix < room else []
    iterative: list[Method] = [] if wanted == "amg" else ["amg" if first_order else "two-level"]
    # GAMG is slower, and under a basis no coarse level holds the rigid-body modes.
    slowness = (2 if first_order else 1) * (1 if unknowns.basis is None else 4)
    pays = wanted == "direct" or cost.operations < DIRECT_OPERATIONS * solves * slowness
    yield from direct + iterative if pays else iterative + direct
