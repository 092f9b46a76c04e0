"""The sizes of a solid's cells, which are smaller where the last solve found a high stress."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from benchmarks.parts.elasticity import Solution
from benchmarks.parts.problem import Array

PASSES = (((0.55, 0.5), (0.72, 0.25)), ((0.6, 0.5), (0.8, 0.25), (0.9, 0.12)))
"""For each further mesh: where the stress is over a share of its peak, a size in cells."""
_PLATEAU, _GROWTH = 2.5, 0.5
_MOST_SPOTS = 150
"""Only so many of the hottest spots get each size, which bounds the cost of an even stress."""


@dataclass(frozen=True)
class Sizes:
    """The size of cells as a function of place: `cell`, or less near some points."""

    cell: float
    spots: tuple[tuple[KDTree, float], ...] = ()

    def __call__(self, points: Array) -> Array:
        sizes = np.full(len(points), self.cell)
        for tree, size in self.spots:
            distances = tree.query(points, distance_upper_bound=4 * self.cell)[0]
            sizes = np.minimum(sizes, size + _GROWTH * np.maximum(distances - _PLATEAU * size, 0))
        return sizes

    def at_peak(self, solution: Solution) -> "Sizes | None":
        """These sizes with the least around the highest stresses, unless the peak has it already.

        A coarse cell in a tight notch can be several percent off, either way.
        """
        points, stress = solution.checked()
        worst, size = stress.max(axis=0), PASSES[-1][-1][1] * self.cell
        if self(points[[worst.argmax()]])[0] < 1.5 * size:
            return None
        return Sizes(self.cell, (*self.spots, (KDTree(points[worst > 0.98 * worst.max()]), size)))

    def around(
        self, solution: Solution, levels: tuple[tuple[float, float], ...], each_case: bool = False
    ) -> "Sizes":
        """The sizes for the mesh that follows a solution, for its worst load case or for each."""
        points, stress = solution.checked()
        peaks = stress.max(axis=1, keepdims=True) if each_case else stress.max()
        worst = (stress / peaks).max(axis=0)
        order, spots = np.argsort(-worst), []
        for share, cells in levels:
            hot, size = points[order[worst[order] > share]], cells * self.cell
            firsts = np.unique(hot // (2 * _PLATEAU * size), axis=0, return_index=True)[1]
            count = np.sort(firsts)[_MOST_SPOTS] if len(firsts) > _MOST_SPOTS else len(hot)
            spots.append((KDTree(hot[:count]), size))
        return Sizes(self.cell, tuple(spots))
