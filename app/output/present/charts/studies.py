"""The charts of a comparison and of a sweep. Each takes entries that have finished."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.case.units import Unit
from app.output import files
from app.output.present import verdict
from app.output.present.charts.style import (
    PIXELS,
    SERIES,
    chart,
    density_colors,
    panel_size,
    show_field,
    stress_colors,
)
from app.output.present.entries import BASELINE, Entry, Relative
from app.output.present.figures import number
from app.output.present.palette import PALETTE
from app.output.present.scene import read_grid, stress_scale
from app.output.present.surfaces import Grid, rasterize
from app.output.tables import read_columns

_MOST_COLUMNS = 7
_LIMIT_LINE = {"color": PALETTE["over"], "linestyle": "--", "linewidth": 1}


def _words(key: str) -> str:
    return key.replace("_", " ")


def _unit(entries: Sequence[Entry], key: str) -> Unit:
    """One unit for a key of the summaries or the histories."""
    first = entries[0].figures
    return verdict.wording(first).unit(key, first.get(key) or 0.0)


def _final_grid(entry: Entry) -> Grid:
    """The cells of the finished part, without the zones that are left out, or else the layout's."""
    if (name := entry.summary["files"].get("part_result")) is None:
        return read_grid(entry.directory / files.RESULT)
    part = read_grid(entry.directory / name)
    counted = part.point_data["excluded"] == 0
    fields = {
        key: part[key] * counted for key in ("stress", "stress_ratio") if key in part.point_data
    }
    part.clear_data()
    part.point_data.update(fields | {"density": np.ones(part.n_points)})
    return part.point_data_to_cell_data()


def layouts(path: Path, entries: Sequence[Entry]) -> None:
    """Each design above its stress."""
    grids = [_final_grid(one) for one in entries]
    rasters = [rasterize(grid, most=PIXELS) for grid in grids]
    columns, (width, height) = min(len(entries), _MOST_COLUMNS), panel_size(rasters[0])
    rows = 2 * math.ceil(len(entries) / columns)
    with chart(path, width * columns + 1, (height + 0.35) * rows) as figure:
        table = figure.subplots(rows, columns, squeeze=False)
        for axes in table.flat:
            axes.set_axis_off()
        for index, (entry, grid, raster) in enumerate(zip(entries, grids, rasters, strict=True)):
            band, column = divmod(index, columns)
            above, below = table[2 * band : 2 * band + 2, column]
            summary, scale = entry.figures, stress_scale(grid, entry.case, entry.summary)
            wording = verdict.wording(summary)
            figures = f"{_words(entry.objective)} {wording.figure(summary, entry.objective, 4)}"
            above.set_title(f"{entry.label}\n{figures}")
            show_field(above, raster, grid.cell_data["density"], density_colors(), vmin=0, vmax=1)
            peak = f"peak {wording.figure(summary, 'max_stress', 4)}"
            below.set_title(
                peak if entry.met else f"{peak}, not met",
                color=PALETTE["ink" if entry.met else "over"],
            )
            share = scale.shown(grid.cell_data[scale.field]) / scale.top
            image = show_field(below, raster, share, stress_colors(), vmin=0, vmax=1.0001)
        label = "stress / limit" if scale.limited else "stress / peak"
        figure.colorbar(image, ax=table, label=label, shrink=0.7, extend="max")


def histories(path: Path, entries: Sequence[Entry]) -> None:
    """Compliance, stress and volume by iteration."""
    logs = [read_columns(one.directory / files.HISTORY) for one in entries]
    limited = bool(np.isfinite(logs[0]["stress_ratio"]).any())
    keys = {"compliance": "compliance"}
    keys |= {"stress_ratio": "peak stress / limit"} if limited else {"max_stress": "peak stress"}
    keys |= {"volume_fraction": "volume fraction"}
    with chart(path, 12, 3.8) as figure:
        panels = figure.subplots(1, 3)
        for axes, (key, title) in zip(panels, keys.items(), strict=True):
            unit = _unit(entries, key)
            for entry, log, color in zip(entries, logs, itertools.cycle(SERIES)):
                log[key] = log[key] / unit.size
                axes.plot(log["iteration"], log[key], color=color, linewidth=1.2, label=entry.label)
            axes.set(title=unit.titled(title), xlabel="iteration")
            axes.grid()
            if key != "volume_fraction":  # the first iterations are far above the rest
                ends = [log[key][-1] for log in logs]
                axes.set_ylim(0.8 * min(ends), 2.2 * max(ends))
        if limited:
            panels[1].axhline(1, **_LIMIT_LINE)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")


def bars(path: Path, entries: Sequence[Entry]) -> None:
    """The objective and the time. A design that breaks a limit is hatched."""
    names = [one.label if one.met else f"{one.label}\n(not met)" for one in entries]
    with chart(path, 12, 3.4) as figure:
        for axes, key in zip(figure.subplots(1, 2), (entries[0].objective, "seconds"), strict=True):
            unit = _unit(entries, key)
            values = [one.figures[key] / unit.size for one in entries]
            hatches: Any = ["" if one.met else "//" for one in entries]
            drawn = axes.bar(names, values, 0.65, color=SERIES, hatch=hatches, edgecolor="white")
            axes.bar_label(drawn, [number(value) for value in values], padding=2)
            axes.set_title(unit.titled(_words(key)))
            axes.margins(y=0.12)


def relative(path: Path, ratios: Sequence[Relative]) -> None:
    """The mean and deviation over the cases of each strategy's ratios, with each case as a dot."""
    names = [f"{one.strategy}\n({len(one.objective)})" for one in ratios]
    with chart(path, 12, 3.8) as figure:
        for axes, key in zip(figure.subplots(1, 2), ("objective", "seconds"), strict=True):
            for place, (one, color) in enumerate(zip(ratios, itertools.cycle(SERIES))):
                values = getattr(one, key)
                axes.plot([place + 0.18] * len(values), values, ".", color=color, alpha=0.4)
                axes.errorbar(
                    place, np.mean(values), np.std(values), fmt="o", color=color, capsize=4
                )
            axes.axhline(1, color=PALETTE["outline"], linewidth=1)
            axes.set_xticks(range(len(names)), names)
            axes.set(title=f"{key} / {BASELINE}", xlabel="strategy (cases that met the limits)")


def trade_off(path: Path, entries: Sequence[Entry], key: str) -> None:
    """The objective and the peak stress against the key that varies."""
    try:
        places, numeric = np.array([float(one.label) for one in entries]), True
    except ValueError:
        places, numeric = np.arange(len(entries), dtype=float), False
    order = np.argsort(places)
    places, met = places[order], np.array([one.met for one in entries])[order]
    objective = entries[0].objective
    if objective == "volume_fraction" and all(one.figures.get("mass") for one in entries):
        objective = "mass"
    with chart(path, 12, 4) as figure:
        for axes, name in zip(figure.subplots(1, 2), (objective, "max_stress"), strict=True):
            unit = _unit(entries, name)
            values = np.array([one.figures[name] for one in entries])[order] / unit.size
            axes.plot(places[met], values[met], "o-" if numeric else "o", color=SERIES[0])
            if not met.all():
                axes.plot(
                    places[~met], values[~met], "x", color=PALETTE["over"], label="limits not met"
                )
                axes.legend()
            axes.set(title=unit.titled(_words(name)), xlabel=key)
            axes.grid()
            if not numeric:
                axes.set_xticks(places, [one.label for one in entries])
