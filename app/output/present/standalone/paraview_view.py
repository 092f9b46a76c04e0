"""Open this run in ParaView, with the voids cut away and the stress in color.

    paraview --script=open_in_paraview.py       opens it
    pvpython open_in_paraview.py [IMAGE.png]    lists what it holds, and saves a view if asked

The design's evolution and the checked part are loaded too, hidden: show them with the eye icons.
"""

import inspect
import json
import os
import sys
from pathlib import Path

from paraview import simple

# ParaView does not always set __file__. Beside the script is best, as the folder may have moved.
PLACES = [Path(inspect.stack()[0].filename).resolve().parent, Path.cwd(), Path("WRITTEN_IN")]
FOLDER = next(place for place in PLACES if (place / "result.vtu").is_file())
SUMMARY_FILE = FOLDER / "summary.json"
SUMMARY = json.loads(SUMMARY_FILE.read_text(encoding="utf-8")) if SUMMARY_FILE.is_file() else {}
LAST = SUMMARY.get("iterations", 0)
FILES = SUMMARY.get("files", {"result": "result.vtu"})


def load(key: str, name: str, view: object) -> object:
    """Add one of the run's files to the pipeline, without its voids, colored by stress."""
    source = simple.OpenDataFile(str(FOLDER / FILES[key]))
    simple.RenameSource(name + " file", source)
    source.UpdatePipeline(LAST)
    if "density" in source.CellData.keys():  # noqa: SIM118  (it is no dictionary)
        source = simple.Threshold(Input=source, Scalars=["CELLS", "density"])
        source.LowerThreshold, source.UpperThreshold = 0.5, 2.0
        simple.RenameSource(name, source)
        source.UpdatePipeline(LAST)
    display = simple.Show(source, view)
    at_nodes = "stress" in source.PointData.keys()  # noqa: SIM118
    simple.ColorBy(display, ("POINTS" if at_nodes else "CELLS", "stress"))
    if key == "result":
        display.SetScalarBarVisibility(view, True)
    else:
        simple.Hide(source, view)
    print(f"{name}: {source.GetDataInformation().GetNumberOfCells()} cells, {FILES[key]}")
    return source


def main() -> None:
    """Build the view."""
    view = simple.GetActiveViewOrCreate("RenderView")
    view.ViewTime = LAST
    for key, name in (("series", "evolution"), ("part_result", "checked part")):
        if key in FILES:
            load(key, name, view)
    design = load("result", "design", view)
    colors = simple.GetColorTransferFunction("stress")
    colors.ApplyPreset("Viridis (matplotlib)", True)
    colors.AutomaticRescaleRangeMode = "Never"
    if limit := SUMMARY.get("stress_limit"):
        colors.RescaleTransferFunction(0.0, 1.001 * limit)
        colors.UseAboveRangeColor, colors.AboveRangeColor = 1, [1.0, 0.12, 0.35]
    elif SUMMARY.get("max_stress"):
        colors.RescaleTransferFunction(0.0, SUMMARY["max_stress"])
    simple.SetActiveSource(design)
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        # This renders, which crashes most builds of ParaView when there is no screen.
        simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
        simple.GetAnimationScene().GoToLast()
    view.ResetCamera()
    if getattr(sys, "argv", [""])[-1].endswith(".png"):
        view.ViewSize = [1200, 900]
        simple.SaveScreenshot(sys.argv[-1], view)


main()
