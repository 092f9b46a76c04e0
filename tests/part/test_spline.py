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
