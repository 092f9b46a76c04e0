"""The nodes of a mesh as plain arrays, and the first-order mesh inside a second-order one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.sharing import Halo, find_shared, node_numbers
from app.fem.solvers.system import Unknowns
from app.meshdata.data import CORNERS, Shape
from app.parallel import Comm

_SECOND_ORDER: dict[tuple[int, int], Shape] = {
    (2, 6): "triangle",
    (2, 9): "quadrilateral",
    (3, 10): "tetrahedron",
    (3, 27): "hexahedron",
}
"""The shape of a second-order cell, by its dimension and node count."""


@dataclass(frozen=True)
class Nodes:
    """This rank's nodes, of which the first `own` are its own and numbered in a row."""

    comm: Comm
    numbers: Indices
    own: int
    points: Floats
    cell_nodes: Indices

    @classmethod
    def of(cls, unknowns: Unknowns) -> Self:
        index_map = unknowns.index_map
        numbers = node_numbers(index_map)
        return cls(
            unknowns.comm, numbers, index_map.size_local, unknowns.points, unknowns.cell_nodes
        )

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def centroids(self) -> Floats:
        return self.points[self.cell_nodes].mean(axis=1)

    @property
    def second_order_shape(self) -> Shape | None:
        return _SECOND_ORDER.get((self.dim, self.cell_nodes.shape[1]))

    def corners(self) -> "Nodes":
        """The first-order mesh on the same cells, with its own numbering. Collective."""
        if self.second_order_shape is None:
            return self
        cell_nodes = self.cell_nodes[:, : CORNERS[self.second_order_shape]]
        kept, renumbered = np.unique(cell_nodes, return_inverse=True)
        own = int(np.searchsorted(kept, self.own))
        numbers = np.zeros(len(kept))
        numbers[:own] = (self.comm.exscan(own) or 0) + np.arange(own)
        Halo(self.comm, find_shared(self.comm, self.numbers[kept])).add(numbers)
        cells = renumbered.reshape(cell_nodes.shape)
        return Nodes(self.comm, numbers.astype(np.int64), own, self.points[kept], cells)
