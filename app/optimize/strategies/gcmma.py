"""`gcmma`: the conventional formulation Q0, with GCMMA's conservative inner iterations."""

from app.arrays import Floats
from app.optimize.point import Point
from app.optimize.strategies.mma import Conventional
from app.optimize.strategy import StepLimits


class Conservative(Conventional):
    """Each step is analyzed, and repeated more cautiously if its model promised too much."""

    def step(self, point: Point, step_limits: StepLimits) -> Point:
        trial = point

        def evaluate(design: Floats) -> Floats:
            nonlocal trial
            trial = point.moved_to(design)
            return self.values(trial, step_limits.aim)

        self.mma.step(
            point.variables,
            self.functions(point, step_limits.aim),
            move=step_limits.move,
            evaluate=evaluate,
            inner_iterations=self.settings.gcmma_inner_iterations,
        )
        return trial


build = Conservative
