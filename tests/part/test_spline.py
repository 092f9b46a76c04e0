"""The compiled spline against SciPy's."""

import numpy as np
import pytest

from app.part import spline


@pytest.mark.parametrize("shape", [(7, 5), (6, 1, 9), (4, 8, 5)])
def test_it_agrees_with_scipy_inside_and_outside_the_lattice(shape, monkeypatch):
    random = np.random.default_rng(0)
    coefficients = np.asfortranarray(random.random(shape))
    places = random.uniform(-4, np.add(shape, 4), (3000, len(shape)))
    places[:500] = places[:500].round()
    assert spline._kernels(len(shape)) is not None
    compiled = spline.spline_values(coefficients, places)
    monkeypatch.setattr(spline, "_kernels", lambda _: None)
    assert compiled == pytest.approx(spline.spline_values(coefficients, places), abs=1e-13)


@pytest.mark.parametrize("shape", [(7, 5), (2, 1), (6, 1, 9), (4, 8, 5)])
def test_an_average_is_the_spline_at_the_lattice_points(shape, monkeypatch):
    coefficients = np.asfortranarray(np.random.default_rng(0).random(shape))
    wanted = spline.spline_values(coefficients, np.argwhere(coefficients) * 1.0).reshape(shape)
    assert spline.averaged(coefficients, 1 / 6) == pytest.approx(wanted, abs=1e-13)
    monkeypatch.setattr(spline, "_kernels", lambda _: None)
    assert spline.averaged(coefficients, 1 / 6) == pytest.approx(wanted, abs=1e-13)
