"""The one test of every derivative."""

from typing import NamedTuple

import numpy as np
import pytest

from app import parallel

_LEAST_ORDER = 1.8
"""A right slope leaves a remainder of order 2 or more, and a wrong one of order 1."""


class Taylor(NamedTuple):
    """A number for each function. It is plain JSON: `Taylor(*on_ranks(...))` gives it back."""

    slopes: list[float]
    differences: list[float]
    """The central differences."""
    remainders: list[list[float]]
    """|f(h) − f(0) − h × slope| / h, at a step h and at a quarter of it."""

    def check(self, rel):
        """Assert that each slope is right, within `rel` of its central difference.

        The remainder must also fall with the square of the step, unless it is within `rel` too,
        as it is for a linear function.
        """
        assert self.slopes == pytest.approx(self.differences, rel=rel), (
            f"the slopes {self.slopes} are not the differences {self.differences}"
        )
        for index, (slope, far, near) in enumerate(zip(self.slopes, *self.remainders, strict=True)):
            if near > rel * abs(slope):
                order = 1 + np.emath.logn(4, far / near)
                assert order > _LEAST_ORDER, f"function {index} has a remainder of order {order}"


def taylor(function, slopes, *, step=1e-6):
    """Measure a derivative along one direction; `.check(rel)` then judges it.

    Args:
        function: Gives a number, or a list of them, at `point + h * direction` for any h. On
            several ranks it must give all of them the same.
        slopes: The derivatives by h at 0 that are on trial: `gradient @ direction`.
        step: The h of the central difference. The remainders are taken at 25 and 100 times that,
            so the function must be smooth that far.
    """
    slopes = np.ravel(slopes).astype(float)

    def at(h):
        return np.ravel(function(h)).astype(float)

    here, differences = at(0.0), (at(step) - at(-step)) / (2 * step)
    remainders = [np.abs((at(h) - here) / h - slopes).tolist() for h in (100 * step, 25 * step)]
    return Taylor(slopes.tolist(), differences.tolist(), remainders)


def taylor_of_problem(problem, design, direction, seeds, *, sharpness=4.0, step=1e-6):
    """`taylor` for all functions of an `app.optimize.problem.Problem`. Collective.

    They are the objective, the global constraints, and Σ seeds × values for each local limit in
    `seeds`, which holds arrays by the limit's name.
    """
    now = problem.evaluate(design, sharpness)
    gradients = [now.gradient(1.0, {}), *now.constraint_gradients()]
    gradients += [now.gradient(0.0, {name: seed}) for name, seed in seeds.items()]

    def functions(h):
        at = problem.evaluate(design + h * direction, sharpness)
        sums = [parallel.total(problem.comm, seeds[name] * at.values[name]) for name in seeds]
        return [at.objective, *at.constraints, *sums]

    slopes = [parallel.total(problem.comm, gradient * direction) for gradient in gradients]
    return taylor(functions, slopes, step=step)
