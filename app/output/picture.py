"""The PNG of a design and its stress, drawn in a child process that may fail without harm."""

import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.errors import OutputError
from app.output import files, verdict
from app.output.figures import number
from app.output.palette import PALETTE
from app.output.summary import Summary

if TYPE_CHECKING:
    from app.output.scene import Scene
    from app.output.surfaces import Surface

SCRIPT = Path(__file__).parent / "standalone" / "render.py"
_PATIENCE = 300  # seconds
_ADVICE = (
    "Offscreen rendering needs EGL and Mesa (on Debian: libegl1 libgl1-mesa-dri). "
    "Set output.picture = false to do without."
)


def _panel(surface: "Surface", title: str, caption: str, **coloring: Any) -> dict[str, Any]:
    shape = {"points": surface.points, "triangles": surface.triangles}
    return shape | {"title": title, "caption": caption} | coloring


def _left_panel(scene: "Scene", summary: Summary) -> dict[str, Any]:
    from app.output.surfaces import cell_surface

    figure = verdict.wording(summary).figure
    if summary["status"] == "analyzed":
        moved = scene.design.values["displacement"]
        caption = f"largest {figure(summary, 'max_displacement')}"
        coloring = {"values": moved, "top": moved.max() or 1.0, "colormap": "cividis"}
        legend = scene.displacement_unit.titled("magnitude")
        return _panel(scene.design, "Displacement", caption, legend=legend, **coloring)
    shaped = scene.part is not None and (not scene.plane or "part_shape" in summary["files"])
    figures = summary["part"] if shaped else summary
    caption = (
        f"volume fraction {figure(figures, 'volume_fraction', 3)}, "
        f"compliance {figure(figures, 'compliance')}"
    )
    if shaped or not scene.plane:
        return _panel(scene.part or scene.design, "Design", caption)
    cells = cell_surface(scene.grid, "density")
    coloring = {"values": cells.values["density"], "top": 1.0, "colormap": "gray_r"}
    return _panel(cells, "Design", caption, legend="density", **coloring)


def _right_panel(scene: "Scene", summary: Summary) -> dict[str, Any]:
    scale, surface = scene.scale, scene.part or scene.design
    figures = summary["part"] if scene.part else summary
    peak = "surface_stress" if "surface_stress" in figures else "max_stress"
    caption = f"peak {verdict.wording(summary).figure(figures, peak, 4)}"
    if scale.limited and scale.field == "stress":
        caption += f", limit {scale.unit.after(number(scale.top))}"
    if "excluded" in surface.values and surface.values["excluded"].any():
        caption += "; gray zones are left out"
    return _panel(
        surface,
        "Stress in the checked part" if scene.part else "Stress",
        caption,
        values=surface.values["stress"],
        excluded=surface.values.get("excluded"),
        top=scale.top,
        limited=scale.limited,
        colormap="viridis",
        legend=scale.title,
    )


class Painter:
    """A rendering process. It starts at once, so that it loads while the scene is prepared."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="stresstopo-"))
        self._scene, self._drawn = self._folder / "scene.pickle", self._folder / files.PICTURE
        self._process = subprocess.Popen(
            [sys.executable, "-P", SCRIPT, self._scene, self._drawn],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def begin(self, scene: "Scene", summary: Summary) -> None:
        """Hand over the scene, and return while it is drawn."""
        picture = {
            "panels": [_left_panel(scene, summary), _right_panel(scene, summary)],
            "palette": PALETTE,
            "plane": scene.plane,
            "outline": scene.outline,
            "marks": scene.marks,
            "extremes": scene.extremes,
        }
        self.send(picture | scene.viewpoint)

    def send(self, picture: dict[str, Any]) -> None:
        """Hand over any description that the renderer takes, as `inspect` does."""
        # Through a file: writing to the pipe of a crashed process would raise SIGPIPE here.
        with files.replacing(self._scene) as file:
            pickle.dump(picture, file)
        assert self._process.stdin is not None
        self._process.stdin.close()

    def finish(self, path: Path) -> None:
        """Wait for the picture, and put it in its place."""
        try:
            code = self._process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            raise OutputError(f"The renderer took over {_PATIENCE} s. {_ADVICE}") from None
        if code != 0 or not self._drawn.is_file():
            raise OutputError(f"The renderer ended with status {code}. {_ADVICE}")
        with files.replacing(path) as file:
            file.write(self._drawn.read_bytes())

    def close(self) -> None:
        """End the process, and remove its files."""
        with self._process:
            self._process.kill()
        shutil.rmtree(self._folder, ignore_errors=True)
