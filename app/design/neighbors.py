"""Matrices that couple each cell to the cells near some point, whichever rank owns them."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.mesh.domain import Domain
from app.parallel import Comm


@dataclass(frozen=True)
class Nearby:
    """Cells of any rank."""

    centroids: Floats
    values: Floats
    """Their volumes, unless other values were asked for."""
    columns: Indices
    """Their positions in a vector that holds the ranks' cells in turn."""


def nearby_cells(
    domain: Domain, points: Floats, reach: float, values: Floats | None = None
) -> Nearby:
    """The cells within `reach` of the box around this rank's `points`. Collective."""
    comm, centroids = domain.comm, domain.centroids
    box = points.min(axis=0, initial=np.inf) - reach, points.max(axis=0, initial=-np.inf) + reach
    values = domain.volumes if values is None else values
    first = comm.exscan(len(centroids)) or 0
    offers = []
    for lower, upper in comm.allgather(box):
        rows = np.flatnonzero(((centroids >= lower) & (centroids <= upper)).all(axis=1))
        offers.append((centroids[rows], values[rows], first + rows))
    return Nearby(*(np.concatenate(part) for part in zip(*comm.alltoall(offers), strict=True)))


def pairs_within(points: Floats, near: Nearby, radius: float) -> tuple[Indices, Indices, Floats]:
    """Each point and nearby cell that are at most `radius` apart, and their distance."""
    tree = KDTree(near.centroids)
    pairs = KDTree(points).sparse_distance_matrix(tree, radius, output_type="ndarray")
    return pairs["i"], pairs["j"], pairs["v"]


class CellMatrix:
    """A distributed matrix from cell values to cell values. All of it is collective."""

    def __init__(self, comm: Comm, rows: csr_array, *, own_columns: int | None = None) -> None:
        """`rows` has a row for each own cell, and `Nearby.columns` for its columns.

        To or from other points than cells, `own_columns` is how many values this rank gives.
        """
        count, width = rows.shape
        sizes = ((count, None), (count if own_columns is None else own_columns, width))
        rows.sum_duplicates()
        layout = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
        self._matrix = PETSc.Mat().createAIJ(sizes, csr=layout, comm=comm)
        self._given, self._result = self._matrix.createVecs()

    def __call__(self, values: Floats) -> Floats:
        self._given.array[:] = values
        self._matrix.mult(self._given, self._result)
        return self._result.array.copy()

    def transposed(self, values: Floats) -> Floats:
        self._result.array[:] = values
        self._matrix.multTranspose(self._result, self._given)
        return self._given.array.copy()
