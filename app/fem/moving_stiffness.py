"""The change of K u when the nodes move, applied without a matrix.

Assembling UFL's own derivative takes longer than all the solves that use it. With Hooke's law C
taken from the forms, the change of ∫ σ : ∇w along a motion V is

    ∫ (σ div V − C(∇u ∇V) − σ ∇Vᵀ) : ∇w.
"""

import basix
import numpy as np
from scipy.sparse import csr_array

from app.arrays import Floats
from app.fem.forms import STRESS_COMPONENTS
from app.fem.stiffness import SIMPLEX_DEGREE
from app.mesh import reference
from app.mesh.domain import Domain


class MovingStiffness:
    """This rank's term, on own and ghost nodes.

    Args:
        domain: A mesh of triangles or tetrahedra.
        hooke: The stress components of each unit displacement gradient, in each cell.
        thicknesses: Each cell's.
    """

    def __init__(self, domain: Domain, hooke: Floats, thicknesses: Floats) -> None:
        dim, nodes = domain.dim, domain.cell_nodes
        places, weights = basix.make_quadrature(basix.CellType[domain.shape], SIMPLEX_DEGREE)
        slopes = (
            reference.lagrange(domain.shape, domain.order)
            .tabulate(1, places)[1:, :, :, 0]
            .swapaxes(0, 1)
        )
        jacobians = slopes @ domain.local_points[nodes][:, None]
        self._weights = np.abs(np.linalg.det(jacobians)) * weights * thicknesses[:, None]
        slopes = np.linalg.inv(jacobians) @ slopes
        columns = np.broadcast_to(nodes[:, None, None], slopes.shape).ravel()
        starts = np.arange(0, slopes.size + 1, nodes.shape[1])
        shape = (len(starts) - 1, len(domain.local_points))
        self._gradient = csr_array((slopes.ravel(), columns, starts), shape=shape)
        rows = [
            [STRESS_COMPONENTS.index((min(i, j), max(i, j))) for j in range(dim)]
            for i in range(dim)
        ]
        # Gradients are stored with the direction of the derivative first.
        self._hooke, self._dim = hooke[:, rows].transpose(0, 2, 1, 4, 3).copy(), dim

    def tangent(self, displacement: Floats) -> Floats:
        """At each quadrature point, the matrix from ∇V to what ∇w is multiplied by."""
        dim, (cells, points) = self._dim, self._weights.shape
        slopes = (self._gradient @ displacement).reshape(cells, points, dim, dim)
        slopes = slopes * self._weights[..., None, None]
        hooke = self._hooke.reshape(cells, dim**2, dim**2)
        stress = (slopes.reshape(cells, points, dim**2) @ hooke.swapaxes(1, 2)).reshape(
            slopes.shape
        )
        tangent = hooke.reshape(cells, 1, dim**3, dim) @ -slopes.swapaxes(2, 3).copy()
        tangent = tangent.reshape(cells, points, dim, dim, dim, dim)
        for axis in range(dim):
            tangent[:, :, :, :, axis, axis] += stress
            tangent[:, :, axis, :, :, axis] -= stress
        return tangent.reshape(-1, dim * dim, dim * dim)

    def times(self, tangents: list[Floats], motion: Floats) -> list[Floats]:
        """The change of K u for the displacement behind each tangent."""
        slopes = (self._gradient @ motion.reshape(-1, self._dim)).reshape(-1, self._dim**2)
        return [self._summed(np.einsum("pab,pb->pa", one, slopes)) for one in tangents]

    def transposed(self, tangents: list[Floats], adjoints: list[Floats]) -> Floats:
        """The gradient by the motion of Σ adjoint · `times`."""
        total = np.zeros((self._weights.size, self._dim**2))
        for tangent, adjoint in zip(tangents, adjoints, strict=True):
            slopes = (self._gradient @ adjoint.reshape(-1, self._dim)).reshape(total.shape)
            total += np.einsum("pab,pa->pb", tangent, slopes)
        return self._summed(total)

    def _summed(self, values: Floats) -> Floats:
        return (self._gradient.T @ values.reshape(-1, self._dim)).ravel()
