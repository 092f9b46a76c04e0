"""Measure the local volume."""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats
from app.case.sections.design import Design
from app.fem.limit_entry import LimitEntry, limit_entry
from app.part.rules.inputs import RuleInputs, worst
from app.part.rules.shape import Shape

_ON_CELLS = 0.01
"""The excess at which the iterations on cells count as converged. A part is allowed none."""
_RUN = 2000


def local_volume(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """The largest mean density around any cell."""
    rule, entries = design.local_volume, []
    assert rule is not None
    measured = {} if saved.part_only else {"local_volume": (saved.density, _ON_CELLS)}
    if saved.part:
        measured["part_local_volume"] = (filled(saved, saved.part), 0.0)
    for name, (density, tolerance) in measured.items():
        means = local_means(saved, density, rule.radius)
        value, place = worst(means * saved.porous, saved.centroids)
        measure = "largest local mean density"
        entries.append(limit_entry(name, value, rule.fraction, tolerance, place, measure=measure))
    return entries


def local_means(saved: RuleInputs, density: Floats, radius: float) -> Floats:
    """The mean by volume around each cell."""
    return _sums(saved, saved.volumes * density, radius) / _sums(saved, saved.volumes, radius)


def filled(saved: RuleInputs, part: Shape) -> Floats:
    """The share of each cell that is in the part, from points between its corners."""
    corners = saved.mesh.points[saved.mesh.cells]
    blends = np.random.default_rng(0).dirichlet(np.full(corners.shape[1], 0.6), size=4)
    turns = [np.roll(blend, turn) for blend in blends for turn in range(corners.shape[1])]
    return np.mean([part.contains(blend @ corners) for blend in turns], axis=0)


def _sums(saved: RuleInputs, values: Floats, radius: float) -> Floats:
    """The sum over the cells whose centroids are within `radius` of each cell's."""
    radius, points = radius * (1 + 1e-9), saved.centroids
    if (grid := saved.mesh.grid) is not None:
        where, box = tuple(grid.cell_indices(points).T), np.zeros(grid.shape)
        box[where] = values
        reach = np.minimum(radius // grid.spacing, grid.shape)
        offsets = np.ix_(
            *(np.arange(-n, n + 1) * h for n, h in zip(reach, grid.spacing, strict=True))
        )
        from scipy.signal import fftconvolve  # It takes most of a second to load.

        return fftconvolve(box, sum(one**2 for one in offsets) <= radius**2, mode="same")[where]
    sums = []
    for run in np.split(points, range(_RUN, len(points), _RUN)):
        pairs = KDTree(run).sparse_distance_matrix(saved.tree, radius, output_type="ndarray")
        sums.append(np.bincount(pairs["i"], values[pairs["j"]], minlength=len(run)))
    return np.concatenate(sums)
