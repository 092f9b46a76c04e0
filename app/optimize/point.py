"""One analyzed design."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats
from app.optimize.mma import Variables
from app.optimize.problem import Evaluation, Problem
from app.parallel import maximum

_SAFE = 0.9  # of a tolerance; the rest is left for the error of iterative solves


@dataclass(frozen=True)
class Point:
    """A design with its evaluation at one β."""

    problem: Problem
    design: Floats
    sharpness: float
    evaluation: Evaluation

    @classmethod
    def at(cls, problem: Problem, design: Floats, sharpness: float) -> Self:
        """Analyze a design. Collective."""
        return cls(problem, design, sharpness, problem.evaluate(design, sharpness))

    def moved_to(self, design: Floats) -> Self:
        """Analyze another design at the same β. Collective."""
        return self.at(self.problem, design, self.sharpness)

    @property
    def variables(self) -> Variables:
        """The design with the problem's present bounds, as MMA takes them."""
        return Variables(self.design, self.problem.lower, self.problem.upper, self.problem.weights)

    def excess(self, tolerance: float) -> float:
        """The worst relative excess over a limit, less its tolerance: met if ≤ 0. Collective.

        Args:
            tolerance: That of the global constraints. Local limits have their own.
        """
        limits, values = self.problem.limits, self.evaluation.values
        local = [
            np.max(values[limit.name] / limit.bound, initial=0) - _SAFE * limit.tolerance
            for limit in limits
        ]
        worst = maximum(self.problem.comm, local, initial=0.0) - 1
        return float(np.max(self.evaluation.constraints - _SAFE * tolerance, initial=worst))
