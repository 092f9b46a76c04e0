"""The mode shapes in a report."""

import numpy as np

from app.output.present import verdict
from app.output.present.report import packing
from app.output.present.scene import Grid
from app.output.present.surfaces import material_surface
from app.output.summary import Summary

_MODES = {
    "buckling_mode": ("buckling_factor", "Buckling, at a factor of"),
    "out_of_plane_buckling_mode": ("out_of_plane_buckling_factor", "Out of the plane, at"),
    "vibration_mode": ("frequency", "Vibration, at a frequency of"),
}
"""By the field's name: the key of its figure, and the words before that."""
_MOST_TRIANGLES = 60_000


def mode_labels(grid: Grid, summary: Summary) -> list[tuple[str, str]]:
    """The modes that the grid has, each with the words on its button."""
    figures, wording = summary.get("part") or summary, verdict.wording(summary)
    return [
        (field, f"{words} {wording.figure(figures, key)}")
        for field, (key, words) in _MODES.items()
        if field in grid.point_data
    ]


def packed_modes(grid: Grid) -> packing.Packed | None:
    """The grid's surface with each component of its modes, if it has any."""
    values = {
        f"{field}_{axis}": column
        for field in _MODES
        if field in grid.point_data
        for axis, column in zip("xyz", np.array(grid.point_data[field]).T, strict=True)
    }
    if not values:
        return None
    return packing.surface(material_surface(grid, values, most=_MOST_TRIANGLES), top=1.0)
