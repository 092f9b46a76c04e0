"""`mma`: the conventional formulation Q0, with one aggregated constraint for each local limit."""

import numpy as np

from app.arrays import Floats, State, nest, unnest
from app.optimize.aggregate import PMean
from app.optimize.mma import Functions, Mma
from app.optimize.point import Point
from app.optimize.settings import Settings
from app.optimize.strategy import StepLimits, Strategy


class Conventional(Strategy):
    """MMA on p-means that are rescaled to the true maximum as the run goes (Le et al. 2010)."""

    def __init__(self, start: Point, settings: Settings) -> None:
        self.settings = settings
        self.mma = Mma(start.problem.comm, settings.asymptotes)
        self._exponent = settings.aggregation.exponent
        self._budget = settings.aggregation.budget.start
        self._scales = {limit.name: 1.0 for limit in start.problem.limits}
        if settings.aggregation.damping:
            self._scales = {name: m.peak / m.value for name, m in self._means(start).items()}

    def step(self, point: Point, step_limits: StepLimits) -> Point:
        functions = self.functions(point, step_limits.aim)
        return point.moved_to(self.mma.step(point.variables, functions, move=step_limits.move))

    def functions(self, point: Point, aim: float) -> Functions:
        """Raise p, rescale the p-means, and give the objective and all constraints. Collective."""
        rule = self.settings.aggregation
        self._exponent = min(self._exponent * rule.growth, rule.cap)
        now, means = point.evaluation, self._means(point)
        gradients = [now.gradient(1.0, {}), *now.constraint_gradients()]
        for name, mean in means.items():
            gap = mean.peak / mean.value - self._scales[name]
            self._scales[name] += rule.damping * gap
            gradients.append(now.gradient(0.0, {name: mean.seeds(self._scales[name])}))
        if self.mma.broke_constraint:
            self._budget = rule.budget.grown(self._budget)
        # Without a budget, a gray design that is far over a limit would ignore the objective.
        prices = [self._budget * now.objective / max(mean.peak, 1) for mean in means.values()]
        values = self._values(point, means, aim)
        return Functions(values, np.array(gradients), np.append(now.constraints + np.inf, prices))

    def values(self, point: Point, aim: float) -> Floats:
        """The values of `functions` at another point, at the same scales. Collective."""
        return self._values(point, self._means(point), aim)

    def limit_dominates(self) -> bool:
        return self.mma.broke_constraint and self._budget > self.settings.aggregation.budget.large

    def state(self) -> State:
        own = {"exponent": self._exponent, "budget": self._budget, "scales": dict(self._scales)}
        return own | nest("mma", self.mma.state())

    def restore(self, state: State) -> None:
        self._exponent, self._scales = state["exponent"], dict(state["scales"])
        self._budget = state["budget"]
        self.mma.restore(unnest("mma", state))

    def _means(self, point: Point) -> dict[str, PMean]:
        comm, values = point.problem.comm, point.evaluation.values
        return {
            limit.name: PMean(comm, limit, values[limit.name], self._exponent)
            for limit in point.problem.limits
        }

    def _values(self, point: Point, means: dict[str, PMean], aim: float) -> Floats:
        aggregated = [self._scales[name] * mean.value - aim for name, mean in means.items()]
        return np.array([point.evaluation.objective, *point.evaluation.constraints, *aggregated])


build = Conventional
