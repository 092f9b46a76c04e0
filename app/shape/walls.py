"""How the free surface lands on the walls of the design space, and how it leaves them."""

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats
from app.geometry.spline_field import Lattice
from app.meshdata.geometry import area_vectors, distances_within, facet_samples, unit
from app.part.space import Space
from app.shape.canvas import BAND, Canvas
from app.shape.obstacles import Obstacles
from app.shape.skin import Skin

_ALONG = 0.9
"""The cosine between the normals from which the surface runs along a wall."""
_PRESSED, _BEYOND = 0.05, 0.5
"""In lattice steps: a node that comes this near a wall is taken so far behind it."""


class Landing:
    """A step cannot add material beyond a wall, and must not count on any there."""

    def __init__(self, space: Space) -> None:
        self._middles = space.points[space.facets].mean(axis=1)
        self._normals = unit(area_vectors(space.points, space.facets))
        self._tree = KDTree(self._middles)

    def room(self, skin: Skin) -> Floats:
        """How far each node can move out before it meets such a wall, in lattice steps."""
        canvas, nearest = skin.canvas, self._tree.query(skin.points)[1]
        normals = self._normals[nearest]
        along = np.sum(normals * skin.normals, axis=1)
        gaps = np.sum((self._middles[nearest] - skin.points) * normals, axis=1).clip(0)
        beyond = skin.points + (gaps + canvas.step)[:, None] * normals
        walled = (along > _ALONG) & (canvas.at(canvas.inside, beyond) < 0.5) & ~skin.rim
        return np.where(walled, gaps / canvas.step, np.inf)


def landed(motion: Floats, room: Floats, skin: Skin) -> Floats:
    """The motion with the nodes that press on a wall taken through it, so that no film is left."""
    pressing = skin.smoothed(1.0 * (motion > np.maximum(room - _PRESSED, 0.0)), 2)
    return motion + _BEYOND * pressing**2


def peeled(space: Space, canvas: Canvas, depth: float) -> Floats:
    """The design space without so many lattice steps on the faces that hold and load nothing."""
    used = np.any([one.facets for one in space.joints.values()], axis=0)
    points, step = canvas.points(canvas.near), canvas.step
    walls = (facet_samples(space.points, space.facets[some], step / 2) for some in (used, ~used))
    reach = (BAND + depth + 1) * step
    to_used, to_bare = (distances_within(KDTree(one), points, reach) for one in walls)
    depths = np.where(canvas.inside[canvas.near] | (to_used < to_bare), to_bare, -to_bare)
    values = np.full(canvas.size, -BAND * step)
    values[canvas.near] = np.clip(depths - depth * step, -BAND * step, BAND * step)
    return values


def lifted(
    shape: Lattice, space: Space, canvas: Canvas, obstacles: Obstacles, lift: float
) -> Lattice:
    """The shape `lift` steps clear of the bare walls, where no obstacle asks for material.

    A face on a wall is no part of the skin, so a member that lies against one cannot leave it, even
    if that bends it. Once lifted, the member lands again only where that pays.
    """
    wanted = obstacles.imposed(np.full(canvas.size, -BAND * canvas.step))
    allowed = np.maximum(peeled(space, canvas, lift), wanted)
    return canvas.settled(np.minimum(shape.coefficients, allowed))
