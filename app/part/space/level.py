"""A smooth function of position from one value in each cell."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from app.arrays import Floats
from app.part.space.design_space import DesignSpace

_MOST_POINTS = 4e6
_MARGIN = 5
"""The lattice reaches this many detail lengths past the design space."""


def low_pass(values: Floats, blur: Callable[[Floats], Floats]) -> Floats:
    """Blur, then add back the blurred loss, so that ripples go and broad shapes do not shrink."""
    once = blur(values)
    return once + blur(values - once)


def sample_level(space: DesignSpace) -> tuple[Floats, Floats, Floats]:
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


def _reconstruct(space: DesignSpace, points: Floats) -> Floats:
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


def _gradients(space: DesignSpace) -> Floats:
    """The least-squares gradient of the level in each cell."""
    count = min(len(space.centroids), 9 if space.dim == 2 else 15)
    around = space.tree.query(space.centroids, k=list(range(1, count + 1)))[1]
    arms = space.centroids[around] - space.centroids[:, None]
    rises = space.level[around] - space.level[:, None]
    normal = arms.transpose(0, 2, 1) @ arms
    normal += 1e-3 * space.sizes[:, None, None] ** 2 * np.eye(space.dim)
    return np.linalg.solve(normal, arms.transpose(0, 2, 1) @ rises[..., None])[..., 0]
