"""`simultaneous`: MMA on Q1, over the design and the stress variables together."""

import numpy as np

from app.arrays import Floats
from app.optimize.mma import Functions, Variables
from app.optimize.point import Point
from app.optimize.strategies.admm import Admm
from app.optimize.strategy import StepLimits


class Simultaneous(Admm):
    """ADMM's Lagrangian and multiplier update, but α takes MMA steps in place of equation 14."""

    def step(self, point: Point, step_limits: StepLimits) -> Point:
        for _ in range(self.settings.inner_steps):
            variables = self._variables(point, step_limits.aim)
            rows = self.mma.step(variables, self._functions(point), move=step_limits.move)
            point, rows = point.moved_to(rows[0]), rows[1:]
            for block in self.lagrangian.blocks.values():
                block.alpha, rows = np.split(rows, [len(block.alpha)])
        self.lagrangian.update(point)
        return point

    def _variables(self, point: Point, aim: float) -> Variables:
        """The design in the first row, then each block's α."""
        problem = point.problem
        rows: list[tuple[Floats, ...]] = [
            (
                point.design,
                problem.lower,
                problem.upper,
                problem.weights,
                problem.upper - problem.lower,
            )
        ]
        for block in self.lagrangian.blocks.values():
            limit = block.limit
            upper = aim * limit.bound
            block.alpha = np.clip(block.alpha, 0, upper)
            # Unscaled, α moves as far in the case's units as a density does.
            ranges = 1.0 if self.settings.penalty.scaled else 1 / limit.unit
            zeros = np.zeros_like(block.alpha)
            rows.append((block.alpha, zeros, zeros + upper, limit.weights, zeros + ranges))
        return Variables(*(np.vstack(column) for column in zip(*rows, strict=True)))

    def _functions(self, point: Point) -> Functions:
        """The Lagrangian and the global constraints, with gradients shaped like the variables."""
        of_design, blocks = self.lagrangian.functions(point), self.lagrangian.blocks
        slopes = [block.slope(point.evaluation.values[name]) for name, block in blocks.items()]
        objective = np.vstack([of_design.gradients[0], *slopes])
        gradients = np.zeros((len(of_design.values), *objective.shape))
        gradients[:, 0], gradients[0] = of_design.gradients, objective
        curvatures = [block.penalties() * block.limit.weights for block in blocks.values()]
        curvature = np.vstack([np.zeros_like(point.design), *curvatures])
        opposed = np.zeros_like(objective)
        if of_design.opposed is not None:
            opposed[0] = of_design.opposed
        return Functions(of_design.values, gradients, curvature=curvature, opposed=opposed)


build = Simultaneous
