"""The fields at chosen iterations side by side, as in the paper's figure 14."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import SymLogNorm

from app.case.units import STRESS, System
from app.output import files
from app.output.present.charts.style import (
    PIXELS,
    chart,
    density_colors,
    panel_size,
    show_field,
    stress_colors,
)
from app.output.present.scene import read_grid
from app.output.present.surfaces import rasterize
from app.output.store.series import frame_path, saved_iterations

_MOST_COLUMNS = 12
_LABELS = {
    "density": "density ρ",
    "stress": "stress σ̃",
    "stress_ratio": "stress σ̃ / limit",
    "alpha": "α / limit",
    "multiplier": "multiplier λ",
}


def _coloring(name: str, values: list[Any]) -> tuple[Any, dict[str, Any]]:
    if name == "density":
        return density_colors(), {"vmin": 0, "vmax": 1}
    if name in ("stress_ratio", "alpha"):
        return stress_colors(), {"vmin": 0, "vmax": 1.001}
    # A few cells are far beyond the rest, and would take up the whole scale.
    reach = float(np.percentile(np.abs(np.concatenate(values)), 99.5)) or 1.0
    if name == "stress":
        return "viridis", {"vmin": 0, "vmax": reach}
    # The multiplier grows by orders of magnitude during a run.
    return "RdBu", {"norm": SymLogNorm(reach / 1000, vmin=-reach, vmax=reach)}


def write_snapshot_chart(directory: Path, system: System | None) -> None:
    """Draw one column for each of the first snapshots, and one row for each field."""
    folder = directory / files.SNAPSHOTS
    iterations = saved_iterations(folder)[:_MOST_COLUMNS]
    grids = [read_grid(frame_path(folder, iteration)) for iteration in iterations]
    names = [name for name in _LABELS if any(name in grid.cell_data for grid in grids)]
    if "stress_ratio" in names:
        names.remove("stress")
    raster = rasterize(grids[0], most=PIXELS)
    width, height = panel_size(raster)
    size = (width * len(grids) + 1.2, height * len(names) + 0.4)
    with chart(directory / files.SNAPSHOT_CHART, *size) as figure:
        rows = figure.subplots(len(names), len(grids), squeeze=False)
        for name, row in zip(names, rows, strict=True):
            found = [grid.cell_data[name] for grid in grids if name in grid.cell_data]
            colors, limits = _coloring(name, found)
            for grid, axes in zip(grids, row, strict=True):
                values = grid.cell_data.get(name, np.full(grid.n_cells, np.nan))
                image = show_field(axes, raster, values, colors, **limits)
            extend = {"density": "neither", "multiplier": "both"}.get(name, "max")
            label = STRESS.plain(system if name == "stress" else None).titled(_LABELS[name])
            figure.colorbar(image, ax=list(row), label=label, shrink=0.85, extend=extend)
        for iteration, axes in zip(iterations, rows[0], strict=True):
            axes.set_title(f"iteration {iteration}")
