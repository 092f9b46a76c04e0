"""Products of cell matrices with nodal fields: compiled, or without a compiler by NumPy."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.system import CellMatrices
from app.runtime import native

_RUN = 4096
"""The cells that NumPy takes at a time, so that its temporaries stay in the cache."""


def apply(operator: CellMatrices, cell_nodes: Indices, field: Floats) -> Floats:
    """Mₑ uₑ for each cell, of a field on own and ghost nodes."""
    result = np.empty((len(cell_nodes), operator.matrices.shape[1]))
    if not _compiled("apply", operator, cell_nodes, field, output=result):
        for run, matrices in _runs(operator):
            result[run] = np.einsum("cij,cj->ci", matrices, _on_cells(field, cell_nodes[run]))
    return result


def add_transposed(
    operator: CellMatrices, cell_nodes: Indices, values: Floats, field: Floats
) -> None:
    """Add Mₑᵀ vₑ of each cell to a contiguous field on own and ghost nodes."""
    if not _compiled("add_transposed", operator, cell_nodes, values, output=field):
        for run, matrices in _runs(operator):
            forces = np.einsum("cij,ci->cj", matrices, values[run])
            np.add.at(field, cell_nodes[run].ravel(), forces.reshape(-1, field.shape[1]))


def product(operator: CellMatrices, cell_nodes: Indices, left: Floats, right: Floats) -> Floats:
    """vₑᵀ Mₑ uₑ for each cell."""
    result = np.empty(len(cell_nodes))
    if not _compiled("product", operator, cell_nodes, left, right, output=result):
        for run, matrices in _runs(operator):
            forces = np.einsum("cij,cj->ci", matrices, _on_cells(right, cell_nodes[run]))
            result[run] = np.einsum("ci,ci->c", _on_cells(left, cell_nodes[run]), forces)
    return result


def _compiled(
    name: str, operator: CellMatrices, cell_nodes: Indices, *inputs: Floats, output: Floats
) -> bool:
    """Run that function of cellwise.c, and tell whether it could be built."""
    _, rows, size = operator.matrices.shape
    if (kernels := _kernels(rows, size, size // cell_nodes.shape[1])) is None:
        return False
    indices = (np.ascontiguousarray(array, np.int32) for array in (cell_nodes, operator.kind))
    numbers = (np.ascontiguousarray(array, float) for array in (operator.matrices, *inputs))
    getattr(kernels, name)(len(cell_nodes), *indices, *numbers, output)
    return True


@functools.cache
def _kernels(rows: int, size: int, dim: int) -> native.Kernels | None:
    return native.if_built(Path(__file__).with_suffix(".c"), ROWS=rows, SIZE=size, DIM=dim)


def _runs(operator: CellMatrices) -> Iterator[tuple[slice, Floats]]:
    for start in range(0, len(operator.kind), _RUN):
        run = slice(start, start + _RUN)
        yield run, operator.matrices[operator.kind[run]]


def _on_cells(field: Floats, nodes: Indices) -> Floats:
    return field.take(nodes, axis=0).reshape(len(nodes), -1)
