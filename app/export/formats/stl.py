"""A closed surface as STL."""

from pathlib import Path

import numpy as np

from app.arrays import Floats
from app.meshdata.geometry import unit

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_FACET = "facet normal %r %r %r\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"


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
