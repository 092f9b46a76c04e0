"""Find the cylinders among the facets of a mesh."""

import numpy as np

from app.arrays import Floats, Indices, distinct
from app.geometry.fits import cylinder_through
from app.geometry.forms import Cylinder, distances
from app.meshdata.geometry import area_vectors, components, unit

_WHOLE, _PART = 0.02, 1e-3
"""How far a node may be from its cylinder, in cells: where that is a whole smooth face, as it is
on a mesh made from an STL's chords; and where it is only a part of one."""
_HOPELESS = 0.3
"""A node that is so many cells off the first guess is on no cylinder."""
_LEAST_NODES = 10
_LEANING = np.cos(np.radians(20))


def whole_cylinder(points: Floats, facets: Indices) -> Cylinder | None:
    """The cylinder that all those facets lie on, if there is one."""
    vectors = area_vectors(points, facets)
    return _cylinder(points[distinct(facets)], vectors, _WHOLE * _cell_size(vectors))


def cylinders(points: Floats, facets: Indices, pairs: Indices) -> list[tuple[Indices, Cylinder]]:
    """The cylinders in one smooth face, each with its facets. `pairs` are neighboring facets."""
    vectors, corners = area_vectors(points, facets), points[facets]
    tolerance = _PART * _cell_size(vectors)
    if whole := whole_cylinder(points, facets):
        return [(np.arange(len(facets)), whole)]
    found: list[tuple[Indices, Cylinder]] = []
    free, untried = np.ones((2, len(facets)), dtype=bool)
    for seed in range(len(facets)):
        if not (free[seed] and untried[seed]):
            continue
        around = np.isin(facets, facets[seed]).any(axis=1)
        untried &= ~around
        rows, grown = np.flatnonzero(around & free), None
        while cylinder := _cylinder(points[distinct(facets[rows])], vectors[rows], tolerance):
            on_it = free & (distances(cylinder, corners).max(axis=1) <= tolerance)
            normals = cylinder.nearest(corners.mean(axis=1))[1]
            on_it &= np.abs(np.sum(normals * unit(vectors), axis=1)) > _LEANING
            labels = components(len(facets), pairs[on_it[pairs].all(axis=1)])[1]
            reached = np.flatnonzero(labels == labels[seed])
            if len(reached) <= len(rows):
                break
            rows, grown = reached, (reached, cylinder)
        # Any small piece of a torus or cone is close to some cylinder, but that does not grow.
        if grown and len(grown[0]) > 2 * around.sum():
            found.append((grown[0], cylinder or grown[1]))
            free[grown[0]] = False
    return found


def _cell_size(vectors: Floats) -> float:
    return float(np.sqrt(2 * np.quantile(np.linalg.norm(vectors, axis=1), 0.9)))


def _cylinder(points: Floats, vectors: Floats, tolerance: float) -> Cylinder | None:
    """The cylinder through the nodes of facets with those area vectors, if there is one."""
    enough, reach = len(points) >= _LEAST_NODES, _HOPELESS * _cell_size(vectors)
    found = cylinder_through(points, vectors, reach) if enough else None
    return found if found and distances(found, points).max() <= tolerance else None
