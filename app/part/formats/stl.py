"""A closed surface as STL."""

from pathlib import Path

import numpy as np
import shapely

from app.arrays import Floats
from app.meshdata.geometry import unit
from app.part.fitted import Fitted

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
QUARTERS = [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)]
_FACET = "facet normal %r %r %r\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"


def extruded(polygons: list[shapely.Polygon], thickness: float) -> Floats:
    """The corners of the triangles around polygons that are drawn out from z = 0."""

    def at(points: Floats, z: float) -> Floats:
        return np.concatenate([points, np.full((*points.shape[:-1], 1), z)], axis=-1)

    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(polygons))
    caps = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)[:, :3]
    triangles = [at(caps[:, ::-1], 0), at(caps, thickness)]
    for ring in shapely.get_rings(shapely.orient_polygons(polygons)):
        low, high = (at(shapely.get_coordinates(ring), z) for z in (0, thickness))
        triangles.append(np.stack([low[:-1], low[1:], high[1:]], axis=1))
        triangles.append(np.stack([low[:-1], high[1:], high[:-1]], axis=1))
    return np.concatenate(triangles)


def skin(fitted: Fitted) -> Floats:
    """The corners of four flat triangles for each curved boundary facet of a 3D mesh."""
    return fitted.mesh.points[fitted.facets[:, QUARTERS].reshape(-1, 3)]


def write_stl(path: Path, triangles: Floats) -> None:
    """Write binary STL, or text where single precision would spoil the shortest edges."""
    edges = np.roll(triangles, -1, axis=1) - triangles
    normals = unit(np.cross(edges[:, 0], edges[:, 1]))
    rounding = np.abs(triangles).max() * np.finfo(np.float32).eps
    if np.linalg.norm(edges, axis=2).min() < 20 * rounding:
        rows = np.hstack([normals, triangles.reshape(-1, 9)]).tolist()
        path.write_text(
            f"solid part\n{''.join(_FACET % tuple(row) for row in rows)}endsolid part\n"
        )
        return
    records = np.zeros(len(triangles), dtype=_RECORD)
    records["normal"], records["corners"] = normals, triangles
    header = b"stresstopo part".ljust(80) + len(records).to_bytes(4, "little")
    path.write_bytes(header + records.tobytes())
