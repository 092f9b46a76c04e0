"""Find the planes, cylinders, lines and circles that a mesh's nodes lie on."""

import numpy as np
from scipy.optimize import least_squares

from app.arrays import Floats, Indices, distinct
from app.meshdata.geometry import area_vectors, components, frame_around, unit
from app.part.cad.geometry import Circle, Cylinder, Line, Plane, distances

_WHOLE, _PART = 0.02, 1e-3
"""How far a node may be from its cylinder, in cells: where that is a whole smooth face, as it is
on a mesh made from an STL's chords; and where it is only a part of one."""
_HOPELESS = 0.3
"""A node that is so many cells off the first guess is on no cylinder."""
_LEAST_NODES = 10
_LEAST_SPREAD = 0.01
"""Of the normals across the axis, as on an arc of 20°."""
_LEANING = np.cos(np.radians(20))


def plane_through(points: Floats) -> Plane:
    """The plane of least squares."""
    center = points.mean(axis=0)
    return Plane(center, np.linalg.eigh((points - center).T @ (points - center))[1][:, 0])


def curve_through(points: Floats, tolerance: float) -> Line | Circle | None:
    """The line or circle that holds the points, if one does."""
    center = points.mean(axis=0)
    directions = np.linalg.eigh((points - center).T @ (points - center))[1].T
    if distances(line := Line(center, directions[2]), points).max() <= tolerance:
        return line
    circle = _circle(points, directions[0])
    return circle if distances(circle, points).max() <= tolerance else None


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


def _circle(points: Floats, axis: Floats) -> Circle:
    """Seen along the axis, the circle |x|² = 2 c·x + r² − |c|² of least squares."""
    middle, frame, scale = points.mean(axis=0), frame_around(axis)[:2], np.ptp(points, axis=0).max()
    flat = (points - middle) @ frame.T / scale
    terms = np.column_stack([2 * flat, np.ones(len(flat))])
    *center, rest = np.linalg.lstsq(terms, np.sum(flat**2, axis=1))[0]
    radius = np.sqrt(rest + np.dot(center, center))
    return Circle(middle + scale * (center @ frame), axis, float(scale * radius))


def _cylinder(points: Floats, vectors: Floats, tolerance: float) -> Cylinder | None:
    """The cylinder through the nodes of facets with those area vectors, if there is one."""
    spread, directions = np.linalg.eigh(unit(vectors).T @ vectors)
    if len(points) < _LEAST_NODES or not 2 * spread[0] < spread[1] > _LEAST_SPREAD * spread[2]:
        return None
    frame = frame_around(directions[:, 0])

    def tilted(tilt: Floats) -> Cylinder:
        circle = _circle(points, unit(np.append(tilt, 1) @ frame))
        return Cylinder(circle.center, circle.axis, circle.radius)

    def misses(tilt: Floats) -> Floats:
        feet, normals = tilted(tilt).nearest(points)
        return np.sum((points - feet) * normals, axis=1) / tolerance

    if np.abs(misses(np.zeros(2))).max() * tolerance > _HOPELESS * _cell_size(vectors):
        return None
    best = least_squares(misses, np.zeros(2), method="lm", max_nfev=12)
    return tilted(best.x) if np.abs(best.fun).max() <= 1 else None
