"""What a direct solve would cost, known before any number is computed."""

from dataclasses import dataclass
from typing import Self

from app.fem.solvers.blocks import BlockPattern
from app.fem.solvers.cholesky.factor import Factor
from app.fem.solvers.cholesky.tree import Pattern
from app.fem.solvers.nodes import Nodes
from app.parallel import maximum, total


@dataclass(frozen=True)
class Cost:
    """Equal on all ranks."""

    operations: float
    """For each unknown, as if every rank waited for the busiest."""
    bytes: float
    """On the rank that needs most."""

    @classmethod
    def of(cls, factor: Factor, nodes: Nodes) -> Self:
        """The cost of a factor on these nodes. Collective."""
        unknowns = total(nodes.comm, nodes.own * nodes.dim)
        operations = maximum(nodes.comm, factor.operations) * nodes.comm.size
        return cls(operations / max(unknowns, 1), maximum(nodes.comm, factor.bytes))


def estimate_cost(nodes: Nodes) -> Cost:
    """The cost of a factor on this mesh, from the fronts of its corner nodes. Collective."""
    corners = nodes.corners()
    blocks = BlockPattern(corners.cell_nodes, len(corners.numbers))
    pattern = Pattern(
        corners.numbers, blocks.rows, blocks.columns, corners.cell_nodes, corners.centroids
    )
    cost = Cost.of(Factor(nodes.comm, pattern), corners)
    if corners is nodes:
        return cost
    # Second order multiplies the nodes on a cut by this, and all nodes by twice this.
    growth = 2 ** (nodes.dim - 1)
    return Cost(cost.operations * growth**2 / 2, cost.bytes * growth**2)
