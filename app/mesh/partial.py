"""The boundary facets of which a selection by coordinates holds only a share."""

from collections.abc import Iterator
from dataclasses import dataclass

import basix
import numpy as np

from app.arrays import Floats, Indices, Mask
from app.case.sections.where import Ball, Box, Polygon, Where, members
from app.mesh import reference
from app.mesh.domain import Domain
from app.mesh.select import Boundary
from app.mesh.shapes import inside
from app.meshdata.geometry import CREASE, sum_at, unit

_SAMPLES, _STRIDE = 1597, 987
"""Two Fibonacci numbers. The samples of a facet lie on their lattice, so no two share a row."""
_RINGS = 3
"""Facets this far from a selected one may be cut, since a cut one need have no corner inside."""
_LEAST_SHARE = 2e-3
"""A facet that is selected or left out but for this share counts as whole."""


@dataclass(frozen=True)
class Samples:
    """Points all over some facets that have the same place in their cells."""

    facets: Indices
    """Rows of `Domain.facets`."""
    values: Floats
    """The cell's shape functions: (points, nodes)."""
    areas: Floats
    """Each point's outward area vector: (facets, points, axes)."""
    selected: Mask
    """The points that the selection holds: (facets, points)."""


def cut_facets(domain: Domain, where: Where, place: Boundary) -> Mask:
    """Those that `where` cuts, on the faces of which it selects the `place`. Collective.

    A face around a corner does not count, since a range that is meant as slack reaches it too.
    """
    shapes = _shapes(where)
    cut = np.zeros(len(domain.facets), dtype=bool)
    if not (shapes and place.has_facets) or place.loose_nodes:
        return cut
    corners, count = domain.facet_corners, len(domain.local_points)
    held = np.any([inside(one, domain.local_points, domain.tolerance) for one in shapes], axis=0)
    normals = np.zeros((len(cut), domain.dim))
    for some in _sampled(domain, ~cut, [], 1):
        normals[some.facets] = unit(some.areas[:, 0])
    # A selection that is narrower than a facet has taken one that it does not fill.
    new = place.facets & ~held[corners].all(axis=1) & (len(shapes) == len(members(where)))
    reached, tried = place.facets.copy(), place.facets.copy()
    for _ in range(_RINGS + 1):
        for some in sampled(domain, new, where):
            share = some.selected.mean(axis=1)
            lacking = (share < 1 - _LEAST_SHARE) | ~place.facets[some.facets]
            cut[some.facets] = (share > _LEAST_SHARE) & lacking
        reached |= cut
        around = sum_at(corners[reached], normals[reached, None].repeat(corners.shape[1], 1), count)
        along = np.einsum("fci,fi->fc", unit(domain.summed(around))[corners], normals)
        new = (along > np.cos(CREASE)).any(axis=1) & ~tried
        tried |= new
    return cut


def sampled(domain: Domain, facets: Mask, where: Where) -> Iterator[Samples]:
    """The samples of those facets, and which of them a selection holds."""
    return _sampled(domain, facets, _shapes(where), _SAMPLES)


def _shapes(where: Where) -> list[Box | Ball | Polygon]:
    return [one for one in members(where) if isinstance(one, Box | Ball | Polygon)]


def _sampled(
    domain: Domain, facets: Mask, shapes: list[Box | Ball | Polygon], count: int
) -> Iterator[Samples]:
    cell, element = basix.CellType[domain.shape], reference.lagrange(domain.shape, domain.order)
    steps = (np.arange(count)[:, None] * [1, _STRIDE] % count + 0.5)[:, : domain.dim - 1] / count
    size = 1 / count
    if domain.shape == "tetrahedron":  # Fold the square into its lower half.
        steps, size = np.where(steps.sum(axis=1, keepdims=True) > 1, 1 - steps, steps), size / 2
    for side, corners in enumerate(basix.topology(cell)[-2]):
        rows = np.flatnonzero(facets & (domain.facets[:, 1] == side))
        origin, *ends = basix.geometry(cell)[corners[: domain.dim]]
        edges = np.array(ends) - origin
        table = element.tabulate(1, origin + steps @ edges)[..., 0]
        normal = (
            basix.cell.facet_outward_normals(cell)[side] * np.linalg.det(edges @ edges.T) ** 0.5
        )
        for run in np.array_split(rows, 1 + len(rows) * count // 200_000) if len(rows) else ():
            nodes = domain.local_points[domain.cell_nodes[domain.facets[run, 0]]]
            jacobians = np.einsum("fni,jpn->fpij", nodes, table[1:], optimize=True)
            areas = normal @ np.linalg.inv(jacobians) * np.abs(np.linalg.det(jacobians))[..., None]
            points = (table[0] @ nodes).reshape(-1, domain.dim)
            selected = np.zeros(len(points), dtype=bool)
            for shape in shapes:
                selected |= inside(shape, points, domain.tolerance)
            yield Samples(run, table[0], size * areas, selected.reshape(len(run), count))
