"""Conjugate gradients for a block of loads in step, as a KSP's method.

Each load has its own step lengths, and stops when it has converged. So it gets the solution that it
would get alone, but the matrices are read once for all, and a thin member still fills a register.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats
from app.fem.solvers.multigrid.cells import CellOperator
from app.fem.solvers.multigrid.cycle import Smoothed
from app.fem.solvers.multigrid.packing import Packing
from app.runtime.parallel import reduce

_REASONS = PETSc.KSP.ConvergedReason


class Block:
    """The matrix, the preconditioner and the method on KSP's vectors. All collective.

    Those hold one load after the other. On the lattice, vectors are complete on shared nodes, and
    the entries of the joints stand apart, alike on all ranks.
    """

    def __init__(self, packing: Packing, operator: CellOperator, finest: Smoothed) -> None:
        lattice, self._width = packing.lattice, finest.load.shape[1]
        self._packing, self._finest, self._comm = packing, finest, lattice.comm
        self._add_product = operator.measured_product(self._width)
        self._copies, self._kernels = (
            lattice.kernels(name, np.float64, self._width) for name in ("vectors.c", "conjugate.c")
        )
        self._halo = lattice.halo(np.float64, self._width)
        self._span, self._ghosts = lattice.span(np.float64, self._width), lattice.ghosts
        self._x, self._residual, self._direction, self._product = (
            lattice.block(np.float64, self._width) for _ in range(4)
        )

    def multiply(self, own: Floats, result: Floats) -> None:
        forces = self._times(self._spread(own, self._direction))[1]
        self._packing.collect(self._copies, self._product, forces, result)

    def precondition(self, own: Floats, result: Floats) -> None:
        finest = self._finest
        finest.border.load = self._packing.spread(finest.kernels, own, finest.load)
        self._packing.collect(finest.kernels, finest.cycle(), finest.border.solution, result)

    def solve(self, ksp: Any, load: Any, solution: Any) -> None:
        """What PETSc calls. Each load has a size of 1, or is zero."""
        left = self._spread(load.array_r, self._residual)
        heading = self._spread(solution.array_r, self._direction)
        motion, forces = np.zeros_like(heading), self._times(heading)[1]
        lengths, before = np.ones(self._width), np.full(self._width, np.inf)
        count, reason = 0, _REASONS.ITERATING
        while True:
            motion, left = motion + lengths * heading, left - lengths * forces
            sizes = np.sqrt(self._advance(lengths) + np.sum(left**2, axis=0))
            going = ~(sizes <= ksp.rtol)
            if not going.any() or count == ksp.max_it:
                reason = _REASONS.DIVERGED_MAX_IT if going.any() else _REASONS.CONVERGED_RTOL
                break
            correction, turning, now = self._corrections(left)
            if not np.all(now[going] > 0):
                reason = _REASONS.DIVERGED_INDEFINITE_PC
                break
            shares = np.divide(now, before, out=np.zeros(self._width), where=going)
            self._kernels.turn(*self._span, shares, correction, self._direction)
            heading = turning + shares * heading
            energies, forces = self._times(heading)
            if not np.all(energies[going] > 0):
                reason = _REASONS.DIVERGED_INDEFINITE_MAT
                break
            lengths = np.divide(now, energies, out=np.zeros(self._width), where=going)
            count, before = count + 1, now
        self._packing.collect(self._copies, self._x, motion, solution.array)
        ksp.its, ksp.norm, ksp.reason = count, np.nan_to_num(sizes.max(), nan=np.inf), reason

    def _spread(self, own: Floats, vector: Floats) -> Floats:
        """Fill a vector on the lattice from one of KSP's, and give the joints' entries."""
        terms = self._packing.spread(self._copies, own, vector)
        self._halo.add(vector)
        return self._packing.joints.summed(terms)

    def _times(self, motion: Floats) -> tuple[Floats, Floats]:
        """Multiply the direction, with this motion of the joints. Give pᵀKp and their forces."""
        joints, product = self._packing.joints, self._product
        self._direction[joints.entries] = joints.motions @ motion
        energies = self._add_product(self._direction, product)
        sums = reduce(self._comm, np.vstack([energies, joints.motions.T @ product[joints.entries]]))
        self._halo.add(product)
        product[self._packing.held] = 0.0
        return sums[0], sums[1:]

    def _advance(self, lengths: Floats) -> Floats:
        """Take a step, and give the square of the residual on the lattice."""
        sums, twice = np.zeros(self._width), self._residual
        vectors = (self._direction, self._product, self._x, self._residual, self._finest.load)
        self._kernels.advance(*self._span, lengths, *vectors, sums)
        return self._counted_once(sums, twice, twice).clip(0)

    def _corrections(self, left: Floats) -> tuple[Floats, Floats, Floats]:
        """The cycle's, for the lattice and for the joints, and their product with the residual."""
        finest, sums = self._finest, np.zeros(self._width)
        finest.border.load = left * self._packing.leads
        correction, turning = finest.cycle_on_sum(), finest.border.solution
        self._kernels.dot(*self._span, finest.load, correction, sums)
        on_lattice = self._counted_once(sums, finest.load, correction)
        return correction, turning, on_lattice + np.sum(left * turning, axis=0)

    def _counted_once(self, sums: Floats, one: Floats, other: Floats) -> Floats:
        """The product of two vectors, from each rank's sums over all of its nodes."""
        ghosts = (vector.take(self._ghosts, axis=0).astype(float) for vector in (one, other))
        return reduce(self._comm, sums - np.einsum("nr,nr->r", *ghosts))
