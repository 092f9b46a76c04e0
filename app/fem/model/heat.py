"""A change of temperature that is given node by node."""

from typing import Any

import basix
import numpy as np
from dolfinx import fem

from app.fem.model.materials import cell_function
from app.mesh import reference
from app.mesh.domain import Domain
from app.meshdata.topology import Numbering


def temperature_field(domain: Domain, changes: tuple[tuple[int, float], ...]) -> Any:
    """A coefficient of the strain's own degree, so that free expansion causes no stress.

    A corner that is not listed does not change. Any other node then follows those around it.
    """
    numbers, given = (np.array(column) for column in zip(*changes, strict=True))
    rows = Numbering(numbers).rows(domain.local_node_numbers[domain.true_nodes(domain.cell_nodes)])
    values = np.append(given, 0.0)[rows]
    if domain.order == 1:
        return cell_function(domain.mesh, values.mean(axis=1))
    linear, quadratic = (reference.lagrange(domain.shape, order) for order in (1, 2))
    between = values[:, : linear.dim] @ linear.tabulate(0, quadratic.points)[0, :, :, 0].T
    values = np.where(rows < 0, between, values)
    if domain.shape in ("quadrilateral", "hexahedron"):
        shares = reference.serendipity_shares(domain.shape)
        count = shares.shape[1]
        centers = values[:, :count] @ shares.T
        values[:, count:] = np.where(rows[:, count:] < 0, centers, values[:, count:])
    # As many Gauss points as corners: the line through the values there is the best fit.
    points = np.asarray(basix.make_quadrature(basix.CellType[domain.shape], 2)[0])
    fit = np.linalg.solve(*(one.tabulate(0, points)[0, :, :, 0] for one in (linear, quadratic)))
    field = fem.Function(fem.functionspace(domain.mesh, ("DG", 1)))
    field.x.array[field.function_space.dofmap.list[: len(values)]] = values @ fit.T
    return field
