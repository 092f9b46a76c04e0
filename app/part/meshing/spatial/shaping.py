"""Change the level of a 3D design so that its part holds kept cells and avoids voxel steps."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask, distinct
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import CREASE
from app.part.meshing.spatial.walls import Walls
from app.part.space.design_space import DesignSpace
from app.part.space.level import sample_level

_KEPT_LEVEL = 0.58
_STEP_BLUR = 1.3
"""In cells."""
_STEP_LEVEL = 0.64
"""This contour of the blurred voxels passes just behind the inner corners of the steps."""
_TREAD = 4
"""A flat face this many cells from a step is still part of the same flight."""


class Shaping:
    """The level whose contour is the part's free surface."""

    def __init__(self, space: DesignSpace, walls: Walls) -> None:
        self._space = space
        self.steps, notches = _steps(space, walls)
        """The boundary facets that stand for a slanted or curved face."""
        origin, spacing, values = sample_level(space)
        held = space.held
        if self.steps.any() and held.any():
            # The steps are shaved off, so what is kept there needs a second layer.
            shaved = distinct(
                space.corners[held][np.isin(np.flatnonzero(held), space.owners[self.steps])]
            )
            held = held | np.isin(space.corners, shaved).any(axis=1)
        self.inside = distinct(space.corners[held])
        """The nodes that the part must hold."""
        self.outside = np.zeros(0, dtype=np.int64)
        """The nodes that it must not hold."""
        values = _lifted(
            values, (space.points[self.inside] - origin) / spacing, space.detail / spacing
        )
        if self.steps.any():
            self.outside = np.unique(notches)
            ceiling = self._ceiling(walls, origin, spacing, values.shape)
            places = (space.points[self.outside] - origin) / spacing
            ceiling = 1 - _lifted(1 - ceiling, places, np.full(3, 2 * _STEP_BLUR))
            values = -0.05 * np.logaddexp(-values / 0.05, -ceiling / 0.05)
            self._limit = SplineField.through(origin, spacing, ceiling)
            self._tree = KDTree(walls.centers[self.steps])
            self.inside = self.inside[self._limit(space.points[self.inside]) > 0.8]
        self.level = SplineField.through(origin, spacing, values)

    def steps_under(self, points: Floats) -> Indices:
        """For points of the free surface, the step that each stands for, or -1."""
        if not self.steps.any():
            return np.full(len(points), -1)
        distances, nearest = self._tree.query(points)
        near = (distances < 2 * self._space.sizes.max()) & (self._limit(points) < 0.7)
        return np.where(near, np.flatnonzero(self.steps)[nearest], -1)

    def _ceiling(
        self, walls: Walls, origin: Floats, spacing: Floats, shape: tuple[int, ...]
    ) -> Floats:
        """A level that crosses one half just behind the steps, and is high elsewhere."""
        filled = np.zeros(shape, dtype=bool)
        filled[tuple(np.rint((self._space.centroids - origin) / spacing).astype(int).T)] = True
        around = np.argwhere(ndimage.binary_dilation(filled, iterations=8) & ~filled)
        nearest = KDTree(walls.centers).query(origin + spacing * around, k=2)[1]
        cut = np.zeros(shape)
        cut[tuple(around.T)] = self.steps[nearest].any(axis=1)
        return 0.5 + 3 * (1 - ndimage.gaussian_filter(cut, _STEP_BLUR) - _STEP_LEVEL)


def _lifted(values: Floats, places: Floats, width: Floats) -> Floats:
    """The values with smooth bumps added, until they are inside the part at those places."""
    for _ in range(12):
        lack = _KEPT_LEVEL - ndimage.map_coordinates(values, places.T, order=1, mode="nearest")
        if lack.max(initial=0) < 0.03:
            break
        bumps = np.zeros_like(values)
        for rounded in (np.floor(places), np.ceil(places)):
            np.maximum.at(bumps, tuple(rounded.astype(int).T), lack)
        values = values + 1.2 * ndimage.gaussian_filter(bumps, width, mode="nearest")
    return values


def _steps(space: DesignSpace, walls: Walls) -> tuple[Mask, Indices]:
    """A voxel mesh's risers, which are one cell high, with their treads; and their inner edges."""
    steps = np.zeros(len(space.facets), dtype=bool)
    if space.mesh.grid is None:
        return steps, walls.ends[:0]
    axes = np.abs(np.diff(space.points[walls.ends], axis=1)[:, 0]).argmax(axis=1)
    convex, concave = np.zeros((2, len(steps), 3), dtype=bool)
    for marks, chosen in ((convex, walls.angles > CREASE), (concave, walls.angles < -CREASE)):
        marks[walls.pairs[chosen], axes[chosen, None]] = True
    risers = convex & concave
    edges = risers[walls.pairs, axes[:, None]].any(axis=1)
    steps[walls.pairs[edges]] = True
    level = walls.pairs[np.abs(walls.angles) < CREASE]
    for _ in range(_TREAD - 1):
        steps[level[steps[level].any(axis=1)]] = True
    return steps, walls.ends[edges & (walls.angles < -CREASE)]
