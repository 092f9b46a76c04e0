"""How a cell's properties follow its density. Each law returns a value and its derivative."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats

type Law = Callable[[Floats], tuple[Floats, Floats]]

VOID_STIFFNESS = 1e-9
"""The stiffness of the void over that of the solid, Emin / E0."""
_WEIGHTLESS = 0.1
_MODELESS = 0.2


def stiffness(density: Floats) -> tuple[Floats, Floats]:
    """SIMP with the exponent 3 (equation 8)."""
    square = (1 - VOID_STIFFNESS) * density * density
    return VOID_STIFFNESS + square * density, 3 * square


def relaxation(density: Floats) -> tuple[Floats, Floats]:
    """The factor ρ^0.5 on stress (equation 34). Its infinite slope at zero is capped."""
    root = np.sqrt(density)
    return root, 0.5 / np.maximum(root, 1e-4)


def weight(density: Floats) -> tuple[Floats, Floats]:
    """About ρ, but like ρ³ near zero: otherwise the void would sag without bound."""
    square, knee = density * density, _WEIGHTLESS**2
    factor = (1 + knee) * square / (square + knee)
    return factor * density, factor * (square + 3 * knee) / (square + knee)


def inertia(density: Floats) -> tuple[Floats, Floats]:
    """The mass in vibration: about ρ, but like ρ⁵ near zero, or the void would have low modes."""
    return _faded(density, 1)


def stress_stiffness(density: Floats) -> tuple[Floats, Floats]:
    """The factor on Kσ: about ρ³, but like ρ⁷ near zero, or the void would buckle."""
    return _faded(density, 3)


def _faded(density: Floats, power: int) -> tuple[Floats, Floats]:
    fourth, knee = (density * density) ** 2, _MODELESS**4
    factor = (1 + knee) * fourth / (fourth + knee) * density ** (power - 1)
    return factor * density, factor * (power + 4 * knee / (fourth + knee))
