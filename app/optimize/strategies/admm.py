"""`admm`: design, stress variables and multipliers in turn (the paper's equations 10 to 14)."""

from app.arrays import Floats, State, nest, unnest
from app.optimize.lagrangian import Lagrangian
from app.optimize.mma import Mma
from app.optimize.point import Point
from app.optimize.settings import Settings
from app.optimize.strategy import StepLimits, Strategy


class Admm(Strategy):
    """The alternating direction method of multipliers on the formulation Q1."""

    def __init__(self, start: Point, settings: Settings) -> None:
        self.lagrangian = Lagrangian(start, settings.penalty)
        self.mma = Mma(start.problem.comm, settings.asymptotes)
        self.settings = settings

    def step(self, point: Point, step_limits: StepLimits) -> Point:
        for _ in range(self.settings.inner_steps):
            functions = self.lagrangian.functions(point, one_sided=self.settings.penalty.one_sided)
            point = point.moved_to(self.mma.step(point.variables, functions, move=step_limits.move))
            self.lagrangian.minimize_alpha(point, step_limits.aim)
        self.lagrangian.update(point)
        return point

    def limit_dominates(self) -> bool:
        return self.lagrangian.limit_dominates

    def fields(self) -> dict[str, Floats]:
        return self.lagrangian.fields()

    def state(self) -> State:
        return nest("lagrangian", self.lagrangian.state()) | nest("mma", self.mma.state())

    def restore(self, state: State) -> None:
        self.lagrangian.restore(unnest("lagrangian", state))
        self.mma.restore(unnest("mma", state))


build = Admm
