"""A smooth function of position, as a cubic spline on a lattice."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from app.arrays import Floats
from app.geometry.spline import spline_values


@dataclass(frozen=True)
class SplineField:
    """Values at evenly spaced points, with a cubic spline between them."""

    origin: Floats
    spacing: Floats
    coefficients: Floats

    @classmethod
    def through(cls, origin: Floats, spacing: Floats, values: Floats) -> "SplineField":
        """The spline that takes these values."""
        return cls(origin, spacing, ndimage.spline_filter(values, mode="nearest"))

    def __call__(self, points: Floats) -> Floats:
        return spline_values(self.coefficients, (points - self.origin) / self.spacing)

    def slope(self, points: Floats, values: Floats) -> Floats:
        """The gradient at points whose `values` are known."""
        steps = np.diag(1e-5 * self.spacing)
        return np.column_stack([(self(points + step) - values) / step.sum() for step in steps])

    def on_contour(self, points: Floats, *, reach: float, steps: int = 2) -> Floats:
        """The points moved onto the zero contour by Newton's steps, each at most `reach` long."""
        for _ in range(steps):
            values = self(points)
            slopes = self.slope(points, values)
            steepness = np.linalg.norm(slopes, axis=1) + 1e-300
            lengths = np.clip(values, -reach * steepness, reach * steepness) / steepness
            points = points - slopes / steepness[:, None] * lengths[:, None]
        return points

    def curvatures(self, points: Floats) -> Floats:
        """The principal curvatures of the contour through each point, the most concave last.

        The material is where the values are higher, and concave counts as positive.
        """
        dim, steps = points.shape[1], np.diag(0.5 * self.spacing)
        values, second = self(points), np.empty((len(points), dim, dim))
        slopes = self.slope(points, values)
        for i, j in combinations_with_replacement(range(dim), 2):
            a, b = steps[i], steps[j]
            across = 2 * values if i == j else self(points + a - b) + self(points - a + b)
            along = self(points + a + b) + self(points - a - b)
            second[:, i, j] = second[:, j, i] = (along - across) / (4 * a.sum() * b.sum())
        steepness = np.linalg.norm(slopes, axis=1)[:, None] + 1e-300
        tangents = np.linalg.svd((slopes / steepness)[:, None])[2][:, 1:]
        return np.linalg.eigvalsh(tangents @ second @ tangents.swapaxes(1, 2)) / steepness
