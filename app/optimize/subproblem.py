"""MMA's convex, separable model of a problem around one design, and its minimum.

The asymptotes lie a distance s on either side of x. In t = (step in x) / s, Svanberg's terms
p / (U − x) + q / (x − L) are p t / (1 − t) − q t / (1 + t) plus a constant, which has no
cancellation however short the step.
"""

import numpy as np

from app.arrays import Floats
from app.optimize.dual import DualPoint, maximize
from app.parallel import Comm, reduce

_BOTH_SIDES = 1e-3  # Svanberg's share of each slope that goes to the other asymptote
_RUN = 8192  # variables at a time, so that the temporaries stay in the cache


class Subproblem:
    """The model of the objective (row 0) and the constraints, each scaled to unit total slope.

    Args:
        comm: The ranks that share the variables.
        values: The functions at t = 0.
        slopes: Their derivatives by t, one row each.
        stiffness: What a unit of `regularize` adds to each variable's p and q.
        box: The least and the largest t of each variable.
    """

    def __init__(
        self,
        comm: Comm,
        values: Floats,
        slopes: Floats,
        stiffness: Floats,
        box: tuple[Floats, Floats],
    ) -> None:
        self._comm, self._values, self._stiffness, self._box = comm, values, stiffness, box
        self._p = np.maximum(slopes, 0) + _BOTH_SIDES * np.abs(slopes)
        self._q = self._p - slopes
        self._step = np.zeros_like(stiffness)

    def regularize(self, amounts: Floats) -> None:
        """Make each function's model more convex, by Svanberg's ρ."""
        self.curve(amounts[:, None] * self._stiffness)

    def curve(self, terms: Floats) -> None:
        """Add 2 × terms × t² / (1 − t²) to the first rows of the model."""
        self._p[: len(terms)] += terms
        self._q[: len(terms)] += terms

    def solve(self, guess: Floats, ceilings: Floats) -> tuple[Floats, Floats]:
        """The minimizing t and the constraints' multipliers. Collective.

        A constraint that cannot be met is broken at the price of its ceiling.
        """
        multipliers = maximize(self._dual, guess, ceilings)
        return self._step, multipliers

    def predict(self, step: Floats) -> tuple[Floats, float]:
        """Each function's model at `step`, and what a unit of ρ adds there. Collective."""
        right, left = step / (1 - step), step / (1 + step)
        local = [*(self._p @ right - self._q @ left), self._stiffness @ (right - left)]
        sums = reduce(self._comm, local)
        return self._values + sums[:-1], float(sums[-1])

    def _dual(self, multipliers: Floats) -> DualPoint:
        """The dual function with two derivatives, in one reduction. Keeps the minimizing t."""
        shares, self._step = np.concatenate(([1.0], multipliers)), np.empty_like(self._step)
        starts = range(0, max(len(self._step), 1), _RUN)
        terms = [self._terms(shares, slice(start, start + _RUN)) for start in starts]
        changes, curvature = np.split(reduce(self._comm, np.sum(terms, axis=0)), [shares.size])
        gradient = self._values[1:] + changes[1:]
        return DualPoint(
            multipliers,
            float(changes[0] + multipliers @ gradient),
            gradient,
            curvature.reshape(multipliers.size, multipliers.size),
        )

    def _terms(self, shares: Floats, run: slice) -> Floats:
        """Set t in a run of variables. Give their terms of each model and of the curvature."""
        ps, qs = self._p[:, run], self._q[:, run]
        p, q = shares @ ps, shares @ qs
        root_p, root_q = np.sqrt(p), np.sqrt(q)
        free = (root_q - root_p) / (root_q + root_p)
        step = np.minimum(
            np.maximum(free, self._box[0][run]), self._box[1][run], out=self._step[run]
        )
        right, left = 1 / (1 - step), 1 / (1 + step)
        changes = ps @ (step * right) - qs @ (step * left)
        right2, left2 = right * right, left * left
        slopes = ps[1:] * right2 - qs[1:] * left2
        give = (step == free) / (p * right2 * right + q * left2 * left)
        return np.append(changes, 0.5 * (slopes * give) @ slopes.T)
