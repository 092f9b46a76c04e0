"""One cycle through the levels, for a block of loads. Its vectors have a column for each load."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from app.arrays import Floats
from app.fem.solvers.multigrid.coarsest import Coarsest
from app.fem.solvers.multigrid.joints import Border
from app.fem.solvers.multigrid.levels import Level

_DEGREE, _SMOOTHED_RANGE = 2, 14
"""The smoother's steps, which damp the eigenvalues within that factor of the largest."""
_REPEATED_RANGE = 15
"""The same for the eigenvalues of a repeated cycle, of which the largest is 1."""


class Stage(Protocol):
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


class Exact:
    """The `Stage` of the coarsest level."""

    def __init__(self, coarsest: Coarsest, width: int) -> None:
        self._coarsest, self.border = coarsest, coarsest.border
        self.load, self._x = (coarsest.lattice.block(np.float64, width) for _ in range(2))

    def cycle(self) -> Floats:
        self._coarsest.solve(self.load, self._x)
        return self._x


class Smoothed:
    """A `Stage` that smooths, hands its residual to `coarser`, and smooths again. Collective."""

    def __init__(self, level: Level, coarser: Stage) -> None:
        lattice, dtype, width = level.lattice, level.operator.dtype, coarser.load.shape[1]
        self._level, self._coarser, self.border = level, coarser, level.border
        self.add_product = level.operator.product(width)
        self.kernels = lattice.kernels("vectors.c", dtype, width)
        self._halo, self._span = lattice.halo(dtype, width), lattice.span(dtype, width)
        self.load, self._x, self._change, self._product = (
            lattice.block(dtype, width) for _ in range(4)
        )
        step, rows = level.step, level.rows
        self._rows = (len(rows), rows, int(step.halved[0]), lattice.size, step.coarse.size)
        self._coarse = step.coarse.block(dtype, width)
        self._line = np.zeros((lattice.extent[0], width), dtype)

    def cycle(self) -> Floats:
        self._halo.add(self.load)
        return self.cycle_on_sum()

    def cycle_on_sum(self) -> Floats:
        """The cycle for a `load` that is complete on shared nodes."""
        self._smooth(from_zero=True)
        self._correct()
        self._smooth(from_zero=False)
        return self._x

    def _smooth(self, *, from_zero: bool) -> None:
        level, x, product = self._level, self._x, self._product
        top = level.margin * level.largest
        for count, (keep, gain) in enumerate(_chebyshev(top / _SMOOTHED_RANGE, top, _DEGREE)):
            if from_zero and count == 0:
                self.kernels.first_step(*self._span, gain, level.weight, self.load, x)
                continue
            if not from_zero:
                self.border.add_product(self.border.solution, product)
            self.add_product(x, product)
            self._halo.add(product)
            before = x if from_zero and count == 1 else self._change
            vectors = (level.weight, self.load, product, x, before, self._change)
            self.kernels.step(*self._span, keep, gain, count + 1 == _DEGREE, *vectors)

    def _correct(self) -> None:
        # The residual stays a sum over the ranks, with the load counted once: no exchange.
        weight, coarser, coarse = self._level.weight, self._coarser, self._coarse
        self.add_product(self._x, self._product)
        if len(ghosts := self._level.lattice.ghosts):
            self._product[ghosts] += self.load[ghosts]
        self.kernels.residual(*self._span, weight, self.load, self._product)
        alike = coarser.load.dtype == coarse.dtype
        (load := coarser.load if alike else coarse).fill(0.0)
        self.kernels.restrict_to(*self._rows, self._product, load, self._line)
        coarser.border.load = self.border.residual(self._x)
        if alike:
            coarse = coarser.cycle()
        else:
            coarser.load[:] = load
            coarse[:] = coarser.cycle()
        self.border.solution = coarser.border.solution
        self.kernels.interpolate(*self._rows, weight, self._x, coarse, self._line)


class Repeated:
    """A `Stage` that solves another one nearly exactly, by Chebyshev steps on its cycle.

    Cells much wider than a member cannot bend like it, so a single pass through the levels
    below would leave CG two or three times the iterations. These levels are small and cheap.
    """

    def __init__(self, stage: Smoothed, *, cycles: int) -> None:
        self._stage, self._cycles = stage, cycles
        self.load, self.border = np.zeros_like(stage.load), stage.border

    def cycle(self) -> Floats:
        stage, border, joint_load = self._stage, self.border, self.border.load
        solution, change = np.zeros_like(self.load), np.zeros_like(self.load)
        motion = motion_change = np.zeros_like(joint_load)
        for count, (keep, gain) in enumerate(_chebyshev(1 / _REPEATED_RANGE, 1.0, self._cycles)):
            stage.load[:], border.load = self.load, joint_load
            if count:
                stage.add_product(-solution, stage.load)
                border.add_product(-motion, stage.load)
                border.load = border.residual(solution) - border.corner @ motion
            change *= keep
            change += gain * stage.cycle()
            solution += change
            motion_change = keep * motion_change + gain * border.solution
            motion = motion + motion_change
        border.solution = motion
        return solution
