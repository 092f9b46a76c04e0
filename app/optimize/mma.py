"""The method of moving asymptotes (Svanberg 1987) and its globally convergent form (2002).

Variables are distributed, and constraints are few. Every function is divided by its total slope
and every variable counts by its weight, so units, mesh size and grading do not matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, State
from app.errors import SolverError
from app.optimize.settings import Asymptotes
from app.optimize.subproblem import Subproblem
from app.parallel import Comm, reduce

_REACH = 0.9  # of the way to an asymptote
_HIGHEST_PRICE = 1e5  # with all functions at unit total slope
_FIRST_GCMMA_RHO = 0.1
_CONSERVATIVE_WITHIN = 1e-7


@dataclass(frozen=True)
class Variables:
    """This rank's variables, in arrays of one shape whose last axis runs over its cells."""

    values: Floats
    lower: Floats
    upper: Floats
    weights: Floats
    """Positive shares that sum to about 1 over all ranks."""
    ranges: Floats | None = None
    """The lengths that moves and asymptotes are relative to; by default upper − lower."""


@dataclass(frozen=True)
class Functions:
    """The objective, then the constraints g ≤ 0, at the present variables."""

    values: Floats
    gradients: Floats
    """One row for each function, shaped like the variables."""
    prices: Floats | float = np.inf
    """Svanberg's c: a constraint is broken where it costs more objective per unit than this."""
    curvature: Floats | None = None
    """The objective's second derivative by each variable, where it is known."""
    opposed: Floats | None = None
    """Where the objective is a sum of terms that pull against each other, the slope that cancels.

    Each term then gets its own asymptote. With the sum alone, every step is as long as allowed.
    """


class Mma:
    """The memory of an MMA run: its asymptotes, last step and multipliers."""

    def __init__(self, comm: Comm, asymptotes: Asymptotes | None = None) -> None:
        self._comm, self._rule = comm, asymptotes or Asymptotes()
        self._spans: Floats | None = None
        self._last_step: Floats | None = None
        self._multipliers: Floats = np.zeros(0)
        self.broke_constraint = False
        """Whether the last step chose to break a constraint."""

    def step(
        self,
        variables: Variables,
        functions: Functions,
        *,
        move: float,
        evaluate: Callable[[Floats], Floats] | None = None,
        inner_iterations: int = 5,
    ) -> Floats:
        """The next variables. Collective.

        Args:
            variables: The present variables, inside their bounds.
            functions: The values and gradients there.
            move: The longest step, as a share of each variable's range.
            evaluate: Gives the functions' values at trial variables, and makes this GCMMA: while
                a model lies under its function there, it is made more convex and solved again.
                The last call is at the variables that are returned.
            inner_iterations: How often GCMMA may solve again.
        """
        if self._spans is None:
            self._spans = np.full(variables.values.shape, self._rule.start)
        subproblem, lengths, scales = self._model(variables, functions, self._spans, move)
        first_rho = _FIRST_GCMMA_RHO if evaluate else self._rule.regularization
        rho = np.full(functions.values.size, first_rho)
        subproblem.regularize(rho)
        ceilings = np.minimum(functions.prices * scales[1:] / scales[0], _HIGHEST_PRICE)
        if self._multipliers.size != ceilings.size:
            self._multipliers = np.ones_like(ceilings)
        for remaining in range(inner_iterations, -1, -1):
            step, self._multipliers = subproblem.solve(self._multipliers, ceilings)
            trial = variables.values + lengths * step.reshape(lengths.shape)
            trial = np.clip(trial, variables.lower, variables.upper)
            if evaluate is None:
                break
            actual = evaluate(trial) / scales
            predicted, distance = subproblem.predict(step)
            under = actual > predicted + _CONSERVATIVE_WITHIN
            if not (remaining and under.any() and distance > 0):
                break
            raised = np.minimum(1.1 * (rho + (actual - predicted) / distance), 10 * rho)
            subproblem.regularize(np.where(under, raised - rho, 0))
            rho = np.where(under, raised, rho)
        self.broke_constraint = bool(np.any(self._multipliers >= ceilings))
        self._move_asymptotes(self._spans, step.reshape(lengths.shape))
        return trial

    def state(self) -> State:
        """What `restore` needs to go on exactly."""
        if self._spans is None:
            return {}
        return {
            "spans": self._spans,
            "last_step": self._last_step,
            "strained": self.broke_constraint,  # the key that stored checkpoints have
            "multipliers": self._multipliers.tolist(),
        }

    def restore(self, state: State) -> None:
        """Go on from `state`."""
        self._spans, self._last_step = state.get("spans"), state.get("last_step")
        self.broke_constraint = state.get("strained", False)
        self._multipliers = np.array(state.get("multipliers", []), dtype=float)

    def _model(
        self, variables: Variables, functions: Functions, spans: Floats, move: float
    ) -> tuple[Subproblem, Floats, Floats]:
        """The subproblem, each variable's distance to its asymptotes, and the total slopes."""
        x, lower, upper = variables.values, variables.lower, variables.upper
        ranges = upper - lower if variables.ranges is None else variables.ranges
        slopes = (functions.gradients * ranges).reshape(functions.values.size, x.size)
        totals = reduce(self._comm, np.abs(slopes).sum(axis=1))
        if not np.isfinite([totals, functions.values]).all():
            raise SolverError("The objective, a limit or one of their gradients is not finite.")
        scales = np.where(totals > 0, totals, 1.0)
        slopes *= spans.ravel()
        slopes /= scales[:, None]
        lengths = spans * ranges
        reach = np.minimum(_REACH, move / spans)
        divisor = lengths + 1e-300  # held variables have no range
        least, most = (lower - x) / divisor, (upper - x) / divisor
        box = np.maximum(least, -reach).ravel(), np.minimum(most, reach).ravel()
        stiffness = (variables.weights * spans).ravel() + 1e-100
        subproblem = Subproblem(self._comm, functions.values / scales, slopes, stiffness, box)
        if functions.curvature is not None:
            terms = functions.curvature * lengths**2 / (4 * scales[0])
            subproblem.curve(terms.reshape(1, x.size))
        if functions.opposed is not None:
            subproblem.curve((functions.opposed * lengths / scales[0]).reshape(1, x.size))
        return subproblem, lengths, scales

    def _move_asymptotes(self, spans: Floats, step: Floats) -> None:
        """Draw them in where a variable turned back, and let them out where it went on."""
        rule = self._rule
        # A step that is only rounding error has no direction; its sign differs between rank counts.
        step = np.sign(step) * (np.abs(step) > 1e-9)
        if self._last_step is not None:
            factors = np.array([rule.shrink, 1.0, rule.grow])
            turn = (step * self._last_step + 1).astype(np.intp)
            spans = np.clip(spans * factors[turn], rule.nearest, rule.farthest)
        self._spans, self._last_step = spans, step
