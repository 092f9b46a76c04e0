"""One step under many linearized limits, by the paper's splitting with a multiplier per point.

With α eliminated by equation 14, the augmented Lagrangian of the limits g + J v ≤ 0 is

    cᵀv + ½ vᵀ P v + Σ w max(0, λ + μ (g + J v))² / 2μ.

A product with J or Jᵀ may cost a solve, so each is put to its best use: the products of all
search directions are kept, and the Lagrangian is minimized over their whole span. Serial.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import diags_array

from app.arrays import Floats, sparse_inverse

_NEWTON_STEPS = 4
_NEAR = 0.04
"""A limit's distance from binding at which it counts half in a search direction."""
_FIRMER = 4.0
_UPDATE_EVERY = 4
"""Directions between two updates of the multipliers."""


@dataclass
class Limits:
    """Limits g + J v ≤ 0 of one kind. `minimize` updates their multipliers."""

    values: Floats
    weights: Floats
    penalty: Floats | float
    multipliers: Floats
    change: Callable[[Floats], Floats]
    """The product J v of the Jacobian and a step."""
    pull_back: Callable[[Floats], Floats]
    """The product Jᵀ y of its transpose and some weights."""
    curvature: Callable[[Floats], Any] | None = None
    """A sparse matrix that is roughly Jᵀ diag(s) J. It only speeds up the search."""
    largest_multiplier: Floats | float = np.inf
    rows: Floats | None = None
    """J itself, if it has only a few rows. They shape the directions in place of `curvature`."""
    firm: bool = False
    """Whether the penalty rises wherever the step itself breaks a limit."""
    moved: Floats = field(default_factory=lambda: np.zeros(0))
    """J v for the step that `minimize` has found."""

    def cost(self, values: Floats, share: float = 1.0) -> float:
        """Their term of the Lagrangian at these values, with that share of the penalty."""
        penalty = share * self.penalty
        forces = np.maximum(self.multipliers + penalty * values, 0.0)
        return float(self.weights @ ((forces**2 - self.multipliers**2) / (2 * penalty)))

    def rise(self, values: Floats, length: float, share: float) -> float:
        """That of the `cost` from these values, over that length of the step that was found."""
        return self.cost(values + length * self.moved, share) - self.cost(values, share)

    def through(self, matrix: Any) -> "Limits":
        """The same limits on other variables, which that matrix takes to these."""
        curvature = self.curvature
        return replace(
            self,
            change=lambda step: self.change(matrix @ step),
            pull_back=lambda weights: self.pull_back(weights) @ matrix,
            curvature=curvature and (lambda stiffness: matrix.T @ curvature(stiffness) @ matrix),
            rows=None if self.rows is None else self.rows @ matrix,
        )

    @classmethod
    def of_rows(cls, values: Floats, rows: Floats, weights: Floats, penalty: float) -> Self:
        """A few limits whose Jacobian is dense."""
        return cls(values, weights, penalty, np.zeros(len(values)), rows.dot, rows.T.dot, rows=rows)

    @classmethod
    def of_matrix(cls, values: Floats, jacobian: Any, weights: Floats, penalty: float) -> Self:
        """Limits whose Jacobian is a sparse matrix."""

        def curvature(stiffness: Floats) -> Any:
            rows = jacobian[stiffness > 0]
            return rows.T @ diags_array(stiffness[stiffness > 0]) @ rows

        zero = np.zeros(len(values))
        return cls(
            values, weights, penalty, zero, jacobian.dot, jacobian.T.dot, curvature, firm=True
        )


def minimize(
    slope: Floats,
    metric: Any,
    limits: Sequence[Limits],
    *,
    directions: int,
    box: tuple[Floats, Floats] | None = None,
    tie: Any = None,
) -> Floats:
    """The step v.

    Args:
        slope: c.
        metric: P, sparse and positive definite.
        limits: What the step must keep to.
        directions: How many search directions to make.
        box: Bounds on v that are among the limits. Directions that respect them lead further.
        tie: A sparse matrix that projects a step onto those that are allowed.
    """
    ends = np.cumsum([len(one.values) for one in limits])[:-1]
    values, weights, penalties, multipliers, largest, firm = (
        np.concatenate([np.broadcast_to(getattr(one, name), one.values.shape) for one in limits])
        for name in ("values", "weights", "penalty", "multipliers", "largest_multiplier", "firm")
    )
    basis, changes = np.zeros((directions, len(slope))), np.zeros((directions, len(values)))
    amounts: Floats = np.zeros(0)
    step, now = np.zeros(len(slope)), values
    solve: Any = None
    for count in range(1, directions + 1):
        forces = np.maximum(multipliers + penalties * now, 0.0)
        gradient, hessian, dense = slope + metric @ step, metric, [np.zeros((0, len(slope)))]
        renew = count <= 3 or count % _UPDATE_EVERY == 1
        # A limit that is about to bind shapes the direction too, or it would cut the step short.
        nearness = 1 / (1 + (np.minimum(now + multipliers / penalties, 0.0) / _NEAR) ** 2)
        pulls, stiffness = weights * forces, weights * penalties * nearness * (nearness > 0.003)
        for one, pull, stiff in zip(
            limits, np.split(pulls, ends), np.split(stiffness, ends), strict=True
        ):
            if pull.any():
                gradient = gradient + one.pull_back(pull)
            if renew and one.curvature and stiff.any():
                hessian = hessian + one.curvature(stiff)
            if renew and one.rows is not None:
                rows = (np.sqrt(stiff)[:, None] * one.rows)[stiff > 0]
                dense.append(rows if tie is None else rows @ tie)
        solve = _inverse(hessian, np.vstack(dense)) if renew else solve
        direction = -solve(gradient if tie is None else tie.T @ gradient)
        if box is not None:
            direction = np.clip(direction, (box[0] - step).clip(max=0), (box[1] - step).clip(min=0))
        direction = _beyond(direction if tie is None else tie @ direction, basis, metric)
        if direction is None:
            break
        basis[count - 1] = direction
        changes[count - 1] = np.concatenate([one.change(direction) for one in limits])
        amounts = _best_amounts(
            np.append(amounts, 0.0),
            basis[:count] @ slope,
            changes[:count],
            values + multipliers / penalties,
            weights * penalties,
        )
        step, now = amounts @ basis[:count], values + amounts @ changes[:count]
        if count % _UPDATE_EVERY == 0 or count == directions:
            multipliers = np.clip(multipliers + penalties * now, 0.0, largest)
            penalties = penalties * np.where(firm & (now > values.clip(0) + _NEAR), _FIRMER, 1.0)
    found = zip(limits, np.split(multipliers, ends), np.split(now - values, ends), strict=True)
    for one, own, moved in found:
        one.multipliers, one.moved = own, moved
    return step


def _inverse(matrix: Any, rows: Floats) -> Callable[[Floats], Floats]:
    """That of the sparse matrix + rowsᵀ rows, by Woodbury's formula."""
    solve = sparse_inverse(matrix)
    if not len(rows):
        return solve
    solved = solve(rows.T)
    coupling = np.linalg.solve(np.eye(len(rows)) + rows @ solved, solved.T)
    return lambda load: solve(load) - solved @ (coupling @ load)


def _beyond(direction: Floats, basis: Floats, metric: Any) -> Floats | None:
    """The direction's part that is orthogonal to the basis, at length 1; None if it has none."""
    whole = np.sqrt(direction @ (metric @ direction))
    for _ in range(2):
        direction = direction - (basis @ (metric @ direction)) @ basis
    length = np.sqrt(direction @ (metric @ direction))
    return direction / length if length > 1e-7 * whole else None


def _best_amounts(
    amounts: Floats, slope: Floats, changes: Floats, shifted: Floats, stiffness: Floats
) -> Floats:
    """Minimize slope · a + ½ |a|² + ½ Σ stiffness max(0, shifted + a changes)² over a."""
    now = shifted + amounts @ changes
    for _ in range(_NEWTON_STEPS):
        active = np.flatnonzero(now > 0)
        rows = changes[:, active]
        pulled = rows * stiffness[active]
        gradient = slope + amounts + pulled @ now[active]
        newton = -np.linalg.solve(pulled @ rows.T + np.eye(len(amounts)), gradient)
        change = newton @ changes
        length = _line_minimum(
            float((slope + amounts) @ newton), float(newton @ newton), now, change, stiffness
        )
        amounts, now = amounts + length * newton, now + length * change
        if length > 0.99:
            break
    return amounts


def _line_minimum(
    slope: float, curvature: float, now: Floats, change: Floats, stiffness: Floats
) -> float:
    """Where the same sum is least between no step and a whole one, by bisection of its slope."""
    near = np.flatnonzero(np.maximum(now, now + change) > 0)
    now, change, pulled = now[near], change[near], (stiffness * change)[near]
    low, high = 0.0, 1.0
    for _ in range(14):
        middle = (low + high) / 2
        rising = slope + middle * curvature + pulled @ np.maximum(now + middle * change, 0.0) > 0
        low, high = (low, middle) if rising else (middle, high)
    return (low + high) / 2
