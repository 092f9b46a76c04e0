"""The stress that an analysis is judged by: at nodes, on cells that do not lock. All collective."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats
from app.fem.analysis import Analysis, node_means
from app.fem.limit_entry import LimitEntry, limit_entry
from app.fem.measures import CELL_TOLERANCE, Figures, LoadCaseFigures, yield_warnings
from app.fem.singularity import singular_cause
from app.fem.unlocked import unlocked
from app.runtime import parallel
from app.text import point

_COARSE = 0.04
"""Neighbors that differ from their mean by this share of the peak do not resolve it."""


@dataclass(frozen=True)
class SurfaceCaseFigures(LoadCaseFigures):
    """One load case of an analysis."""

    surface_stress: float


@dataclass(frozen=True, kw_only=True)
class SurfaceFigures(Figures):
    """An analysis in figures. Its `peak_location` and `safety_factor` are the surface's."""

    surface_stress: float
    surface_stress_error: float
    """How far the cells at the peak disagree, as a share of it."""
    singular: bool


@dataclass(frozen=True)
class _Peak:
    """The node of one load case whose stress is closest to its limit."""

    score: float
    stress: float
    limit: float
    place: list[float]
    error: float
    load_case: int


@dataclass(frozen=True)
class Surface:
    """The verdict, equal on all ranks."""

    by_load_case: list[float]
    peak: _Peak
    singular: bool
    safety_factor: float | None
    limits: list[LimitEntry]
    warnings: list[str]

    def within(self, figures: Figures) -> SurfaceFigures:
        """The cells' figures with the surface's added."""
        cases: list[LoadCaseFigures] = [
            SurfaceCaseFigures(**vars(one), surface_stress=stress)
            for one, stress in zip(figures.load_cases, self.by_load_case, strict=True)
        ]
        judged = replace(
            figures,
            load_cases=cases,
            peak_location=self.peak.place,
            safety_factor=self.safety_factor,
        )
        return SurfaceFigures(
            **vars(judged),
            surface_stress=max(self.by_load_case),
            surface_stress_error=self.peak.error,
            singular=self.singular,
        )


def surface_stress(analysis: Analysis) -> Surface:
    """Judge an analysis. If its cells lock in bending, solve again with some that do not."""
    analysis, warnings = unlocked(analysis)
    structure = analysis.structure
    domain, problem = structure.domain, structure.case.problem
    peaks, largest = zip(
        *(_read(analysis, row) for row in range(len(structure.names))), strict=True
    )
    peak = max(peaks, key=lambda one: one.score)
    place, cause = point(peak.place, scale=domain.diagonal), None
    if peak.error > _COARSE:
        cause = singular_cause(structure, peak.load_case, np.array(peak.place))
        warnings.append(
            f"The peak stress, {peak.stress:.4g} at {place}, is singular: it lies at {cause}, so "
            "it rises as the mesh is refined. Model what is really there, or read the stress a "
            "little away from it."
            if cause
            else f"The mesh is too coarse for the peak stress, {peak.stress:.4g} at {place}: its "
            f"cells disagree there by {peak.error:.0%}. Refine the mesh around that place."
        )
    limits, factor = [], None
    if problem is not None and problem.stress_limit is not None:
        limits.append(limit_entry("stress", peak.stress, peak.limit, CELL_TOLERANCE, peak.place))
        factor = problem.safety_factor / peak.score if peak.score else None
    warnings += yield_warnings(structure, np.array(largest))
    by_load_case = [parallel.maximum(domain.comm, one) for one in largest]
    return Surface(by_load_case, peak, cause is not None, factor, limits, warnings)


def _read(analysis: Analysis, row: int) -> tuple[_Peak, Floats]:
    """One load case's peak, and each own cell's largest stress at a node."""
    structure = analysis.structure
    domain, allowable, kinds = structure.domain, structure.allowable, structure.materials.kind
    own, nodes = analysis.within_cells(row)[:, :-1], domain.true_nodes(domain.cell_nodes)
    stress, jumps = np.empty((2, *nodes.shape))
    # Stress jumps where the material or the thickness changes, so no mean crosses there.
    for kind in range(len(structure.materials.table)):
        cells = np.flatnonzero(kinds == kind)
        means = node_means(domain, own, kinds == kind)
        for place, column in enumerate(nodes[cells].T):
            stress[cells, place] = allowable.equivalent(means[column], row, cells)[0]
            jumps[cells, place] = allowable.equivalent(own[cells, place], row, cells)[0]
    jumps = np.abs(jumps - stress).max(axis=1)
    limit = np.ones(len(stress)) if allowable.limit is None else allowable.limit[row]
    largest, worst = stress.max(axis=1), nodes[np.arange(len(nodes)), stress.argmax(axis=1)]
    # Among equal peaks, the place decides, so that all rank counts name the same one.
    score = parallel.maximum(domain.comm, largest / limit)
    near = np.flatnonzero(largest / limit >= (1 - 1e-6) * score)
    rows = np.column_stack([largest, limit, domain.local_points[worst]])[near]
    _, (value, allowed, *at) = parallel.peak(
        domain.comm, -domain.local_node_ids[worst[near]].astype(float), rows
    )
    around = (domain.local_points[nodes] == at).all(axis=2).any(axis=1)
    # Under pressure from all sides, the equivalent stress is only round-off.
    scale = max(value, 1e-3 * parallel.maximum(domain.comm, np.abs(own[around])))
    error = parallel.maximum(domain.comm, jumps[around]) / scale if scale else 0.0
    return _Peak(score, value, allowed, at, error, row), largest
