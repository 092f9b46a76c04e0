"""`mma`: the conventional formulation Q0, with one aggregated constraint for each local limit."""

import numpy as np

from app.arrays import Floats, State, nest, unnest
from app.optimize.aggregate import PMean
from app.optimize.mma import Functions, Mma
from app.optimize.point import Point
from app.optimize.settings import Settings
from app.optimize.strategy import Strategy

_GLOBAL_PRIORITY = 100.0  # while the stress is out of reach, the volume limit still holds


class Conventional(Strategy):
    """MMA on p-means that are rescaled to the true maximum as the run goes (Le et al. 2010)."""

    def __init__(self, start: Point, settings: Settings) -> None:
        self.settings = settings
        self.mma = Mma(start.problem.comm, settings.asymptotes)
        self._scales = {limit.name: 1.0 for limit in start.problem.limits}
        if settings.aggregation.damping:
            self._scales = {name: m.peak / m.value for name, m in self._means(start).items()}

    def step(self, point: Point, move: float) -> Point:
        return point.moved_to(self.mma.step(point.variables, self.functions(point), move=move))

    def functions(self, point: Point) -> Functions:
        """Rescale the p-means, and give the objective and all constraints. Collective."""
        now, means = point.evaluation, self._means(point)
        gradients = [now.gradient(1.0, {}), *now.constraint_gradients()]
        for name, mean in means.items():
            gap = mean.peak / mean.value - self._scales[name]
            self._scales[name] += self.settings.aggregation.damping * gap
            gradients.append(now.gradient(0.0, {name: mean.seeds(self._scales[name])}))
        priorities = np.repeat([_GLOBAL_PRIORITY, 1.0], [len(now.constraints), len(means)])
        return Functions(self._values(point, means), np.array(gradients), priorities)

    def values(self, point: Point) -> Floats:
        """The values of `functions` at another point, at the same scales. Collective."""
        return self._values(point, self._means(point))

    def price(self) -> float:
        multipliers = self.mma.multipliers
        return float(multipliers[multipliers.size - len(self._scales) :].sum())

    def widen(self, span: float) -> None:
        self.mma.widen(span)

    def state(self) -> State:
        return {"scales": dict(self._scales)} | nest("mma", self.mma.state())

    def restore(self, state: State) -> None:
        self._scales = dict(state["scales"])
        self.mma.restore(unnest("mma", state))

    def _means(self, point: Point) -> dict[str, PMean]:
        comm, values = point.problem.comm, point.evaluation.values
        exponent = self.settings.aggregation.exponent
        return {
            limit.name: PMean(comm, limit, values[limit.name], exponent)
            for limit in point.problem.limits
        }

    def _values(self, point: Point, means: dict[str, PMean]) -> Floats:
        aggregated = [self._scales[name] * mean.value - 1 for name, mean in means.items()]
        return np.array([point.evaluation.objective, *point.evaluation.constraints, *aggregated])


build = Conventional
