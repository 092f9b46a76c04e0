"""One cycle through the levels, for a block of loads. Its vectors have a column for each load."""

import functools
from typing import Protocol

import numpy as np

from app.arrays import Floats
from app.fem.solvers.multigrid.coarsest import Coarsest
from app.fem.solvers.multigrid.joints import Border
from app.fem.solvers.multigrid.levels import Level
from app.fem.solvers.multigrid.sweep import Operator, Pass, Sweep, Task

_DEGREE, _SMOOTHED_RANGE = 2, 14
"""The smoother's steps, which damp the eigenvalues within that factor of the largest."""
_REPEATED_RANGE = 15
"""The same for the eigenvalues of a repeated cycle, of which the largest is 1."""


class Stage(Protocol):
    """What a level asks of the next coarser one."""

    load: Floats
    """This rank's term of the right-hand side, to be filled before `cycle`."""
    solution: Floats
    """An approximate one, complete on shared nodes."""
    border: Border

    def cycle(self) -> None:
        """Fill `solution`. Collective."""
        ...


@functools.lru_cache(maxsize=16)
def _chebyshev(lowest: float, highest: float, degree: int) -> list[tuple[float, float]]:
    """For each step, the factors of the last change and of the preconditioned residual."""
    center, radius = (highest + lowest) / 2, (highest - lowest) / 2
    factors, ratio = [(0.0, 1 / center)], radius / center
    for _ in range(degree - 1):
        before, ratio = ratio, 1 / (2 * center / radius - ratio)
        factors.append((ratio * before, 2 * ratio / radius))
    return factors


class Exact:
    """The `Stage` of the coarsest level."""

    def __init__(self, coarsest: Coarsest, width: int) -> None:
        self._coarsest, self.border = coarsest, coarsest.border
        self.load, self.solution = (coarsest.lattice.block(np.float64, width) for _ in range(2))

    def cycle(self) -> None:
        self._coarsest.solve(self.load, self.solution)


class Smoothed:
    """A `Stage` that smooths, hands its residual to `coarser`, and smooths again. Collective."""

    def __init__(self, level: Level, coarser: Stage) -> None:
        lattice, dtype, width = level.lattice, level.operator.dtype, coarser.load.shape[1]
        self._level, self._coarser, self.border = level, coarser, level.border
        self._sweep = sweep = Sweep(level.operator, width, level.border.places)
        self.kernels = kernels = lattice.kernels("vectors.c", dtype, width)
        self.load, self.solution, self._change = (lattice.block(dtype, width) for _ in range(3))
        weight, load, x, change = level.weight, self.load, self.solution, self._change
        self._sum_load, self._sum_pending = lattice.summing(load), lattice.summing(sweep.pending)
        self._first = kernels.bound("first_step", *lattice.span(dtype, width), weight, load, x)
        self._steps = [self._step(count, from_zero=False) for count in range(_DEGREE)]
        self._first_steps = [self._step(count, from_zero=True) for count in range(1, _DEGREE)]
        ghosts = (len(lattice.ghosts), lattice.ghosts)
        self._cancel_ghosts = kernels.bound("copy_entries", *ghosts, load, sweep.pending)
        self._residual = sweep.of(Task.RESIDUAL, x, change, weight, load, x)
        step, line = level.step, np.zeros((lattice.extent[0], width), dtype)
        alike = coarser.load.dtype == dtype
        self._down = coarser.load if alike else step.coarse.block(dtype, width)
        self._up = coarser.solution if alike else self._down
        rows = (len(level.rows), level.rows, int(step.halved[0]), lattice.size, step.coarse.size)
        self._restrict = kernels.bound("restrict_to", *rows, change, self._down, line)
        self._interpolate = kernels.bound("interpolate", *rows, weight, x, self._up, line)

    def cycle(self) -> None:
        self._sum_load()
        self.cycle_on_sum()

    def cycle_on_sum(self) -> None:
        """The cycle for a `load` that is complete on shared nodes."""
        top = self._level.margin * self._level.largest
        factors = _chebyshev(top / _SMOOTHED_RANGE, top, _DEGREE)
        self._first(factors[0][1])
        for step, pair in zip(self._first_steps, factors[1:], strict=True):
            step(*pair)
        self._correct()
        for step, pair in zip(self._steps, factors, strict=True):
            self.border.add_product(self.border.solution, self._sweep.pending)
            step(*pair)

    def _step(self, count: int, *, from_zero: bool) -> Pass:
        """That step of the smoother. The first from zero has changed the solution by itself."""
        shared, pending, add = self._level.lattice.shared, self._sweep.pending, self._sum_pending
        before = self.solution if from_zero and count == 1 else self._change
        vectors = (self.solution, self._change, self._level.weight, self.load, before)
        inside = self._sweep.of(Task.LAST_STEP if count + 1 == _DEGREE else Task.STEP, *vectors)
        on_shared = self.kernels.bound("shared_step", len(shared), shared, pending, *vectors)

        def step(keep: float, gain: float) -> None:
            inside(keep, gain)
            add()
            on_shared(keep, gain)

        return step

    def _correct(self) -> None:
        # The residual stays a sum over the ranks, with the load counted once: no exchange.
        coarser = self._coarser
        self._cancel_ghosts()
        self._residual(0.0, 0.0)
        self._down.fill(0.0)
        self._restrict()
        coarser.border.load = self.border.residual(self.solution)
        if self._down is not coarser.load:
            coarser.load[:] = self._down
        coarser.cycle()
        if self._up is not coarser.solution:
            self._up[:] = coarser.solution
        self.border.solution = coarser.border.solution
        self._interpolate()


class Repeated:
    """A `Stage` that solves another one nearly exactly, by Chebyshev steps on its cycle.

    Cells much wider than a member cannot bend like it, so a single pass through the levels
    below would leave CG two or three times the iterations. These levels are small and cheap.
    """

    def __init__(self, stage: Smoothed, operator: Operator, *, cycles: int) -> None:
        """`operator` is the stage's matrix in double precision."""
        self._stage, self._cycles, self.border = stage, cycles, stage.border
        width = stage.load.shape[1]
        vectors = (operator.lattice.block(np.float64, width) for _ in range(3))
        self.load, self.solution, self._product = vectors
        self._sweep = Sweep(operator, width, stage.border.places)
        self._multiply = self._sweep.product(self.solution, self._product)

    def cycle(self) -> None:
        stage, border, joint_load = self._stage, self.border, self.border.load
        solution, change = self.solution, np.zeros_like(self.load)
        motion = motion_change = np.zeros_like(joint_load)
        stage.load[:], solution[:] = self.load, 0.0
        for count, (keep, gain) in enumerate(_chebyshev(1 / _REPEATED_RANGE, 1.0, self._cycles)):
            if count:
                border.add_product(motion, self._sweep.pending)
                self._multiply()
                np.subtract(self.load, self._product, out=stage.load)
                border.load = joint_load
                border.load = border.residual(solution) - border.corner @ motion
            stage.cycle()
            change *= keep
            change += gain * stage.solution
            solution += change
            motion_change = keep * motion_change + gain * border.solution
            motion = motion + motion_change
        border.solution = motion
