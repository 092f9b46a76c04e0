"""Products of cell matrices with nodal fields, by the kernels in cellwise.c."""

from pathlib import Path

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.system import CellMatrices
from app.runtime import native

_SOURCE = Path(__file__).with_suffix(".c")


def apply(operator: CellMatrices, cell_nodes: Indices, field: Floats) -> Floats:
    """Mₑ uₑ for each cell, of a field on own and ghost nodes."""
    result = np.empty((len(cell_nodes), operator.matrices.shape[1]))
    return _run("apply", operator, cell_nodes, field, output=result)


def add_transposed(
    operator: CellMatrices, cell_nodes: Indices, values: Floats, field: Floats
) -> None:
    """Add Mₑᵀ vₑ of each cell to a contiguous field on own and ghost nodes."""
    _run("add_transposed", operator, cell_nodes, values, output=field)


def product(operator: CellMatrices, cell_nodes: Indices, left: Floats, right: Floats) -> Floats:
    """vₑᵀ Mₑ uₑ for each cell."""
    return _run("product", operator, cell_nodes, left, right, output=np.empty(len(cell_nodes)))


def _run(
    name: str, operator: CellMatrices, cell_nodes: Indices, *inputs: Floats, output: Floats
) -> Floats:
    _, rows, size = operator.matrices.shape
    kernels = native.load(_SOURCE, ROWS=rows, SIZE=size, DIM=size // cell_nodes.shape[1])
    indices = (np.ascontiguousarray(array, np.int32) for array in (cell_nodes, operator.kind))
    numbers = (np.ascontiguousarray(array, float) for array in (operator.matrices, *inputs))
    getattr(kernels, name)(len(cell_nodes), *indices, *numbers, output)
    return output
