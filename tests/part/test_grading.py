"""The check of a 3D shape, whose cells follow its stress: a spherical cavity under tension."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from app.export.files import export_part
from app.geometry.spline_field import SplineField
from app.part.check.refinement import check_part
from tests.part.designs import STEEL, closed_surface, design, enclosed_volume

SIDE, RADIUS = 24, 3.0
SOUTHWELL = (27 - 15 * STEEL["poisson"]) / (14 - 10 * STEEL["poisson"])
"""The peak at the cavity's equator, over the stress far away."""


def cavity(*, quick=False, **tables):
    """An eighth of it."""
    tables |= {
        "mesh": {"box": [[0, 0, 0], [SIDE] * 3], "cells": [8] * 3},
        "material": STEEL,
        "support": [{"where": {axis: 0}, "fix": [axis]} for axis in "xyz"],
        "load": [{"where": {"z": SIDE}, "traction": [0, 0, 1]}],
    }
    case, field = design(tables)
    origin = np.full(3, -5.5)
    points = origin + np.moveaxis(np.indices([SIDE + 12] * 3), 0, -1)
    shape = SplineField.through(origin, np.ones(3), np.linalg.norm(points, axis=3) - RADIUS)
    field = replace(field, level=0 * field.level)
    return case, check_part(case, field, MPI.COMM_SELF, quick=quick, shape=shape)


@pytest.fixture(scope="module")
def graded():
    return cavity(output={"modes": False})


def test_it_finds_the_peak_on_fewer_cells_than_an_even_mesh(graded):
    found, even = graded[1].findings, cavity(quick=True)[1].findings
    assert found.max_stress == pytest.approx(SOUTHWELL, rel=0.02)
    assert found.location[2] < 0.2 * RADIUS and not found.singular
    assert found.meshes[-1].cells < 0.6 * even.meshes[-1].cells


def test_the_stl_of_its_larger_facets_is_closed_and_round(graded, tmp_path):
    export_part(graded[1], graded[0], tmp_path, only=["part"])
    surface = closed_surface(tmp_path / "part.stl")
    assert SIDE**3 - enclosed_volume(surface) == pytest.approx(np.pi * RADIUS**3 / 6, rel=0.01)
    assert np.linalg.norm(surface.points, axis=1).min() == pytest.approx(RADIUS, rel=0.002)
