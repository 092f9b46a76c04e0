"""A smooth function of position from one value in each cell."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from app.arrays import Floats
from app.part.space import Space
from app.part.spline import spline_values

_MOST_POINTS = 4e6
_MARGIN = 5
"""Lattice reaches this many detail lengths past the design space."""


@dataclass(frozen=True)
class Lattice:
    """Values at evenly spaced points, with a cubic spline between them."""

    origin: Floats
    spacing: Floats
    coefficients: Floats

    @classmethod
    def through(cls, origin: Floats, spacing: Floats, values: Floats) -> "Lattice":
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


def low_pass(values: Floats, blur: Callable[[Floats], Floats]) -> Floats:
    """Blur, then add back the blurred loss, so that ripples go and broad shapes do not shrink."""
    once = blur(values)
    return once + blur(values - once)


def sample_level(space: Space) -> tuple[Floats, Floats, Floats]:
    """The origin, spacing and values of the level on a lattice, without cell-scale ripples.

    The values carry on past the design space, so the contour crosses its boundary cleanly.
    """
    grid, detail = space.mesh.grid, space.detail
    lower, upper = space.points.min(axis=0), space.points.max(axis=0)
    if grid is not None:
        spacing = grid.spacing
    else:
        coarsest = (np.prod(upper - lower + 2 * _MARGIN * detail) / _MOST_POINTS) ** (1 / space.dim)
        spacing = np.full(space.dim, max(detail * (0.5 if space.dim == 2 else 0.8), coarsest))
    margin = np.ceil(_MARGIN * detail / spacing)
    origin = lower - (margin - 0.5) * spacing
    shape = tuple((np.ceil((upper - lower) / spacing - 1e-6) + 2 * margin).astype(int))
    values = np.full(shape, np.nan)
    if grid is not None:
        values[tuple(np.rint((space.centroids - origin) / spacing).astype(int).T)] = space.level
    else:
        points = origin + spacing * np.indices(shape).reshape(space.dim, -1).T
        values = _reconstruct(space, points).reshape(shape)
    width = detail / spacing
    smooth = low_pass(
        _continued(values, spacing),
        lambda some: ndimage.gaussian_filter(some, width, mode="nearest"),
    )
    return origin, spacing, smooth


def _continued(values: Floats, spacing: Floats) -> Floats:
    """Fill the gaps, carrying the slope at their edge on for two steps."""
    gaps = np.isnan(values)
    nearest = ndimage.distance_transform_edt(
        gaps, sampling=spacing, return_distances=False, return_indices=True
    )
    filled, edge = values[tuple(nearest)], nearest[:, gaps]
    back = edge - np.argwhere(gaps).T
    back = back * np.minimum(1, 2 / np.linalg.norm(back, axis=0))
    inner = ndimage.map_coordinates(filled, edge + back, order=1, mode="nearest")
    filled[gaps] = 2 * filled[gaps] - inner
    return filled


def _reconstruct(space: Space, points: Floats) -> Floats:
    """The nearest cell's value, continued along its gradient; NaN far from every cell."""
    reach = np.linalg.norm(space.points[space.corners] - space.centroids[:, None], axis=2).max(1)
    distance, cells = space.tree.query(points, distance_upper_bound=reach.max())
    near = np.flatnonzero(np.isfinite(distance))
    near = near[distance[near] <= 1.2 * reach[cells[near]]]
    cells = cells[near]
    values = np.full(len(points), np.nan)
    rise = np.einsum("ij,ij->i", _gradients(space)[cells], points[near] - space.centroids[cells])
    values[near] = np.clip(space.level[cells] + rise, 0, 1)
    return values


def _gradients(space: Space) -> Floats:
    """The least-squares gradient of the level in each cell."""
    count = min(len(space.centroids), 9 if space.dim == 2 else 15)
    around = space.tree.query(space.centroids, k=list(range(1, count + 1)))[1]
    arms = space.centroids[around] - space.centroids[:, None]
    rises = space.level[around] - space.level[:, None]
    normal = arms.transpose(0, 2, 1) @ arms
    normal += 1e-3 * space.sizes[:, None, None] ** 2 * np.eye(space.dim)
    return np.linalg.solve(normal, arms.transpose(0, 2, 1) @ rises[..., None])[..., 0]
