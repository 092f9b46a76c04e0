"""Conjugate gradients for a block of loads in step, as a KSP's method.

Each load has its own step lengths, and stops when it has converged. So it gets the solution that it
would get alone, but the matrices are read once for all, and a thin member still fills a register.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from app.arrays import Floats
from app.fem.solvers.multigrid.cells import CellOperator
from app.fem.solvers.multigrid.cycle import Smoothed
from app.fem.solvers.multigrid.packing import Packing
from app.fem.solvers.multigrid.sweep import Sweep
from app.parallel import reduce

_REASONS = PETSc.KSP.ConvergedReason


class Block:
    """The matrix, the preconditioner and the method on KSP's vectors. All collective.

    Those hold one load after the other. On the lattice, vectors are complete on shared nodes, and
    the entries of the joints stand apart, alike on all ranks.
    """

    def __init__(self, packing: Packing, operator: CellOperator, finest: Smoothed) -> None:
        lattice, width = packing.lattice, finest.load.shape[1]
        self._packing, self._finest, self._comm = packing, finest, lattice.comm
        self._copies, kernels = (
            lattice.kernels(name, np.float64, width) for name in ("vectors.c", "conjugate.c")
        )
        self._halo, sweep = lattice.halo(np.dtype((np.float64, (width,)))), Sweep(operator, width)
        x, residual, direction, product = (lattice.block(np.float64, width) for _ in range(4))
        self._x, self._residual, self._direction, self._product = x, residual, direction, product
        self._of_x, self._of_direction = (sweep.product(one, product) for one in (x, direction))
        self._energies, self._sum_product = sweep.energies, lattice.summing(product)
        self._lengths, self._shares, self._sums = lengths, shares, sums = np.zeros((3, width))
        span, load, correction = lattice.span(np.float64, width), finest.load, finest.solution
        once = (*span, len(lattice.ghosts), lattice.ghosts)
        self._advance = kernels.bound("advance", *once, lengths, product, residual, load, sums)
        self._dot = kernels.bound("dot", *once, load, correction, sums)
        self._turn = kernels.bound("turn", *span, lengths, shares, correction, direction, x)

    def multiply(self, own: Floats, result: Floats) -> None:
        forces = self._times(self._x, self._of_x, self._spread(own, self._x))[1]
        self._packing.collect(self._copies, self._product, forces, result)

    def precondition(self, own: Floats, result: Floats) -> None:
        finest = self._finest
        finest.border.load = self._packing.spread(finest.kernels, own, finest.load)
        finest.cycle()
        self._packing.collect(finest.kernels, finest.solution, finest.border.solution, result)

    def solve(self, ksp: Any, load: Any, solution: Any) -> None:
        """What PETSc calls. Each load has a size of 1, or is zero."""
        left, motion = (
            self._spread(load.array_r, self._residual),
            self._spread(solution.array_r, self._x),
        )
        heading, forces = np.zeros_like(motion), self._times(self._x, self._of_x, motion)[1]
        lengths, shares, before = self._lengths, self._shares, np.full_like(self._shares, np.inf)
        count, reason, tolerance = 0, _REASONS.ITERATING, ksp.rtol
        lengths[:] = 1.0
        while True:
            motion, left = motion + lengths * heading, left - lengths * forces
            self._advance()
            sizes = np.sqrt(self._summed(left, left).clip(0))
            going = ~(sizes <= tolerance)
            if not going.any() or count == ksp.max_it:
                reason = _REASONS.DIVERGED_MAX_IT if going.any() else _REASONS.CONVERGED_RTOL
                break
            turning, now = self._corrections(left)
            if not (now[going] > 0).all():
                reason = _REASONS.DIVERGED_INDEFINITE_PC
                break
            # The solution takes each step late, in the pass that turns the direction.
            lengths *= count > 0
            shares[:] = np.where(going, now, 0.0) / before
            self._turn()
            heading = turning + shares * heading
            energies, forces = self._times(self._direction, self._of_direction, heading)
            if not (energies[going] > 0).all():
                reason = _REASONS.DIVERGED_INDEFINITE_MAT
                break
            lengths[:] = np.where(going, now, 0.0) / np.where(going, energies, 1.0)
            count, before = count + 1, np.where(going, now, np.inf)
        if count:
            self._turn()
        self._packing.collect(self._copies, self._x, motion, solution.array)
        ksp.its, ksp.norm, ksp.reason = count, np.nan_to_num(sizes.max(), nan=np.inf), reason

    def _spread(self, own: Floats, vector: Floats) -> Floats:
        """Fill a vector on the lattice from one of KSP's, and give the joints' entries."""
        terms = self._packing.spread(self._copies, own, vector)
        self._halo.add(vector)
        return self._packing.joints.summed(terms)

    def _times(
        self, vector: Floats, multiply: Callable[[], None], motion: Floats
    ) -> tuple[Floats, Floats]:
        """Multiply a vector p, with this motion of the joints. Give pᵀKp and their forces."""
        joints, product, terms = self._packing.joints, self._product, self._energies[None]
        terms.fill(0.0)
        if joints.count:
            vector[joints.entries] = joints.motions @ motion
        multiply()
        if joints.count:
            terms = np.vstack([terms, joints.motions.T @ product[joints.entries]])
        sums = reduce(self._comm, terms)
        self._sum_product()
        product[self._packing.held] = 0.0
        return sums[0], sums[1:]

    def _corrections(self, left: Floats) -> tuple[Floats, Floats]:
        """Run the cycle. Give its motion of the joints, and its product with the residual."""
        finest = self._finest
        finest.border.load = left * self._packing.leads
        finest.cycle_on_sum()
        self._dot()
        return finest.border.solution, self._summed(left, finest.border.solution)

    def _summed(self, one: Floats, other: Floats) -> Floats:
        """The product that the last kernel took on the lattice, with that of the joints."""
        return reduce(self._comm, self._sums) + np.vecdot(one.T, other.T)
