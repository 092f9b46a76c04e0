"""The lowest buckling factors of a plate, on scikit-fem's quadratic triangles.

Out of its plane the plate is a solid, and no plate theory is used: across its thickness z, the
displacement is (z a, z b, c + z² d).
"""

from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from skfem.helpers import ddot, grad, sym_grad, trace

from benchmarks.parts.anchors import Anchors
from benchmarks.parts.problem import Array, Problem
from benchmarks.parts.quadratic import ELEMENTS, Body

LEAST_FACTOR = 1.5


def buckling_factors(problem: Problem, body: Body) -> tuple[float, float]:
    """The lowest of any load case, in the plane and out of it. It is infinite if there is none."""
    anchors, nu, thickness = Anchors(problem, body), problem.poisson, problem.thickness
    shear = problem.young / (2 + 2 * nu)
    plane, solid = (
        skfem.Basis(body.mesh, skfem.ElementVector(ELEMENTS[2], width), intorder=4)
        for width in (2, 4)
    )

    def hooke(strain: Array, lame: float) -> Array:
        return 2 * shear * strain + lame * np.multiply.outer(np.eye(len(strain)), trace(strain))

    lame, solid_lame = (2 * shear * nu / (1 - share * nu) for share in (1, 2))
    stiffness = skfem.BilinearForm(lambda u, v, _: ddot(hooke(sym_grad(u), lame), sym_grad(v)))
    freedoms = anchors.freedoms()
    within = _Pencil(thickness * stiffness.assemble(plane), freedoms)
    heights, weights = (thickness / 2 * one for one in np.polynomial.legendre.leggauss(3))

    local = 0.0
    for z, weight in zip(heights, weights, strict=True):
        strains = np.array([_strain(one, z) for (one,) in solid.basis])
        stresses = np.array([hooke(one, solid_lame) for one in strains]) * weight * solid.dx
        local += np.einsum("aijcq,bijcq->cab", stresses, strains, optimize=True)
    rows, columns = np.broadcast_arrays(
        solid.element_dofs.T[:, :, None], solid.element_dofs.T[:, None]
    )
    bending = sparse.csr_array((np.ravel(local), (rows.ravel(), columns.ravel())))
    across = _Pencil(bending, anchors.sideways_freedoms())
    # The integrals across the thickness of each two terms' product, for one axis of displacement.
    moments = np.diag([thickness**3 / 12] * 2 + [thickness, thickness**5 / 80])
    moments[2, 3] = moments[3, 2] = thickness**3 / 12
    scalar, largest = plane.with_element(ELEMENTS[2]), np.zeros(2)
    for forces in anchors.forces():
        moved = freedoms @ within.factor.solve(freedoms.T @ forces.ravel())
        stress = hooke(sym_grad(plane.interpolate(moved)), lame)
        form = skfem.BilinearForm(
            lambda u, v, w: -np.einsum("i...,ij...,j...", grad(u), w.s, grad(v))
        )
        nodal = form.assemble(scalar, s=stress)
        found = within.largest(nodal, thickness * np.eye(2)), across.largest(nodal, moments)
        largest = np.maximum(largest, found)
    first, second = (1 / one if one > 0 else np.inf for one in largest.tolist())
    return first, second


def _strain(field: Any, z: float) -> Array:
    (a, b, _, d), slopes = field.value, field.grad
    rows = [[*z * slopes[0], a], [*z * slopes[1], b], [*slopes[2] + z**2 * slopes[3], 2 * z * d]]
    gradient = np.array(rows)
    return (gradient + gradient.swapaxes(0, 1)) / 2


class _Pencil:
    """A stiffness matrix on the motions that the supports allow."""

    def __init__(self, matrix: Any, freedoms: Any) -> None:
        self._freedoms, self._matrix = freedoms, (freedoms.T @ matrix @ freedoms).tocsc()
        self.factor = splu(
            self._matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )

    def largest(self, nodal: Any, moments: Array) -> float:
        """The largest μ of (nodal ⊗ moments) φ = μ K φ."""
        other = self._freedoms.T @ sparse.kron(nodal, moments, format="csr") @ self._freedoms
        inverse = LinearOperator(self._matrix.shape, self.factor.solve)
        start = self.factor.solve(np.random.default_rng(0).normal(size=other.shape[0]))
        # ARPACK's tolerance is relative, and a plate that is only pulled has a cluster at μ = 0.
        shifted = other + self._matrix
        values = eigsh(shifted, 1, self._matrix, which="LA", Minv=inverse, v0=start, tol=1e-5)[0]
        return float(values.max()) - 1
