"""`problem.buckling_factor` and `problem.min_frequency`, each a `GlobalLimit` over many modes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, State
from app.case.sections.problem import Problem
from app.errors import SolverError
from app.fem.analysis import Analysis
from app.fem.elasticity import Elasticity, Response
from app.fem.limit_entry import LimitEntry
from app.fem.modes.cells import CellModes
from app.fem.modes.eigen import Effort
from app.fem.modes.held import problem_rows
from app.fem.modes.kinds import KINDS, Kind
from app.fem.modes.solid import CHECK, Mode, SolidModes, finished, largest_motion

ON_CELLS = Effort(count=12, tolerance=3e-2, most_solves=150)
TO_STEP = {2: replace(CHECK, count=24, tolerance=5e-3), 3: replace(CHECK, count=12, tolerance=5e-3)}
"""By dimension. A light part has a mode near the limit in each of its members."""
_WATCHED = 0.6
"""Modes whose ratio is under this are not sought."""


@dataclass(frozen=True)
class ModeLimit:
    """The least that a kind's figure may be."""

    kind: Kind
    least: float

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def exponent(self) -> float:
        """A mode's ratio is its eigenvalue over that at the limit, to this power."""
        return -self.kind.power / self.kind.thickness_power

    @property
    def floor(self) -> float:
        """The least eigenvalue that is sought."""
        return self.kind.eigenvalue(self.least) * _WATCHED ** (1 / self.exponent)

    def ratios(self, eigenvalues: Floats) -> Floats:
        """Those of modes with these eigenvalues."""
        return (eigenvalues / self.kind.eigenvalue(self.least)) ** self.exponent

    def unknown(self) -> LimitEntry:
        """The entry after a search that did not converge."""
        return replace(self.kind.entry(None, self.least), met=False)

    def on_cells(self, physics: Elasticity) -> "_OnCells":
        return _OnCells(self, physics)

    def on_solid(self, analysis: Analysis, *, to_step: bool) -> "_OnSolid":
        return _OnSolid(self, analysis, to_step=to_step)


def mode_limits(problem: Problem) -> list[ModeLimit]:
    """Those that the problem sets."""
    return [ModeLimit(kind, least) for kind in KINDS if (least := getattr(problem, kind.key))]


class _OnCells:
    def __init__(self, limit: ModeLimit, physics: Elasticity) -> None:
        self._limit, self._modes = limit, CellModes(physics, limit.kind)
        self._rows = problem_rows(physics.structure, limit.kind)

    def ratios(self, response: Response) -> Floats:
        return self._limit.ratios(self._eigenvalues(response))

    def pull_back(self, response: Response, weights: Floats) -> tuple[Floats, Floats]:
        slopes = self._limit.exponent / self._eigenvalues(response)
        return self._modes.pull_back(response, weights * slopes)

    def entry(self, response: Response) -> LimitEntry:
        limit, values = self._limit, list[float]()
        try:
            for row in self._rows:
                modes = self._modes.search(response, row, limit.floor, CHECK)
                values += finished(modes, limit.name).values.tolist()
        except SolverError:
            return limit.unknown()
        return limit.kind.entry(limit.kind.figure(max(values)) if values else None, limit.least)

    def state(self) -> State:
        return self._modes.state()

    def restore(self, state: State) -> None:
        self._modes.restore(state)

    def _eigenvalues(self, response: Response) -> Floats:
        return self._modes.follow(response, self._limit.floor, ON_CELLS)


class _OnSolid:
    def __init__(self, limit: ModeLimit, analysis: Analysis, *, to_step: bool) -> None:
        self._limit, kind = limit, limit.kind
        self.entry, self._near = limit.unknown(), list[Mode]()
        self.ratios: Floats = np.zeros(0)
        effort = TO_STEP[analysis.structure.domain.dim] if to_step else CHECK
        try:
            self._modes = SolidModes(analysis, kind, effort, limit.floor)
        except SolverError:
            return
        self.entry = kind.entry(None, limit.least)
        if found := self._modes.found:
            place = largest_motion(analysis, found[0].shape)[1]
            self.entry = kind.entry(kind.figure(found[0].eigenvalue), limit.least, location=place)
        self._near = [mode for mode in found if mode.eigenvalue > limit.floor]
        self.ratios = limit.ratios(np.array([mode.eigenvalue for mode in self._near]))

    def gradients(self) -> Iterator[Floats]:
        if self._near:
            yield from (self._limit.exponent * one for one in self._modes.gradients(self._near))
