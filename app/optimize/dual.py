"""Newton's method for the dual of MMA's subproblem: a few multipliers, each in a range."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.arrays import Floats

_TOLERANCE = 1e-11  # on constraints of unit total slope; tight, so that rank counts agree
_NEWTON_STEPS = 50
_LINE_STEPS = 60


class DualPoint(NamedTuple):
    """The concave dual function at one set of multipliers."""

    multipliers: Floats
    value: float
    gradient: Floats
    curvature: Floats
    """Minus the Hessian. It is singular where few variables are off their bounds."""


type Dual = Callable[[Floats], DualPoint]


def maximize(dual: Dual, guess: Floats, ceilings: Floats) -> Floats:
    """The multipliers in [0, ceilings] that maximize `dual`, whose last call is at them."""
    point = dual(np.clip(guess, 0, ceilings))
    for _ in range(_NEWTON_STEPS):
        direction = _direction(point, ceilings)
        if direction is None:
            break
        before, point = point, _line_search(dual, point, direction, ceilings)
        if np.allclose(before.multipliers, point.multipliers, rtol=1e-14, atol=0):
            break
    return point.multipliers


def _direction(point: DualPoint, ceilings: Floats) -> Floats | None:
    """Newton's direction in the multipliers that are free to move, or None at the maximum."""
    multipliers, _, gradient, curvature = point

    def blocked(way: Floats) -> np.ndarray:
        return np.where(way > 0, multipliers >= ceilings, multipliers <= 0)

    free = ~blocked(gradient)
    if np.abs(gradient[free]).max(initial=0) <= _TOLERANCE:
        return None
    # The damping bounds the step where the dual is flat, and vanishes at the maximum.
    damping = 0.1 * np.abs(gradient[free]).max() / (1 + multipliers) + 1e-13 * curvature.diagonal()
    matrix = curvature + np.diag(damping)
    while True:
        direction = np.zeros_like(gradient)
        direction[free] = np.linalg.solve(matrix[np.ix_(free, free)], gradient[free])
        outward = free & blocked(direction)
        if not outward.any():
            return direction
        free &= ~outward


def _line_search(dual: Dual, start: DualPoint, direction: Floats, ceilings: Floats) -> DualPoint:
    """Go along `direction` until the slope has halved, or a multiplier is at an end."""
    ends = np.where(direction > 0, ceilings, 0.0)
    reach = np.full_like(direction, np.inf)
    np.divide(ends - start.multipliers, direction, out=reach, where=direction != 0)
    longest, first = float(reach.min()), float(start.gradient @ direction)
    short, long, length = 0.0, np.inf, min(1.0, longest)
    for _ in range(_LINE_STEPS):
        point = dual(np.where(length >= reach, ends, start.multipliers + length * direction))
        slope = float(point.gradient @ direction)
        rose = slope >= -0.01 * first or point.value >= start.value
        if (abs(slope) <= 0.5 * first and rose) or (slope >= 0 and length >= longest):
            break
        short, long = (length, long) if slope > 0 else (short, length)
        bend = float(direction @ point.curvature @ direction)
        newton = length + slope / bend if bend > 0 else np.inf
        margin = 0.05 * (long - short)
        if long == np.inf:
            length = min(max(newton, 1.5 * length), 10 * length, longest)
        else:
            length = newton if short + margin < newton < long - margin else (short + long) / 2
    return point
