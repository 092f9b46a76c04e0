"""The rules by which material at one point calls for material at others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import diags_array, eye_array

from app.arrays import Floats
from app.design.rules.rule import DesignRule
from app.geometry.spline_field import Lattice
from app.part.space import Space
from app.shape.canvas import BAND, Canvas
from app.shape.skin import Skin


class Images:
    """Mirror planes, sectors and extrusion, under which all images of a point are alike."""

    def __init__(self, space: Space, canvas: Canvas, rules: Sequence[DesignRule]) -> None:
        self._canvas, self._rules = canvas, rules
        self._images = [one for rule in rules for one in rule.images(space.points, space.detail)]

    def of(self, points: Floats) -> Floats:
        """The points and all their images."""
        return np.vstack([points, *(image(points) for image in self._images)])

    def filled(self, values: Floats) -> Floats:
        """A signed distance on the lattice, with all that its material calls for."""
        canvas = self._canvas
        points, values = canvas.points(canvas.near), values.copy()

        def called_for(images: Floats) -> Floats:
            within = canvas.at(canvas.inside, images) > 0.5
            return np.where(within, canvas.at(values, images), -BAND * canvas.step)

        found = [called_for(image(points)) for image in self._images]
        values[canvas.near] = np.max([values[canvas.near], *found], axis=0)
        shadows = (rule.shadow(points) for rule in self._rules)
        for away in (one for one in shadows if one is not None):
            for steps in 2 ** np.arange(np.ceil(np.log2(max(canvas.size)))):
                values[canvas.near] = np.maximum(
                    values[canvas.near], called_for(points + steps * canvas.step * away)
                )
        return values

    def lacking(self, shape: Lattice, points: Floats) -> Floats:
        """How far points of the surface lie behind the mean of their images' surfaces."""
        sums, counts = np.zeros(len(points)), np.ones(len(points))
        for image in self._images:
            images = image(points)
            within = self._canvas.at(self._canvas.inside, images) > 0.5
            sums, counts = sums + within * shape(images), counts + within
        return (sums / counts).clip(-self._canvas.step / 2, self._canvas.step / 2)

    def mean(self, skin: Skin) -> Any:
        """The matrix that gives each node the mean motion of its images."""
        sums, counts = eye_array(len(skin), format="csr"), np.ones(len(skin))
        for image in self._images:
            distances, interpolation = skin.interpolation(image(skin.points))
            near = 1.0 * (distances < 1.5)
            sums, counts = sums + diags_array(near) @ interpolation, counts + near
        return diags_array(1 / counts) @ sums
