"""`admm`: design, stress variables and multipliers in turn (the paper's equations 10 to 14)."""

from app.arrays import Floats, State, nest, unnest
from app.optimize.lagrangian import Lagrangian
from app.optimize.mma import Mma
from app.optimize.point import Point
from app.optimize.settings import Settings
from app.optimize.strategy import Pace, Strategy


class Admm(Strategy):
    """The alternating direction method of multipliers on the formulation Q1."""

    def __init__(self, start: Point, settings: Settings) -> None:
        self.lagrangian = Lagrangian(start, settings.penalty)
        self.mma = Mma(start.problem.comm, settings.asymptotes)
        self.settings = settings

    def step(self, point: Point, pace: Pace) -> Point:
        for _ in range(self.settings.inner_steps):
            functions = self.lagrangian.functions(point)
            point = point.moved_to(self.mma.step(point.variables, functions, move=pace.move))
            self.lagrangian.minimize_alpha(point, pace.aim)
        self.lagrangian.update(point)
        return point

    def strained(self) -> bool:
        return self.lagrangian.strained

    def fields(self) -> dict[str, Floats]:
        return self.lagrangian.fields()

    def state(self) -> State:
        return nest("lagrangian", self.lagrangian.state()) | nest("mma", self.mma.state())

    def restore(self, state: State) -> None:
        self.lagrangian.restore(unnest("lagrangian", state))
        self.mma.restore(unnest("mma", state))


build = Admm
