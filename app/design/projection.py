"""The smoothed Heaviside projection."""

import numpy as np

from app.arrays import Floats


def project(level: Floats, sharpness: float, threshold: float = 0.5) -> tuple[Floats, Floats]:
    """Equation 33 with β = `sharpness` and η = `threshold`, and its derivative. β = 0 is none."""
    if sharpness == 0:
        return np.clip(level, 0.0, 1.0), np.ones_like(level)
    below, above = np.tanh(sharpness * threshold), np.tanh(sharpness * (1 - threshold))
    step = np.tanh(sharpness * (level - threshold))
    density = np.clip((below + step) / (below + above), 0.0, 1.0)
    return density, sharpness * (1 - step * step) / (below + above)
