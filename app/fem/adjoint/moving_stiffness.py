"""The change of K u when the nodes move, applied without a matrix.

Assembling UFL's own derivative takes longer than all the solves that use it. With Hooke's law C
taken from the forms, the change of ∫ σ : ∇w along a motion V is

    ∫ (σ div V − C(∇u ∇V) − σ ∇Vᵀ) : ∇w.
"""

from pathlib import Path

import basix
import numpy as np

from app.arrays import Floats
from app.fem.analysis.stiffness import SIMPLEX_DEGREE
from app.fem.forms import STRESS_COMPONENTS
from app.mesh import reference
from app.mesh.domain import Domain
from app.meshdata.geometry import determinants, inverses
from app.runtime import native

_POINTS = 4
"""The quadrature points of a cell. A triangle has three, and one of no weight."""


class MovingStiffness:
    """This rank's term, on own and ghost nodes.

    Its arrays have the quadrature point last, and a gradient has the derivative's direction first.

    Args:
        domain: A mesh of triangles or tetrahedra.
        hooke: The stress components of each unit displacement gradient, in each cell.
        thicknesses: Each cell's.
        displacements: One u for each load case.
    """

    def __init__(
        self, domain: Domain, hooke: Floats, thicknesses: Floats, displacements: Floats
    ) -> None:
        dim, self._nodes = domain.dim, np.ascontiguousarray(domain.cell_nodes, np.int32)
        self._shape = domain.local_points.shape
        self._kernels = native.load(
            Path(__file__).with_suffix(".c"), DIM=dim, NODES=self._nodes.shape[1]
        )
        places, weights = basix.make_quadrature(basix.CellType[domain.shape], SIMPLEX_DEGREE)
        places = np.resize(places, (_POINTS, dim))
        weights = np.pad(weights, (0, _POINTS - len(weights)))
        element = reference.lagrange(domain.shape, domain.order)
        slopes = element.tabulate(1, places)[1:, :, :, 0].swapaxes(0, 1)
        jacobians = slopes @ domain.local_points[self._nodes][:, None]
        self._slopes = (inverses(jacobians) @ slopes).transpose(0, 2, 3, 1).copy()
        rows = [
            [STRESS_COMPONENTS.index((min(i, j), max(i, j))) for j in range(dim)]
            for i in range(dim)
        ]
        self._hooke = hooke[:, rows].swapaxes(3, 4).copy()
        volumes = (np.abs(determinants(jacobians)) * weights * thicknesses[:, None])[:, None, None]
        self._states = np.empty((len(self._nodes), len(displacements), 2, dim, dim, _POINTS))
        """For each cell and load case, ∇u and σ times the volume that a point stands for."""
        for row, displacement in enumerate(displacements):
            self._states[:, row, 0] = slope = volumes * self._gradient(displacement)
            self._states[:, row, 1] = self._stress(slope)

    def times(self, motion: Floats) -> Floats:
        """The change of K u in each load case."""
        forces = np.zeros((self._states.shape[1], motion.size))
        return self._run("times", motion, forces)

    def transposed(self, adjoints: Floats) -> Floats:
        """The gradient by the motion of Σ adjoints · `times`."""
        return self._run("transposed", adjoints, np.zeros(adjoints.shape[1]))

    def _run(self, name: str, given: Floats, result: Floats) -> Floats:
        """Run that function of moving_stiffness.c."""
        counts = (*self._states.shape[:2], self._shape[0] * self._shape[1])
        arrays = (self._nodes, self._slopes, self._hooke, self._states)
        getattr(self._kernels, name)(*counts, *arrays, np.ascontiguousarray(given), result)
        return result

    def _gradient(self, field: Floats) -> Floats:
        own = field.reshape(self._shape)[self._nodes]
        return own.swapaxes(1, 2)[:, None] @ self._slopes

    def _stress(self, gradient: Floats) -> Floats:
        square = self._shape[1] ** 2
        hooke = self._hooke.reshape(-1, square, square)
        return (hooke @ gradient.reshape(-1, square, _POINTS)).reshape(gradient.shape)
