"""The p-mean that stands for a local limit in the conventional formulation (equation 22)."""

import numpy as np

from app.arrays import Floats
from app.optimize.problem import LocalLimit
from app.parallel import Comm, maximum, total


class PMean:
    """(Σ weight × (value / bound)^p)^(1/p) over all cells and load cases. Making it is collective.

    Attributes:
        peak: The true maximum of value / bound.
        value: The p-mean, which is at most `peak`.
    """

    def __init__(self, comm: Comm, limit: LocalLimit, values: Floats, exponent: float) -> None:
        ratios = np.maximum(values, 0) / limit.bound
        self.peak = maximum(comm, ratios, initial=1e-30)
        ratios /= self.peak  # so that the powers cannot overflow
        terms = limit.weights / len(values) * ratios ** (exponent - 1)
        mean = max(total(comm, terms * ratios), 1e-300)
        self.value = self.peak * mean ** (1 / exponent)
        self._slope = terms * mean ** (1 / exponent - 1) / limit.bound

    def seeds(self, scale: float) -> Floats:
        """The derivative of `scale` × the p-mean by each value."""
        return scale * self._slope
