"""The lines in a plane part where two materials meet."""

from itertools import pairwise

import numpy as np
import shapely

from app.arrays import Floats
from app.meshdata.geometry import edge_ends, edge_keys
from app.part.space.design_space import DesignSpace


def material_seams(space: DesignSpace, part: shapely.Geometry) -> list[Floats]:
    """The edges between cells of different regions, as polylines inside the part."""
    if not space.case.region:
        return []
    corners = space.corners
    keys = edge_keys(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)).ravel()
    order = np.argsort(keys)
    keys, materials = keys[order], space.materials[order // corners.shape[1]]
    between = (keys[1:] == keys[:-1]) & (materials[1:] != materials[:-1])
    lines = shapely.multilinestrings(space.points[edge_ends(keys[1:][between])])
    merged = shapely.line_merge(lines).simplify(1e-6 * space.detail)
    return [
        shapely.get_coordinates(line)
        for line in shapely.get_parts(merged.intersection(part))
        if line.length > 0.5 * space.detail
    ]


def divide_seam(seam: Floats, size: float, outline: Floats) -> Floats:
    """A seam in steps of at most `size`, whose ends are nodes of the outline where they meet it."""
    lengths = np.linalg.norm(np.diff(seam, axis=0), axis=1)
    counts = np.ceil(lengths / size).astype(int).clip(2 if len(seam) == 2 else 1)
    steps = [
        np.linspace(start, end, count, endpoint=False)
        for (start, end), count in zip(pairwise(seam), counts, strict=True)
    ]
    points = np.vstack([*steps, seam[-1:]])
    for end in (0, -1):
        distances = np.linalg.norm(outline - points[end], axis=1)
        if distances.min() < 0.05 * size:
            points[end] = outline[np.argmin(distances)]
    return points
