"""Products of cell matrices with nodal fields, a cache-sized run of cells at a time."""

from collections.abc import Iterator

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.system import CellMatrices

_RUN = 4096


def apply(operator: CellMatrices, cell_nodes: Indices, field: Floats) -> Floats:
    """Mₑ uₑ for each cell, of a field on own and ghost nodes."""
    result = np.empty((len(cell_nodes), operator.matrices.shape[1]))
    for run in _runs(len(cell_nodes)):
        result[run] = _times(
            operator.matrices, operator.kind[run], _on_cells(field, cell_nodes[run])
        )
    return result


def add_transposed(
    operator: CellMatrices, cell_nodes: Indices, values: Floats, field: Floats
) -> None:
    """Add Mₑᵀ vₑ of each cell to a field on own and ghost nodes."""
    transposed, dim = operator.matrices.transpose(0, 2, 1), field.shape[1]
    active = np.flatnonzero(np.abs(values) @ np.ones(values.shape[1]))
    for run in _runs(len(active)):
        cells = active[run]
        unknowns = (cell_nodes[cells] * dim)[:, :, None] + np.arange(dim)
        forces = _times(transposed, operator.kind[cells], values[cells])
        np.add.at(field.reshape(-1), unknowns.ravel(), forces.ravel())


def product(operator: CellMatrices, cell_nodes: Indices, left: Floats, right: Floats) -> Floats:
    """vₑᵀ Mₑ uₑ for each cell."""
    result = np.empty(len(cell_nodes))
    for run in _runs(len(cell_nodes)):
        forces = _times(operator.matrices, operator.kind[run], _on_cells(right, cell_nodes[run]))
        result[run] = np.einsum("ci,ci->c", _on_cells(left, cell_nodes[run]), forces)
    return result


def _runs(count: int) -> Iterator[slice]:
    return (slice(start, start + _RUN) for start in range(0, count, _RUN))


def _on_cells(field: Floats, nodes: Indices) -> Floats:
    return field.take(nodes, axis=0).reshape(len(nodes), -1)


def _times(matrices: Floats, kind: Indices, rows: Floats) -> Floats:
    if len(matrices) == 1:
        return rows @ matrices[0].T
    return np.einsum("cij,cj->ci", matrices[kind], rows)
