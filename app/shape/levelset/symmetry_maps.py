"""The rules by which material at one point calls for material at others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import diags_array, eye_array

from app.arrays import Floats
from app.design.rules.rule import DesignRule
from app.geometry.spline_field import SplineField
from app.part.space.design_space import DesignSpace
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.grid import BAND, LevelSetGrid


class SymmetryMaps:
    """Mirror planes, sectors and extrusion, under which all images of a point are alike."""

    def __init__(self, space: DesignSpace, grid: LevelSetGrid, rules: Sequence[DesignRule]) -> None:
        self._grid, self._rules = grid, rules
        self._images = [one for rule in rules for one in rule.images(space.points, space.detail)]

    def of(self, points: Floats) -> Floats:
        """The points and all their images."""
        return np.vstack([points, *(image(points) for image in self._images)])

    def filled(self, values: Floats) -> Floats:
        """A signed distance on the lattice, with all that its material calls for."""
        grid = self._grid
        points, values = grid.points(grid.near), values.copy()

        def called_for(images: Floats) -> Floats:
            within = grid.at(grid.inside, images) > 0.5
            return np.where(within, grid.at(values, images), -BAND * grid.step)

        found = [called_for(image(points)) for image in self._images]
        values[grid.near] = np.max([values[grid.near], *found], axis=0)
        shadows = (rule.shadow(points) for rule in self._rules)
        for away in (one for one in shadows if one is not None):
            for steps in 2 ** np.arange(np.ceil(np.log2(max(grid.size)))):
                values[grid.near] = np.maximum(
                    values[grid.near], called_for(points + steps * grid.step * away)
                )
        return values

    def lacking(self, shape: SplineField, points: Floats) -> Floats:
        """How far points of the surface lie behind the mean of their images' surfaces."""
        sums, counts = np.zeros(len(points)), np.ones(len(points))
        for image in self._images:
            images = image(points)
            within = self._grid.at(self._grid.inside, images) > 0.5
            sums, counts = sums + within * shape(images), counts + within
        return (sums / counts).clip(-self._grid.step / 2, self._grid.step / 2)

    def mean(self, surface: FreeSurface) -> Any:
        """The matrix that gives each node the mean motion of its images."""
        sums, counts = eye_array(len(surface), format="csr"), np.ones(len(surface))
        for image in self._images:
            distances, interpolation = surface.interpolation(image(surface.points))
            near = 1.0 * (distances < 1.5)
            sums, counts = sums + diags_array(near) @ interpolation, counts + near
        return diags_array(1 / counts) @ sums
