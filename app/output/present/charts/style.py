"""What all charts share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from app.arrays import Floats
from app.output import files
from app.output.present.palette import PALETTE
from app.output.present.surfaces import Raster

PIXELS = 400
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
"""Okabe and Ito's colors, which stay apart for color-blind readers."""

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a user's names may hold dollar signs
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": PALETTE["outline"],
    "axes.axisbelow": True,
    "grid.color": "#edf0f3",
    "legend.frameon": False,
}


@contextmanager
def chart(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of that size in inches, which is saved as a PNG once it is drawn."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with files.replacing(path) as file:
            figure.savefig(file, format="png", dpi=120)


def panel_size(raster: Raster) -> tuple[float, float]:
    """The inches that an image of this shape gets."""
    left, right, bottom, top = raster.extent
    aspect = min(max((top - bottom) / (right - left), 0.3), 1.6)
    return 2.3 / aspect**0.5, 2.3 * aspect**0.5


def show_field(axes: Any, raster: Raster, values: Floats, colors: Any, **limits: Any) -> Any:
    """Draw a cell field, with no axes."""
    axes.set(xticks=[], yticks=[], frame_on=False)
    image = raster.image(values)
    return axes.imshow(
        image, colors, origin="lower", extent=raster.extent, interpolation="nearest", **limits
    )


def density_colors() -> Any:
    """From a tint for void, so that the design space shows, to black."""
    return matplotlib.colors.LinearSegmentedColormap.from_list("density", ["#f1f3f6", "#10161d"])


def stress_colors() -> Any:
    """Viridis, and one flat color over the limit."""
    return matplotlib.colormaps["viridis"].with_extremes(over=PALETTE["over"])
