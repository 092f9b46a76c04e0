"""A second solver that steps in when the first one fails."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats, State
from app.errors import SolverError
from app.fem.solvers.system import LinearSolver


class WithFallback:
    """A `LinearSolver`. The first solver gets a new chance after each update."""

    def __init__(self, first: LinearSolver, make_second: Callable[[], LinearSolver | None]) -> None:
        """`make_second` is called at the first failure, and gives None if there is no other way."""
        self.name = first.name
        self.krylov_iterations = 0
        self.failures = 0
        """The updates at which the second solver had to step in."""
        self.first, self._make_second = first, make_second
        self._second: LinearSolver | None = None
        self._active = first
        self._scale: Floats = np.zeros(0)

    def update(self, scale: Floats) -> None:
        self._scale, self._active = scale.copy(), self.first
        self.first.update(scale)

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        try:
            return self._counted(loads, guesses, tolerance)
        except SolverError:
            self._second = self._second or self._make_second()
            if self._second is None or self._active is self._second:
                raise
        self._active, self.name = self._second, f"{self.first.name}, then {self._second.name}"
        self.failures += 1
        self._second.update(self._scale)
        return self._counted(loads, guesses, tolerance)

    def state(self) -> State:
        return self.first.state()

    def restore(self, state: State) -> None:
        self.first.restore(state)

    def _counted(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        before = self._active.krylov_iterations
        result = self._active.solve(loads, guesses, tolerance)
        self.krylov_iterations += self._active.krylov_iterations - before
        return result
