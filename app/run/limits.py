"""The limits that hold cell by cell. Each gives values and a vector-Jacobian product."""

from typing import Protocol

import numpy as np

from app import parallel
from app.arrays import Floats
from app.case.model import Case
from app.case.sections.problem import DisplacementLimit
from app.design.chain import DesignChain, Layout
from app.fem.deflection import Deflection
from app.fem.elasticity import Response
from app.fem.structure import Structure
from app.mesh.select import select_boundary
from app.optimize.problem import LocalLimit
from app.run.local_volume import LocalVolumeLimit
from app.run.measures import CELL_TOLERANCE
from app.run.seeds import Seeds
from app.run.underpinning import underpinning

STRESS = "stress"


class CellLimit(Protocol):
    """A limit on the continuum. All methods are collective."""

    local: LocalLimit
    limit: Floats | float
    """What a value of 1 stands for, in the case's units."""

    def values(self, response: Response, layout: Layout) -> Floats:
        """The values over their limit."""
        ...

    def pull_back(self, weights: Floats, seeds: Seeds) -> None:
        """Add the derivative of Σ weights × values."""
        ...


class StressLimit:
    """σ̃ ≤ σlim in every cell and load case (equation 4)."""

    def __init__(self, structure: Structure, limit: Floats) -> None:
        shares = np.broadcast_to(structure.domain.volumes / structure.domain.volume, limit.shape)
        unit = parallel.maximum(structure.domain.comm, limit)
        self.local = LocalLimit(STRESS, shares.copy(), np.ones(limit.shape), CELL_TOLERANCE, unit)
        self.limit: Floats | float = limit

    def values(self, response: Response, layout: Layout) -> Floats:
        return response.stress / self.limit

    def pull_back(self, weights: Floats, seeds: Seeds) -> None:
        seeds.of("stress")[:] += weights / self.limit


class DeflectionLimit:
    """A limit on the displacement of some nodes, held by the cells that they belong to."""

    def __init__(self, structure: Structure, entry: DisplacementLimit, index: int) -> None:
        domain, name = structure.domain, f"displacement_limit[{index}]"
        nodes = select_boundary(domain, entry.where, f"problem.{name}").nodes
        self._deflection = Deflection(domain, nodes)
        self._rows = [row for row, case in enumerate(structure.names) if entry.case in (None, case)]
        weights = np.zeros((len(self._rows), len(domain.cell_ids)))
        cells = self._deflection.cells
        weights[:, cells] = 1 / parallel.total(domain.comm, len(cells))
        self.local = LocalLimit(name, weights, np.ones(weights.shape), 1e-2, unit=entry.max)
        self.limit: Floats | float = entry.max

    def values(self, response: Response, layout: Layout) -> Floats:
        values = np.zeros(self.local.weights.shape)
        for row, displacement in zip(values, response.displacement[self._rows], strict=True):
            row[self._deflection.cells] = self._deflection.measure(displacement)
        return values / self.limit

    def pull_back(self, weights: Floats, seeds: Seeds) -> None:
        shares = weights[:, self._deflection.cells] / self.limit
        for row, share in zip(self._rows, shares, strict=True):
            displacement = seeds.response.displacement[row]
            self._deflection.add_gradient(displacement, share, seeds.of("displacement")[row])


def cell_limits(structure: Structure, case: Case, chain: DesignChain) -> list[CellLimit]:
    """The case's limits, stress first. Collective."""
    assert case.problem is not None
    limits: list[CellLimit] = []
    if structure.allowable.limit is not None:
        limits.append(StressLimit(structure, structure.allowable.limit))
    for index, entry in enumerate(case.problem.displacement_limit):
        limits.append(DeflectionLimit(structure, entry, index))
    if case.design.local_volume:
        limits.append(LocalVolumeLimit(structure.domain, case.design.local_volume, chain.kept))
    if case.design.overhang:
        limits += underpinning(structure.domain, case.design.overhang, chain)
    return limits
