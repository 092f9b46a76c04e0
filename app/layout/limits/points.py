"""A limit that holds point by point, in the form of one on cells."""

from collections.abc import Iterator

import numpy as np

from app import parallel
from app.arrays import Floats
from app.design.chain import Layout
from app.fem.adjoint import cellwise
from app.fem.adjoint.elasticity import Elasticity, Response
from app.fem.analysis.measures import CELL_TOLERANCE
from app.fem.interpolation import relaxation
from app.layout.seeds import Seeds
from app.limits.point_limit import PointLimit
from app.limits.stress import StressLimit
from app.optimize.problem import LocalLimit


class PointLimitOnCells:
    """Implements `CellLimit`: the relaxed stress σ̃ is at most the allowed one (equation 4)."""

    def __init__(self, physics: Elasticity, limit: PointLimit) -> None:
        domain, strengths = physics.domain, limit.strengths(physics.structure)
        self.limit: Floats | float = (allowed := strengths[..., 0].copy())
        shares = np.broadcast_to(domain.volumes / domain.volume, allowed.shape).copy()
        unit = parallel.maximum(domain.comm, allowed)
        self.local = LocalLimit(limit.name, shares, np.ones(allowed.shape), CELL_TOLERANCE, unit)
        self._physics, self._point_limit = physics, limit
        # Each solve has worked out the stress by the case's own criterion already.
        self._strengths = None if type(limit) is StressLimit else strengths

    def values(self, response: Response, layout: Layout) -> Floats:
        if self._strengths is None:
            return response.stress / self.limit
        solid = np.array([stress for stress, _ in self._rows(response, self._strengths)])
        return relaxation(response.density)[0] * ~response.dropped * solid / self.limit

    def pull_back(self, weights: Floats, seeds: Seeds) -> None:
        if self._strengths is None:
            seeds.of("stress")[:] += weights / self.limit
            return
        physics, response = self._physics, seeds.response
        relaxed, by_density = relaxation(response.density)
        shares, found = weights * ~response.dropped / self.limit, self._point_limit.rows
        rows = self._rows(response, self._strengths)
        for cases, share, (stress, slopes) in zip(found, shares, rows, strict=True):
            seeds.of("density")[:] += share * by_density * stress
            for case, slope in zip(cases, (share * relaxed)[:, None] * slopes, strict=True):
                loads = seeds.of("displacement")[case]
                cellwise.add_transposed(
                    physics.operators.stress, physics.domain.cell_nodes, slope, loads
                )

    def _rows(self, response: Response, strengths: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Each row's equivalent stress in the solid material, and its derivative."""
        fields = enumerate(response.displacement)
        tensors = np.array([self._physics.solid_stress(field, case) for case, field in fields])
        for cases, own in zip(self._point_limit.rows, strengths, strict=True):
            yield self._point_limit.equivalent(tensors[list(cases)], own)
