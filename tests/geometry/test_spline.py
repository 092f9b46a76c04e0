"""The compiled spline against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage

from app.geometry import spline


@pytest.mark.parametrize("shape", [(7, 5), (6, 1, 9), (4, 8, 5)])
def test_it_agrees_with_scipy_inside_and_outside_the_lattice(shape):
    random = np.random.default_rng(0)
    coefficients = np.asfortranarray(random.random(shape))
    places = random.uniform(-4, np.add(shape, 4), (3000, len(shape)))
    places[:500] = places[:500].round()
    wanted = ndimage.map_coordinates(coefficients, places.T, mode="nearest", prefilter=False)
    assert spline.spline_values(coefficients, places) == pytest.approx(wanted, abs=1e-13)


@pytest.mark.parametrize("shape", [(7, 5), (2, 1), (6, 1, 9), (4, 8, 5)])
def test_an_average_is_the_spline_at_the_lattice_points(shape):
    coefficients = np.asfortranarray(np.random.default_rng(0).random(shape))
    wanted = spline.spline_values(coefficients, np.argwhere(coefficients) * 1.0).reshape(shape)
    assert spline.averaged(coefficients, 1 / 6) == pytest.approx(wanted, abs=1e-13)
