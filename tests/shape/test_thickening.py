"""Surfaces that pass by a saddle of their spline."""

import numpy as np
import pytest

from app.optimize.auto_settings import preset
from app.part.space.design_space import DesignSpace
from app.shape.edits.thickening import thickened
from app.shape.levelset.context import ShapeContext
from tests.part.designs import beam, design

MIDDLE = np.array([12.0, 8.0, 6.0])


def before_and_after(depth, scale=1.0):
    """A shape in a box, from its depth at the lattice steps from the box's middle."""
    tables = beam(
        3,
        mesh={"box": [[0, 0, 0], (2 * scale * MIDDLE).tolist()], "cells": [6, 4, 3]},
        load=[{"where": {"x": 24 * scale}, "force": [1, 0, 0]}],
        problem={"stress_limit": 1.0},
    )
    context = ShapeContext(DesignSpace(*design(tables)), scale, None, preset(3))
    grid = context.grid
    points = grid.points(np.ones(grid.size, bool)) / scale - MIDDLE
    shape = grid.shape(scale * depth(*points.T).clip(-4, 4).reshape(grid.size))
    return shape, thickened(shape, context)


def web_with_hole(radius):
    return lambda x, y, z: 1.2 - np.hypot((radius + 1.2 - np.hypot(x, y)).clip(0), z)


@pytest.mark.parametrize("scale", [1.0, 1e-3])
def test_a_pinhole_in_a_thin_web_is_closed(scale):
    before, after = before_and_after(web_with_hole(0.7), scale)
    across = scale * (MIDDLE + np.outer(np.linspace(-3, 3, 25), [1, 0, 0]))
    assert before(across).min() < 0 < 0.1 * scale < after(across).min()
    far = scale * (MIDDLE + np.outer(np.linspace(-2, 2, 9), [0, 0, 1]) + [9, 0, 0])
    assert after(far) == pytest.approx(before(far))


def test_a_knife_edge_is_rounded():
    def wedge(x, y, z):
        return -0.2 * z - np.abs(y)

    def sharpest(shape):
        line = MIDDLE + np.outer(np.linspace(-6, 6, 600), [0, 0, 1])
        return -shape.curvatures(line[shape(line) > 0][-1:]).min()

    before, after = before_and_after(wedge)
    assert sharpest(before) > 3 and sharpest(after) < 0.7 * sharpest(before)


@pytest.mark.parametrize(
    "depth",
    [web_with_hole(2.0), lambda x, y, z: 1.2 - np.hypot(y, z), lambda x, y, z: np.abs(y) - 1.2],
    ids=["tightest hole", "thinnest rod", "narrowest gap"],
)
def test_the_smallest_features_that_are_allowed_stay(depth):
    before, after = before_and_after(depth)
    assert np.array_equal(before.coefficients, after.coefficients)
