"""The surface of a part as flat triangles."""

from itertools import pairwise

import numpy as np
import shapely

from app.arrays import Floats
from app.part.meshing.part_mesh import PartMesh


def extruded(faces: list[shapely.Polygon], thicknesses: list[float]) -> Floats:
    """The corners of the triangles around a plate, whose faces share vertices where they meet.

    All have one middle plane, as plane stress assumes, and the thickest stands on z = 0.
    """

    def at(points: Floats, z: float) -> Floats:
        return np.concatenate([points, np.full((*points.shape[:-1], 1), z)], axis=-1)

    middle, sides = max(thicknesses) / 2, [_sides(face) for face in faces]
    triangles = []
    for face, thickness in zip(faces, thicknesses, strict=True):
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(face))
        caps = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)[:, :3]
        triangles += [at(caps[:, ::-1], middle - thickness / 2), at(caps, middle + thickness / 2)]
    heights = np.unique(np.outer([-0.5, 0.5], thicknesses))
    for lower, upper in pairwise(heights):
        layer = [
            own for own, size in zip(sides, thicknesses, strict=True) if size > abs(lower + upper)
        ]
        edges = np.concatenate(layer)
        # A side that two faces of the layer share is there in both senses.
        known = {one.tobytes() for one in edges}
        edges = edges[[one[::-1].tobytes() not in known for one in edges]]
        low, high = at(edges, middle + lower), at(edges, middle + upper)
        triangles.append(np.stack([low[:, 0], low[:, 1], high[:, 1]], axis=1))
        triangles.append(np.stack([low[:, 0], high[:, 1], high[:, 0]], axis=1))
    return np.concatenate(triangles)


def _sides(face: shapely.Polygon) -> Floats:
    """The two ends of each, with the face on their left."""
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.orient_polygons(face)))
    return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])


def skin(fitted: PartMesh, divisions: int = 2) -> Floats:
    """The corners of flat triangles on a 3D mesh's curved facets, so many along each edge."""
    places = [(i, j) for i in range(divisions + 1) for j in range(divisions + 1 - i)]
    triangles = [
        [places.index(corner) for corner in corners]
        for i, j in places
        for corners in (((i, j), (i + 1, j), (i, j + 1)), ((i + 1, j), (i + 1, j + 1), (i, j + 1)))
        if set(corners) <= set(places)
    ]
    shares = np.array([(divisions - i - j, i, j) for i, j in places]) / divisions
    weights = np.hstack([shares * (2 * shares - 1), 4 * shares * np.roll(shares, -1, axis=1)])
    # Summed in the order of the nodes, a point on an edge comes out the same from both facets.
    order = np.argsort(fitted.facets, axis=1)
    nodes = fitted.mesh.points[np.take_along_axis(fitted.facets, order, axis=1)]
    points = sum(weights.T[order[:, k], :, None] * nodes[:, k, None] for k in range(6))
    return np.asarray(points)[:, triangles].reshape(-1, 3, 3)
