"""The stress that `analyze` judges by, and what it says about it."""

import numpy as np
import pytest

from app.fem.analysis import unlocked
from app.meshdata.order import with_order
from tests.fem.problems import SHAPES, bar, dimension, distorted, lattice
from tests.fem.test_relations import LIGHT, solved, surface_of

BEAM = (10, 1, 1)


def cantilever(dim, **tables):
    """Its peak is 6 P L / b h² = 60."""
    loads = [{"where": {"x": 10}, "force": [0, -1, 0][:dim]}]
    usual = {"material": LIGHT, "support": [{"where": {"x": 0}}], "load": loads}
    return bar(dim, **usual | {"problem": {"stress_limit": 52}} | tables)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_beam_one_cell_thick_fails_its_limit(shape):
    analysis = solved(cantilever(dimension(shape)), lattice(shape, (10, 1, 1), BEAM))
    surface = surface_of(analysis)
    assert np.abs(analysis.cell_stress).max() < 30
    assert surface.peak.stress == pytest.approx(60, rel=0.03)
    assert surface.peak.place[0] == 0
    assert not surface.limits[0].met


def test_many_bricks_get_incompatible_modes(monkeypatch):
    """Those give each cell the moment at its middle."""
    monkeypatch.setitem(unlocked._MOST_RAISED, "hexahedron", 0)
    surface = surface_of(solved(cantilever(3), lattice("hexahedron", (40, 1, 1), BEAM)))
    assert surface.peak.stress == pytest.approx(60 * 9.875 / 10, rel=1e-3)


@pytest.mark.parametrize("shape", ["quadrilateral", "hexahedron"])
@pytest.mark.parametrize("element", ["incompatible", "serendipity", "reduced"])
def test_each_element_passes_the_patch_test(shape, element):
    dim = dimension(shape)
    mesh = {"box": [[0] * dim, [1] * dim], "cells": [1] * dim, "element": element}
    data = with_order(distorted(shape), 1 if element == "incompatible" else 2)
    surface = surface_of(solved(bar(dim, mesh=mesh), data))
    assert surface.peak.stress == pytest.approx(10, rel=1e-4)
    assert not surface.warnings


@pytest.mark.parametrize("shape", ["triangle", "hexahedron"])
def test_forces_on_corners_stay_a_uniform_traction_on_finer_cells(shape):
    dim = dimension(shape)
    loads = [{"where": {"x": 2}, "force_per_node": [10 / 2 ** (dim - 1), 0, 0][:dim]}]
    surface = surface_of(solved(bar(dim, load=loads), lattice(shape, (2, 1, 1))))
    assert surface.peak.stress == pytest.approx(10)


def test_no_mean_is_taken_across_two_materials():
    regions = [{"where": {"y": [0.5, 1]}, "young": 3000.0}]
    supports = [{"where": {"x": 0}}, {"where": {"x": 2}, "displacement": [0.02, 0]}]
    surface = surface_of(solved(bar(material=LIGHT, region=regions, support=supports, load=[])))
    assert (surface.peak.stress, surface.peak.error) == pytest.approx((30, 0))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"load": [{"where": {"x": 2, "y": 0.5}, "force": [1, 0]}]}, "a load on a point"),
        (
            {"support": [{"where": {"x": 0, "y": 0}}, {"where": {"x": 0, "y": 1}}]},
            "a support on a point",
        ),
        (
            {
                "mesh": {
                    "box": [[0, 0], [2, 1]],
                    "cells": [8, 4],
                    "remove": {"x": [1, 2], "y": [0.5, 1]},
                }
            },
            "at (1, 0.5), is singular: it lies at a sharp inner corner",
        ),
        (
            {"support": [{"where": {"x": 0, "y": [0, 0.5]}}]},
            "at (0, 0.5), is singular: it lies at the edge of a clamp",
        ),
    ],
)
def test_a_singular_peak_is_named(tables, words):
    surface = surface_of(solved(bar(**tables)))
    assert surface.singular
    assert words in surface.warnings[0]


def test_a_peak_that_the_mesh_does_not_resolve_is_named():
    def judged(cells):
        mesh = {"box": [[0, 0], [2, 1]], "cells": [2 * cells, cells]}
        loads = [{"where": {"y": 1, "x": [0, 0.5]}, "pressure": 1.0}]
        return surface_of(solved(bar(mesh=mesh, load=loads)))

    coarse = judged(2)
    assert not coarse.singular
    assert "too coarse for the peak stress" in coarse.warnings[0]
    assert not judged(32).warnings
