"""The paper's figures 3 and 4: each run's path over the feasible region, and its mass."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.truss.problem import LARGEST_AREA, LEAST_AREA, relaxed_stresses, stresses
from app.truss.solve import RUNS, SETTINGS

_FEASIBLE, _ADDED = "#c6dbef", "#fde0b2"
_CORNERS = {"C": (2, 2), "F": (0, 1), "G": (1, 0)}


def paths_chart(results: dict[str, dict[str, Any]]) -> Figure:
    """One panel for each run."""
    figure = Figure(figsize=(10.5, 7.6), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for index, (axes, (name, run)) in enumerate(zip(panels.flat, results.items(), strict=True)):
        _draw_region(axes, aggregated=name in ("mma", "gcmma", "hybrid"))
        axes.plot(*np.transpose(run["path"]), ".-", color=f"C{index}", linewidth=1, markersize=4)
        axes.plot(*run["areas"], "k*", markersize=12)
        result = f"mass {run['mass']:.3f} after {run['iterations']} iterations"
        axes.set_title(f"{RUNS[name]}\n{result}", fontsize=10)
        axes.set(xlabel="$A_1$", ylabel="$A_2$", aspect=1, xlim=(-0.1, 2.2), ylim=(-0.1, 2.2))
        axes.label_outer()
    figure.supxlabel(
        "Blue: both stresses within the limit, or one bar gone. Orange: what the p-mean adds.",
        fontsize=10,
    )
    return figure


def mass_chart(results: dict[str, dict[str, Any]]) -> Figure:
    """The mass over the iterations."""
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, run in results.items():
        axes.plot(run["masses"], label=RUNS[name])
    axes.axhline(0.6, color="gray", linestyle=":", label="Global optimum")
    axes.set(xlabel="Iteration", ylabel="Mass")
    axes.legend()
    return figure


def _draw_region(axes: Axes, *, aggregated: bool) -> None:
    side = np.linspace(LEAST_AREA, LARGEST_AREA, 201)
    areas = np.stack(np.meshgrid(side, side), axis=-1)
    if aggregated:
        powers = relaxed_stresses(areas) ** SETTINGS.aggregation.exponent
        axes.contourf(side, side, powers.mean(axis=-1), levels=[0, 1], colors=[_ADDED])
    axes.contourf(side, side, stresses(areas).max(axis=-1), levels=[0, 1], colors=[_FEASIBLE])
    axes.plot([1, LARGEST_AREA], [0, 0], color=_FEASIBLE, linewidth=4)
    for label, corner in _CORNERS.items():
        axes.annotate(label, corner, xytext=(6, 6), textcoords="offset points")
