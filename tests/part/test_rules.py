"""The measurements against shapes whose figures are known, and the rules against them."""

import numpy as np
import pytest

from app.mesh.fields import Fields
from app.part.rules import rule_entries
from tests.design.blocks import block, waves

PLATE = {"cells": [48, 32]}
both_meshes = pytest.mark.parametrize("simplices", [False, True], ids=["grid", "simplices"])


def measured(run, depth):
    """The first entry for the shape that reaches `depth(x, y, ...)` beyond each centroid."""
    level = np.clip(0.5 + depth(*run.domain.centroids.T) / 8, 0, 1)
    fields = Fields({"level": level, "density": 1.0 * (level > 0.5)})
    return rule_entries(run.domain, run.case, fields)[0]


def of_any_design(run, seed=0):
    """The entries for design variables that come from no optimization."""
    chain = run.problem.chain
    # A mean of random values hovers about 0.5, where a contour has no definite place.
    layout = chain(
        1.0 * (chain(waves(run.domain.centroids, seed, length=4), 1.0).level > 0.5), 16.0
    )
    assert 0.1 < np.mean(layout.density > 0.5) < 0.9
    fields = Fields({"level": layout.level, "density": layout.density})
    return rule_entries(run.domain, run.case, fields)


@both_meshes
@pytest.mark.parametrize(("width", "met"), [(5.7, False), (6.2, True), (9.0, True)])
def test_width_of_a_slanted_bar(simplices, width, met):
    run = block(2, {"min_member_size": 6.0}, simplices=simplices, **PLATE)
    entry = measured(run, lambda x, y: width / 2 - np.abs(0.28 * (x - 24) - 0.96 * (y - 16)))
    assert entry.value == pytest.approx(width, abs=0.15)
    assert entry.met == met


def test_a_strip_along_the_boundary_counts_once_and_a_corner_not_at_all():
    run = block(2, {"min_member_size": 6.0}, **PLATE)
    assert measured(run, lambda x, y: 4 - y).value == pytest.approx(4, abs=0.05)
    assert measured(run, lambda x, y: (20 - x - y) / np.sqrt(2)).value == 18


def test_diameter_of_a_rod():
    run = block(3, {"min_member_size": 8.0}, cells=[8, 12, 12])
    entry = measured(run, lambda x, y, z: 3.5 - np.hypot(y - 6, z - 6))
    assert entry.value == pytest.approx(7, rel=0.04)
    assert not entry.met


@both_meshes
@pytest.mark.parametrize(("angle", "met"), [(30, False), (45, False), (80, True)])
def test_overhang_of_a_round_hole(simplices, angle, met):
    run = block(2, {"overhang": {"direction": "y", "angle": angle}}, simplices=simplices, **PLATE)
    thick = run.case.mesh.model_copy(update={"thickness": 50.0})
    run.case = run.case.model_copy(update={"mesh": thick})
    entry = measured(run, lambda x, y: np.hypot(x - 24, y - 16) - 10)
    roof, outline = 10 * np.radians(180 - 2 * angle), 160 + 20 * np.pi
    faces = 2 * (48 * 32 - 100 * np.pi) / 50
    assert entry.share_of_outline == pytest.approx(roof / outline, abs=0.006)
    assert entry.value == pytest.approx(roof / (outline + faces), abs=0.005)
    assert entry.met == met


@both_meshes
def test_local_volume_of_a_disk(simplices):
    run = block(2, {"local_volume": {"radius": 10, "fraction": 0.3}}, simplices=simplices, **PLATE)
    entry = measured(run, lambda x, y: 6 - np.hypot(x - 24, y - 16))
    assert entry.value == pytest.approx(0.36, abs=0.02)
    assert not entry.met


@pytest.mark.parametrize(
    ("design", "gap"),
    [
        ({"symmetry": [{"y": 14.5}]}, 3),
        ({"cyclic": {"count": 2, "center": [22, 16]}}, 4),
        ({"extrude": "y"}, 10),
        ({"draw": "y"}, 10),
        ({"draw": "y", "parting": [0, 6]}, 4),
    ],
)
def test_a_disk_in_the_wrong_place(design, gap):
    def disk(x, y):
        return 6 - np.hypot(x - 24, y - 16)

    on_grid = measured(block(2, design, **PLATE), disk)
    assert (on_grid.value, on_grid.met) == (1, False)
    off_grid = measured(block(2, design, simplices=True, **PLATE), disk)
    assert off_grid.value >= 0.9 * gap
    assert not off_grid.met


def test_a_disk_leaves_two_dies():
    run = block(2, {"draw": "y", "parting": [0, 16]}, simplices=True, **PLATE)
    assert measured(run, lambda x, y: 6 - np.hypot(x - 24, y - 16)).met


@both_meshes
@pytest.mark.parametrize(
    ("dim", "design"),
    [
        (2, {"symmetry": [{"x": 24}, {"y": 16}]}),
        (2, {"symmetry": [{"x": 20.3}]}),
        (2, {"cyclic": {"count": 5, "center": [24, 16]}, "symmetry": [{"x": 24}]}),
        (2, {"extrude": [1, 2]}),
        (2, {"draw": "-x"}),
        (2, {"draw": "y", "parting": [0, 16], "symmetry": [{"y": 16}], "min_member_size": 4.0}),
        (3, {"cyclic": {"count": 4, "center": [0, 5, 5], "axis": "x"}, "draw": "x"}),
        (3, {"extrude": "z", "symmetry": [{"y": 5}]}),
    ],
)
def test_any_design_obeys(simplices, dim, design):
    run = block(dim, design, simplices=simplices, cells=[48, 32] if dim == 2 else [12, 10, 10])
    entries = [one for one in of_any_design(run, 3) if one.name != "min_member_size"]
    assert entries
    assert [one for one in entries if not one.met] == []


def test_mirrored_densities_are_equal_on_an_unsymmetric_domain_with_kept_cells():
    mesh = {"box": [[0, 0], [48, 32]], "cells": [48, 32], "remove": {"x": [30, 48], "y": [24, 32]}}
    keep = [
        {"where": {"x": [10, 12], "y": [0, 9]}},
        {"where": {"center": [22, 22], "radius": 3}, "as": "void"},
    ]
    run = block(2, {"symmetry": [{"y": 16}]}, mesh=mesh, keep=keep, **PLATE)
    image = np.full((48, 32), np.nan)
    density = run.problem.chain(waves(run.domain.centroids), 16.0).density
    image[tuple(run.domain.centroids.astype(int).T)] = density
    assert np.nanmax(np.abs(image - image[:, ::-1])) < 1e-12
    assert image[10, 28] == 1
    assert image[22, 10] == 0


@pytest.mark.parametrize("angle", [30, 45, 60])
def test_a_printed_shelf_grows_from_its_wall_within_the_angle(angle):
    run = block(2, {"overhang": {"direction": "y", "angle": angle}}, **PLATE)
    x, y = run.domain.centroids.T
    solid = run.problem.chain(1.0 * ((x < 8) | (y > 16)), 16.0).density > 0.5
    reach = [x[solid & (y == height)].max() for height in (19.5, 31.5)]
    assert angle - 15 < np.degrees(np.arctan((reach[1] - reach[0]) / 12)) < angle


@both_meshes
def test_only_a_thick_bar_carries_and_a_thin_one_is_still_paid_for(simplices):
    run = block(2, {"min_member_size": 6.0, "filter_radius": 3.0}, simplices=simplices, **PLATE)
    x, y = run.domain.centroids.T
    edge, thin, thick = y < 5, np.abs(y - 14.5) < 2.5, y > 24
    layout = run.problem.chain(1.0 * (edge | thin | thick), 16.0)
    assert layout.density[(edge | thin) & (np.abs(x - 24) < 18)].max() < 0.5
    assert layout.density_for_volume[np.abs(y - 14.5) < 1.5].min() > 0.95
    assert layout.density[(y > 25) & (np.abs(x - 24) < 18)].min() > 0.95
