"""The straight and circular edges of a design space."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.export.brep.surfaces.charts import members
from app.export.brep.surfaces.forms import is_exact
from app.geometry.fits import curve_through
from app.geometry.forms import Circle, Form, Line, distances
from app.meshdata.geometry import components
from app.part.meshing.spatial.walls import Walls
from app.part.space.design_space import DesignSpace


class Creases:
    """They come from the mesh's nodes, since two surfaces that are tangent fix no line.

    Args:
        space: The design space.
        walls: Its boundary.
        labels: The form of each of its facets.
        forms: Those surfaces.
        tolerance: How far an edge may be from them.
    """

    def __init__(
        self,
        space: DesignSpace,
        walls: Walls,
        labels: Indices,
        forms: Sequence[Form],
        tolerance: float,
    ) -> None:
        pairs = np.sort(labels[walls.pairs], axis=1)
        exact = np.array([is_exact(form) for form in forms])
        between = (pairs[:, 0] != pairs[:, 1]) & exact[pairs].all(axis=1)
        self._pairs, self._ends = pairs[between], walls.ends[between]
        self._points, self._forms, self._tolerance = space.points, forms, tolerance
        self._between = cache(self._find)

    def along(self, pair: tuple[int, int], line: Floats) -> Line | Circle | None:
        """The line or circle between two forms that those points follow, if there is one."""
        if not (found := self._between(*sorted(pair))):
            return None
        _, curve = min(found, key=lambda one: one[0].query(line)[0].mean())
        if curve is None or distances(curve, line).max() > 0.3 * np.ptp(line, axis=0).max():
            return None
        feet = curve.nearest(np.vstack([line, (line[1:] + line[:-1]) / 2]))[0]
        forms = [self._forms[one] for one in pair]
        on_both = all(distances(form, feet).max() <= self._tolerance for form in forms)
        return curve if on_both else None

    def _find(self, first: int, second: int) -> list[tuple[KDTree, Line | Circle | None]]:
        ends = self._ends[(self._pairs == (first, second)).all(axis=1)]
        if not len(ends):
            return []
        nodes, links = np.unique(ends, return_inverse=True)
        runs = [self._points[nodes[own]] for own in members(components(len(nodes), links)[1])]
        return [(KDTree(run), curve_through(run, self._tolerance)) for run in runs]
