"""The planes, circles and cylinders that fit some points best."""

import numpy as np
from scipy.optimize import least_squares

from app.arrays import Floats
from app.geometry.forms import Circle, Cylinder, Line, Plane, distances
from app.meshdata.geometry import frame_around, unit

_LEAST_SPREAD = 0.01
"""The spread of the normals across the axis of a cylinder, as on an arc of 20°."""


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
    around = _cylinder_along(points, directions[0])
    circle = Circle(around.origin, around.axis, around.radius)
    return circle if distances(circle, points).max() <= tolerance else None


def normal_spread(vectors: Floats) -> tuple[Floats, Floats]:
    """How far facets with these area vectors face along each column of a frame, least first.

    On a cylinder, the first column is its axis.
    """
    normals = unit(vectors)
    spread, frame = np.linalg.eigh((normals.T * np.linalg.norm(vectors, axis=1)) @ normals)
    return spread, frame


def circle_through(points: Floats) -> tuple[Floats, float]:
    """The center c and radius r of |x|² = 2 c·x + r² − |c|², for plane points near the origin."""
    scale = np.abs(points).max()
    terms = np.column_stack([2 * points / scale, np.ones(len(points))])
    fit = np.linalg.lstsq(terms, np.sum((points / scale) ** 2, axis=1))[0]
    return scale * fit[:2], float(scale * np.sqrt(fit[2] + fit[:2] @ fit[:2]))


def cylinder_through(points: Floats, vectors: Floats, reach: float = np.inf) -> Cylinder | None:
    """The cylinder of least squares through the nodes of facets with these area vectors.

    There is none if their normals suit none, or if a node is over `reach` from the first guess.
    The caller judges whether the nodes are close enough to it.
    """
    spread, directions = normal_spread(vectors)
    if not 2 * spread[0] < spread[1] > _LEAST_SPREAD * spread[2]:
        return None
    frame, size = frame_around(directions[:, 0]), np.ptp(points, axis=0).max()

    def tilted(tilt: Floats) -> Cylinder:
        return _cylinder_along(points, unit(np.append(tilt, 1) @ frame))

    def misses(tilt: Floats) -> Floats:
        feet, normals = tilted(tilt).nearest(points)
        return np.sum((points - feet) * normals, axis=1) / size

    tilt: Floats = np.zeros(2)
    if np.abs(misses(tilt)).max() * size > reach:
        return None
    # Facets lean a little against the axis. But a tilt would make a plane ellipse a cylinder.
    if np.ptp(points @ frame[2]) > 1e-9 * size:
        tilt = least_squares(misses, tilt, method="lm", max_nfev=12).x
    return tilted(tilt)


def _cylinder_along(points: Floats, axis: Floats) -> Cylinder:
    middle, frame = points.mean(axis=0), frame_around(axis)[:2]
    center, radius = circle_through((points - middle) @ frame.T)
    return Cylinder(middle + center @ frame, axis, radius)
