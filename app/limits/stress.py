"""`problem.stress_limit`: the case's failure criterion, in each load case by itself."""

import numpy as np

from app.arrays import Floats
from app.case.model import Case
from app.fem.criteria import CRITERIA, von_mises
from app.fem.model.structure import Structure

STRESS = "stress"


class StressLimit:
    """Implements `PointLimit`. If the case sets no limit, it allows a stress of 1."""

    name = STRESS

    def __init__(self, case: Case) -> None:
        self.rows = [(row,) for row in range(len(case.load_cases))]
        self._criterion = CRITERIA[case.problem.criterion] if case.problem else von_mises

    def strengths(self, structure: Structure) -> Floats:
        limit, asymmetry = structure.allowable.limit, structure.allowable.asymmetry
        return np.dstack([np.ones_like(asymmetry) if limit is None else limit, asymmetry])

    def equivalent(self, tensors: Floats, strengths: Floats) -> tuple[Floats, Floats]:
        stress, slope = self._criterion(tensors[0], strengths[:, 1])
        return stress, slope[None]


def stress_limits(case: Case) -> list[StressLimit]:
    """The case's stress limit, if it has one."""
    return [StressLimit(case)] if case.problem and case.problem.stress_limit else []
