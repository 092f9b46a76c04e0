"""A traction or a pressure acts on the area that is selected, wherever the cells end."""

import numpy as np
import pytest

import app
from app import parallel
from app.fem.model.structure import Structure
from tests.fem.problems import COMM, SHAPES, bar, dimension, distorted, spread
from tests.support import on_ranks


def wrench(shape, where, **load):
    """The force along x, and the y at which it acts."""
    domain = spread(distorted(shape))
    forces = Structure(domain, bar(dimension(shape), load=[{"where": where} | load])).forces[
        0, :, 0
    ]
    force, moment = parallel.reduce(COMM, [forces.sum(), forces @ domain.points[:, 1]])
    return [force, moment / force]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_range_that_ends_within_facets(shape):
    pull = [10, 0, 0][: dimension(shape)]
    expected = pytest.approx([7.9, 0.505], rel=3e-3)
    assert wrench(shape, {"x": 2, "y": [0.11, 0.9]}, traction=pull) == expected
    assert wrench(shape, {"x": [1.9, 2.1], "y": [0.11, 0.9]}, pressure=-10) == expected


def under_disk(shape):
    return wrench(shape, {"center": [2, 0.5, 0.5], "radius": 0.45}, pressure=-10)


@pytest.mark.parametrize("shape", SHAPES[2:])
def test_a_disk_on_a_face(shape):
    assert under_disk(shape) == pytest.approx([10 * np.pi * 0.45**2, 0.5], rel=5e-3)


def test_three_ranks_find_the_same():
    assert on_ranks(3, under_disk, "tetrahedron") == pytest.approx(under_disk("tetrahedron"), 1e-3)


def test_a_range_that_is_narrower_than_a_facet():
    found = app.analyze(bar(load=[{"where": {"x": 2, "y": [0.1, 0.15]}, "traction": [10, 0]}]))
    assert found.summary["load_cases"][0]["resultant"] == pytest.approx([0.5, 0], rel=0.02)


def test_the_part_carries_the_same_load(tmp_path):
    case = bar(load=[{"where": {"x": 2, "y": [0, 0.49]}, "traction": [10, 0]}])
    summary = app.verify(
        app.analyze(case, {"output.report": False, "output.picture": False}, out=tmp_path)
    )
    for figures in (summary, summary["part"]):
        assert figures["load_cases"][0]["resultant"] == pytest.approx([4.9, 0], rel=2e-3)
