"""The stress on one mesh of a part, outside the zones that are left out."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.geometry.quadratic import EDGES
from app.limits.stress import STRESS
from app.meshdata.geometry import CREASE, bends, hinges
from app.part.check.faces import face_stresses
from app.part.check.solver import Solution
from app.part.check.zones import Zone, excluded_zones
from app.part.meshing.grading import Grading
from app.part.meshing.part_mesh import Solid

_SETTLED = 1.01
"""A hot spot that rises by no more than this from one mesh to the next needs no finer one."""


class StressEvaluation:
    """One solution, without its excluded zones. Serial."""

    def __init__(self, solid: Solid, solution: Solution, zones: Sequence[Zone] = ()) -> None:
        """Those `zones` are left out as well as the joints' own."""
        self.solution, self.points = solution, solution.fitted.mesh.points
        self.zones = [
            *excluded_zones(solid.space, solution.fitted, solution.transfer.places),
            *zones,
        ]
        self.faces = [*face_stresses(solid.space, solution), *solution.bolts]
        """The limits on the force and moment through a face or a bolt."""
        self.counted = np.ones(len(self.points), dtype=bool)
        for zone in self.zones:
            self.counted &= ~zone.nodes
        if not self.counted.any():
            self.zones, self.counted = [], ~self.counted
        self.scores = solution.stress / (1 if solution.limit is None else solution.limit)
        """The stress over its limit, if there is one."""
        self.further = [one for one in solution.point_limits if one.limit.name != STRESS]
        self.all_scores = np.vstack([self.scores, *(one.ratios for one in self.further)])
        """The same with the rows of those `further` limits that hold point by point."""
        self.worst = np.where(self.counted, self.scores.max(axis=0), -1.0)
        self.peak = int(np.argmax(self.worst))
        self.max_stress = float(solution.stress[:, self.counted].max())

    @property
    def ratios(self) -> Floats:
        """Each node's share of its limit, in every row of every limit that holds point by point."""
        return np.vstack([self.scores[:0], *(one.ratios for one in self.solution.point_limits)])

    @property
    def grading(self) -> Grading:
        """The edge lengths that would resolve this stress."""
        return Grading.of(self.solution.fitted, self.all_scores, self.counted)

    @property
    def roughness(self) -> Floats:
        """Around each node of the surface, how far its share of a limit is from linear on a facet.

        Where that is large, the mesh hardly resolves the stress, and another finds another peak.
        """
        facets, dim = self.solution.fitted.facets, self.points.shape[1]
        shares = self.ratios.max(axis=0, initial=0.0)[facets]
        values = np.abs(shares[:, dim:] - shares[:, EDGES[dim]].mean(axis=2))
        counts = np.bincount(facets.ravel(), minlength=len(self.points)).clip(1)
        for _ in range(2):
            means = values.mean(axis=1).repeat(facets.shape[1])
            values = (found := np.bincount(facets.ravel(), means, len(counts)) / counts)[facets]
        return found

    @property
    def hot_spots(self) -> Floats:
        """The nodes that are within a tenth of the peak."""
        return self.points[self._hot]

    @property
    def around_peak(self) -> Floats:
        """Those of them that are within a cell of it."""
        spots, peak = self.hot_spots, self.points[self.peak]
        return spots[np.linalg.norm(spots - peak, axis=1) < self.solution.fitted.size]

    @property
    def peaks_at_corner(self) -> bool:
        """Whether the peak is at a re-entrant corner or edge of the design space."""
        fitted = self.solution.fitted
        ends, pairs = hinges(fitted.corners)
        sharp = bends(self.points, fitted.corners, pairs) < -CREASE
        sharp &= (fitted.sources[pairs] >= 0).all(axis=1)
        cells = fitted.mesh.cells[(fitted.mesh.cells == self.peak).any(axis=1)]
        return bool(np.isin(ends[sharp], cells).any())

    def rise_from(self, coarser: "StressEvaluation") -> float:
        """The peak over the stress that a coarser mesh finds around the same place."""
        return float(self._rises(coarser, np.array([self.peak]))[0])

    def rising_spots(self, coarser: "StressEvaluation") -> Floats:
        """The hot spots around the peak, and the others at which a coarser mesh found less.

        Most of an optimized part is hot, but in a straight member any mesh finds the same.
        """
        rising = self._rises(coarser, self._hot) > _SETTLED
        return np.vstack([self.around_peak, self.hot_spots[rising]])

    @property
    def _hot(self) -> Indices:
        return np.flatnonzero(self.worst >= 0.9 * self.worst[self.peak])

    def _rises(self, coarser: "StressEvaluation", nodes: Indices) -> Floats:
        tree, before = KDTree(coarser.points[coarser.counted]), coarser.worst[coarser.counted]
        reach = np.maximum(self.solution.fitted.size, 1.001 * tree.query(self.points[nodes])[0])
        around = [before[near].max() for near in tree.query_ball_point(self.points[nodes], reach)]
        return self.worst[nodes] / np.maximum(around, 1e-300)
