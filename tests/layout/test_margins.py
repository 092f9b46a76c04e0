"""The cells that the layout of `auto` keeps empty or solid."""

import numpy as np

from app.design.kept import kept_cells
from app.layout.auto.margins import find_margins
from app.mesh.build import build_domain
from app.optimize.auto_settings import preset
from tests.fem.problems import COMM, bar
from tests.shape.cases import small_l


def margins_of(case, radius):
    domain = build_domain(case.mesh, COMM, order=1)
    return domain.centroids, find_margins(
        domain, case, kept_cells(domain, case.keep), radius, preset(domain.dim).layout
    )


def test_only_the_reentrant_corner_is_kept_empty():
    centroids, margins = margins_of(small_l(), 10.0)
    assert np.array_equal(margins.empty, np.linalg.norm(centroids - 60, axis=1) < 6)
    assert np.all(np.linalg.norm(centroids[margins.padding] - [145.5, 60], axis=1) < 9)


def test_the_edges_of_a_void_region_count_as_corners_in_3d():
    mesh = {"box": [[0, 0, 0], [2, 1, 1]], "cells": [20, 10, 10]}
    case = bar(3, mesh=mesh, keep=[{"where": {"x": [0.8, 1.2], "y": [0.5, 1]}, "as": "void"}])
    centroids, margins = margins_of(case, 0.15)
    apart = np.minimum(*(np.linalg.norm(centroids[:, :2] - [x, 0.5], axis=1) for x in (0.8, 1.2)))
    assert np.array_equal(margins.empty, apart < 0.17)
