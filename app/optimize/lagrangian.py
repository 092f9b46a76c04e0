"""The augmented Lagrangian of equation 9, with a block of α and λ for each local limit."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, State
from app.optimize.mma import Functions
from app.optimize.point import Point
from app.optimize.problem import LocalLimit
from app.optimize.settings import Penalty
from app.parallel import total


@dataclass
class Block:
    """The terms Σ weight × (λ (α − value) + μ/2 (α − value)²) of one local limit."""

    limit: LocalLimit
    alpha: Floats
    multiplier: Floats
    """λ: zero where the limit is slack, and negative where it binds."""
    penalty: float
    """μ."""

    def slope(self, values: Floats) -> Floats:
        """The derivative by α, which is minus that by the values."""
        return self.limit.weights * (self.multiplier + self.penalty * (self.alpha - values))

    def minimize_alpha(self, values: Floats) -> None:
        """Equation 14."""
        self.alpha = np.minimum(values - self.multiplier / self.penalty, self.limit.bound)

    def update_multiplier(self, values: Floats) -> None:
        """Equation 12."""
        self.multiplier = self.multiplier + self.penalty * (self.alpha - values)


class Lagrangian:
    """The objective plus the blocks, and the growth of μ."""

    def __init__(self, start: Point, rule: Penalty) -> None:
        problem = start.problem
        self._comm, self._rule, self._updates = problem.comm, rule, 0
        self.blocks: dict[str, Block] = {}
        for limit in problem.limits:
            values = start.evaluation.values[limit.name]
            multiplier, penalty = rule.multiplier, min(rule.start, rule.cap)
            if not rule.scaled:
                count = total(self._comm, limit.weights > 0)
                multiplier = count * limit.unit / problem.objective_unit
                penalty = 0.5 * multiplier * limit.unit
            first = np.where(limit.weights > 0, multiplier, 0.0)
            self.blocks[limit.name] = Block(limit, values.copy(), first, penalty)

    def functions(self, point: Point) -> Functions:
        """The Lagrangian's gradient by the design (38), and the global constraints. Collective."""
        now = point.evaluation
        seeds = {name: -block.slope(now.values[name]) for name, block in self.blocks.items()}
        # MMA has no use for the objective's value, so the blocks' is not summed.
        return Functions(
            np.append(now.objective, now.constraints),
            np.vstack([now.gradient(1.0, seeds), *now.constraint_gradients()]),
        )

    def minimize_alpha(self, point: Point) -> None:
        """Equation 14, in every block."""
        for name, block in self.blocks.items():
            block.minimize_alpha(point.evaluation.values[name])

    def update(self, point: Point) -> None:
        """End an iteration: update λ, and let μ grow."""
        self._updates += 1
        for name, block in self.blocks.items():
            block.update_multiplier(point.evaluation.values[name])
            if self._updates % self._rule.interval == 0:
                block.penalty = min(block.penalty * self._rule.growth, self._rule.cap)

    def price(self) -> float:
        """The weighted sum of −λ. Collective."""
        blocks = self.blocks.values()
        return -total(self._comm, [np.vdot(one.limit.weights, one.multiplier) for one in blocks])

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
        return state

    def restore(self, state: State) -> None:
        """Go on from `state`."""
        self._updates = state["updates"]
        for name, block in self.blocks.items():
            block.alpha = state[f"{name}/alpha"]
            block.multiplier = state[f"{name}/multiplier"]
            block.penalty = state[f"{name}/penalty"]
