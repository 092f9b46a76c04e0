"""The levels of a cycle, above the coarsest."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid import spectrum
from app.fem.solvers.multigrid.cells import CellOperator
from app.fem.solvers.multigrid.joints import Border
from app.fem.solvers.multigrid.lattice import Coarsening
from app.fem.solvers.multigrid.stencil import StencilOperator

_SMOOTHED_RANGE = 8
"""The smoother damps the eigenvalues within this factor of the largest."""
_REPEATED_RANGE = 15
"""The same for the eigenvalues of a repeated cycle, of which the largest is 1."""
MARGIN = 1.15
"""The largest eigenvalue is taken as this times its estimate."""


class Level(Protocol):
    """What a level asks of the next coarser one."""

    load: Floats
    """This rank's term of the right-hand side, to be filled before `cycle`."""
    border: Border

    def cycle(self) -> Floats:
        """An approximate solution, complete on shared nodes. Collective."""
        ...


def _chebyshev(lowest: float, highest: float, degree: int) -> Iterator[tuple[float, float]]:
    """For each step, the factors of the last change and of the preconditioned residual."""
    center, radius = (highest + lowest) / 2, (highest - lowest) / 2
    yield 0.0, 1 / center
    ratio = radius / center
    for _ in range(degree - 1):
        before, ratio = ratio, 1 / (2 * center / radius - ratio)
        yield ratio * before, 2 * ratio / radius


class Smoothed:
    """A `Level` that smooths, hands its residual to `coarser`, and smooths again. Collective."""

    coarser: Level

    def __init__(
        self,
        step: Coarsening,
        operator: CellOperator | StencilOperator,
        border: Border,
        *,
        degree: int,
    ) -> None:
        lattice, dtype = step.fine, operator.dtype
        self.lattice, self.operator, self._degree = lattice, operator, degree
        self.border = border
        self.kernels, self.halo = lattice.kernels("vectors.c", dtype), lattice.halo(dtype)
        self.fixed: Indices = np.zeros(0, dtype=np.int64)
        self.margin = MARGIN
        self.load, self._weight, self._product = (lattice.zeros(dtype) for _ in range(3))
        self._x, self._other = lattice.zeros(dtype), lattice.zeros(dtype)
        chunks, rows = lattice.chunks(lattice.nodes, operator.lanes), step.rows()
        self._span = (len(chunks), chunks, lattice.size)
        self._rows = (len(rows), rows, int(step.halved[0]), lattice.size, step.coarse.size)
        self._coarse, self._line = step.coarse.zeros(dtype), np.zeros(lattice.extent[0], dtype)
        self._noise = spectrum.noise(lattice)

    def update(self, scale: Floats) -> None:
        """Take the factor of each term of the matrix."""
        self.operator.update(scale)
        diagonal = self.operator.diagonal()
        self.halo.add(diagonal)
        diagonal[self.fixed] = 0.0
        np.divide(1, diagonal, out=self._weight, where=diagonal > 0)
        start = np.sqrt(diagonal, out=diagonal)
        start *= self._noise
        self._largest = spectrum.largest_eigenvalue(
            self.lattice, self._multiply, self._weight, start
        )

    def cycle(self) -> Floats:
        self.halo.add(self.load)
        self._smooth(from_zero=True)
        self._correct()
        self._smooth(from_zero=False)
        return self._x

    def _multiply(self, values: Floats) -> Floats:
        self.operator.add_product(values, self._product)
        self.halo.add(self._product)
        return self._product

    def _smooth(self, *, from_zero: bool) -> None:
        top = self.margin * self._largest
        for count, (keep, gain) in enumerate(_chebyshev(top / _SMOOTHED_RANGE, top, self._degree)):
            if from_zero and count == 0:
                self.kernels.first_step(*self._span, gain, self._weight, self.load, self._x)
                continue
            forget = 0.0 if from_zero and count == 1 else keep
            if not from_zero:
                self.border.add_product(self.border.solution, self._product)
            vectors = (self._weight, self.load, self._multiply(self._x), self._x, self._other)
            self.kernels.step(*self._span, keep, forget, gain, *vectors)
            self._x, self._other = self._other, self._x

    def _correct(self) -> None:
        # The residual stays a sum over the ranks, with the load counted once: no exchange.
        ghosts, coarse = self.lattice.ghosts, self._coarse
        self.operator.add_product(self._x, self._product)
        if len(ghosts):
            self._product[ghosts] += self.load[ghosts]
        self.kernels.residual(*self._span, self._weight, self.load, self._product)
        coarse.fill(0.0)
        self.kernels.restrict_to(*self._rows, self._product, coarse, self._line)
        self.coarser.load[:] = coarse
        self.coarser.border.load = self.border.residual(self._x)
        coarse[:] = self.coarser.cycle()
        self.border.solution = self.coarser.border.solution
        self.kernels.interpolate(*self._rows, self._weight, self._x, coarse, self._line)


class Repeated:
    """A `Level` that solves another one nearly exactly, by Chebyshev steps on its cycle.

    Cells much wider than a member cannot bend like it, so a single pass through the levels
    below would leave CG two or three times the iterations. These levels are small and cheap.
    """

    def __init__(self, level: Smoothed, *, cycles: int) -> None:
        self._level, self._cycles = level, cycles
        self.load, self.border = np.zeros_like(level.load), level.border

    def cycle(self) -> Floats:
        level, border, joint_load = self._level, self.border, self.border.load
        solution, change = np.zeros_like(self.load), np.zeros_like(self.load)
        motion = motion_change = np.zeros_like(joint_load)
        for count, (keep, gain) in enumerate(_chebyshev(1 / _REPEATED_RANGE, 1.0, self._cycles)):
            level.load[:], border.load = self.load, joint_load
            if count:
                level.operator.add_product(-solution, level.load)
                border.add_product(-motion, level.load)
                border.load = border.residual(solution) - border.corner @ motion
            change *= keep
            change += gain * level.cycle()
            solution += change
            motion_change = keep * motion_change + gain * border.solution
            motion = motion + motion_change
        border.solution = motion
        return solution
