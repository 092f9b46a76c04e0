"""The augmented Lagrangian of equation 9, with a block of α and λ for each local limit."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, State
from app.optimize.mma import Functions
from app.optimize.point import Point
from app.optimize.problem import LocalLimit
from app.optimize.settings import Penalty
from app.parallel import Comm, reduce, total

_LEVEL_STEPS = 20


@dataclass
class Block:
    """The terms Σ weight × (λ (α − value) + μ/2 (α − value)²) of one local limit."""

    limit: LocalLimit
    rule: Penalty
    alpha: Floats
    multiplier: Floats
    """λ: zero where the limit is slack, and negative where it binds."""
    penalty: float
    """The penalty μ."""
    budget: float
    """The present cap on `price`."""

    def penalties(self) -> Floats:
        """Each cell's own μ."""
        return self.penalty + self.rule.stiffening * np.abs(self.multiplier)

    def slope(self, values: Floats) -> Floats:
        """The derivative by α, which is minus that by the values."""
        return self.limit.weights * (self.multiplier + self._pull(values))

    def minimize_alpha(self, values: Floats, aim: float) -> None:
        """Minimize over α with the design held (equation 14)."""
        self.alpha = np.minimum(values - self.multiplier / self.penalties(), aim * self.limit.bound)

    def update_multiplier(self, values: Floats) -> None:
        """Update λ (equation 12)."""
        self.multiplier = self.multiplier + self.rule.dual_step * self._pull(values)

    def price(self, comm: Comm) -> float:
        """Σ weight × |λ|: the objective's relative fall per relative rise of the limit."""
        return total(comm, self.limit.weights * np.abs(self.multiplier))

    def keep_to_budget(self, comm: Comm) -> None:
        """Cut the strongest multipliers down to one level, so that the price is the budget.

        To scale them all would let one hopeless spot take every other cell's multiplier.
        """
        sizes, weights = np.abs(self.multiplier), self.limit.weights
        level = self.budget / len(weights)
        for _ in range(_LEVEL_STEPS):  # Newton's method, from below
            sums = [np.vdot(weights, np.minimum(sizes, level)), np.vdot(weights, sizes > level)]
            price, slope = reduce(comm, sums)
            if price >= 0.999 * self.budget or slope == 0:
                break
            level += (self.budget - price) / slope
        self.multiplier = np.clip(self.multiplier, -level, level)
        self.budget = self.rule.budget.grown(self.budget)

    def _pull(self, values: Floats) -> Floats:
        return self.penalties() * np.clip(self.alpha - values, -self.rule.reach, self.rule.reach)


class Lagrangian:
    """The objective plus the blocks, and the growth of μ.

    Attributes:
        blocks: One for each local limit, by its name.
        limit_dominates: Whether the last update held a block to a budget that is already large.
    """

    def __init__(self, start: Point, rule: Penalty) -> None:
        problem = start.problem
        self._comm, self._rule, self._updates = problem.comm, rule, 0
        self.blocks: dict[str, Block] = {}
        self.limit_dominates = False
        for limit in problem.limits:
            values, units = start.evaluation.values[limit.name], (1.0, 1.0)
            if not rule.scaled:
                unit = total(self._comm, limit.weights > 0) * limit.unit / problem.objective_unit
                units = (unit, unit * limit.unit)
            first = np.where(limit.weights > 0, rule.multiplier * units[0], 0.0)
            penalty = min(rule.start * units[1], rule.cap)
            self.blocks[limit.name] = Block(
                limit, rule, values.copy(), first, penalty, rule.budget.start
            )

    def functions(self, point: Point, *, one_sided: bool = False) -> Functions:
        """The Lagrangian's gradient by the design (38), and the global constraints. Collective.

        With `one_sided`, the tie is value ≤ α, so a term that would raise its value is left out.
        """
        now = point.evaluation
        seeds = {name: -block.slope(now.values[name]) for name, block in self.blocks.items()}
        if one_sided:
            seeds = {name: np.maximum(seed, 0.0, out=seed) for name, seed in seeds.items()}
        scale = 1 / abs(now.objective) if self._rule.scaled and now.objective else 1.0
        gradient, opposed = now.gradient(scale, seeds), None
        if point.problem.minimize == "volume":  # a volume limit does this for compliance
            own = now.gradient(scale, {})
            opposed = (np.abs(own) + np.abs(gradient - own) - np.abs(gradient)) / 2
        # MMA has no use for the objective's value, so the blocks' is not summed.
        return Functions(
            np.append(scale * now.objective, now.constraints),
            np.vstack([gradient, *now.constraint_gradients()]),
            opposed=opposed,
        )

    def minimize_alpha(self, point: Point, aim: float) -> None:
        """Equation 14 in every block, with that share of the bounds."""
        for name, block in self.blocks.items():
            block.minimize_alpha(point.evaluation.values[name], aim)

    def update(self, point: Point) -> None:
        """End an iteration: update λ, and let μ grow. Collective."""
        self._updates, self.limit_dominates = self._updates + 1, False
        for name, block in self.blocks.items():
            block.update_multiplier(point.evaluation.values[name])
            if block.price(self._comm) > block.budget:
                block.keep_to_budget(self._comm)
                self.limit_dominates |= block.budget > self._rule.budget.large
            if self._updates % self._rule.interval == 0:
                block.penalty = min(block.penalty * self._rule.growth, self._rule.cap)

    def fields(self) -> dict[str, Floats]:
        """Each cell's largest α and strongest λ over the load cases, in scaled units.

        The first limit's are `alpha` and `multiplier`; a further one's end in `_` and its name.
        """
        fields = {}
        for index, (name, block) in enumerate(self.blocks.items()):
            suffix = f"_{name}" if index else ""
            fields[f"alpha{suffix}"] = block.alpha.max(axis=0)
            fields[f"multiplier{suffix}"] = block.multiplier.min(axis=0)
        return fields

    def state(self) -> State:
        """What `restore` needs to go on exactly."""
        state: State = {"updates": self._updates}
        for name, block in self.blocks.items():
            state[f"{name}/alpha"] = block.alpha
            state[f"{name}/multiplier"] = block.multiplier
            state[f"{name}/penalty"] = block.penalty
            state[f"{name}/budget"] = block.budget
        return state

    def restore(self, state: State) -> None:
        """Go on from `state`."""
        self._updates = state["updates"]
        for name, block in self.blocks.items():
            block.alpha = state[f"{name}/alpha"]
            block.multiplier = state[f"{name}/multiplier"]
            block.penalty = state[f"{name}/penalty"]
            block.budget = state[f"{name}/budget"]
