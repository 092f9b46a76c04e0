"""Geometry in the form that the page draws: separate triangles of about unit size, as base64."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.arrays import Floats, Indices
from app.meshdata.geometry import sum_at, unit
from app.output.store.vtu import in_space

_CREASE = np.cos(np.radians(35))


def packed(values: Any, dtype: str) -> dict[str, str]:
    """An array, which `unpack` in `api.js` turns into a typed array."""
    return {
        "dtype": dtype,
        "base64": base64.b64encode(np.asarray(values, dtype).tobytes()).decode(),
    }


@dataclass(frozen=True)
class Frame:
    """The page's coordinates. In its single precision, a part far from the origin would shake."""

    center: Floats
    size: float

    def local(self, points: Any) -> Floats:
        """Points of the case, in three of the page's coordinates."""
        rows = np.asarray(points, float)
        return (in_space(rows.reshape(-1, rows.shape[-1])) - self.center) / self.size


def shaded(points: Floats, triangles: Indices, patches: Indices | None = None) -> dict[str, Any]:
    """Each triangle's corners, with normals that are smooth except at creases and rims."""
    corners = points[triangles]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    keys = triangles if patches is None else patches[:, None].astype(int) * len(points) + triangles
    shared, slots = np.unique(keys.ravel(), return_inverse=True)
    own = unit(areas).repeat(3, axis=0)
    mean = unit(sum_at(slots, areas.repeat(3, axis=0), len(shared)))[slots]
    normals = np.where(np.sum(own * mean, axis=1, keepdims=True) > _CREASE, mean, own)
    return {"points": packed(corners, "float32"), "normals": packed(normals, "float32")}
