"""Measure the STEP solids of finished 3D runs with other programs than the one that wrote them."""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from benchmarks.parts import stl
from benchmarks.parts.judge import judge
from benchmarks.parts.problem import Problem
from benchmarks.parts.surface import Surface

FREECAD = shutil.which("freecadcmd") or shutil.which("FreeCADCmd")
_MILLIMETERS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_DRILL = """
import json, os, Part
solid = Part.read(os.environ["SOLID"])
face = max(solid.Faces, key=lambda one: ("BSpline" in one.Surface.TypeId, one.Area))
points, triangles = face.tessellate(1)
a, b, c = (points[corner] for corner in triangles[len(triangles) // 2])
place, reach = (a + b + c) / 3, solid.BoundBox.DiagonalLength
along = face.normalAt(*face.Surface.parameter(place))
drilled = solid.cut(Part.makeCylinder(reach / 150, 2 * reach, place - along * reach, along))
found = {"valid": solid.isValid(), "solids": len(solid.Solids), "faces": len(solid.Faces)}
found["volume"] = solid.Volume
# FreeCAD's volume of free faces errs by more than the hole holds, so a point shows the hole.
under = place - along * reach / 1000
hole = solid.isInside(under, 1e-6, False) and not drilled.isInside(under, 1e-6, False)
found["drilled"] = drilled.isValid() and hole and 0.9 < drilled.Volume / solid.Volume < 1.01
with open(os.environ["FOUND"], "w") as file:
    json.dump(found, file)
"""


def in_freecad(path: Path) -> dict[str, Any]:
    """Open a STEP file, and drill through its largest patch. The volume is in mm³."""
    with tempfile.TemporaryDirectory() as folder:
        script, found = Path(folder, "drill.py"), Path(folder, "found.json")
        script.write_text(_DRILL)
        names = {"SOLID": str(path.resolve()), "FOUND": str(found), "HOME": folder}
        environment = {"PATH": os.environ["PATH"]} | names
        subprocess.run(
            [str(FREECAD), script], env=environment, input=b"", capture_output=True, timeout=600
        )
        return json.loads(found.read_text())


@contextmanager
def in_gmsh(path: Path) -> Iterator[Any]:
    """Gmsh's model of a STEP file, in millimeters."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.occ.importShapes(str(path))
        gmsh.model.occ.synchronize()
        yield gmsh.model
    finally:
        gmsh.finalize()


def largest_kink(model: Any) -> float:
    """The largest angle in degrees between two B-spline faces along an edge of both."""
    least = 1.0
    for _, edge in model.getEntities(1):
        faces = model.getAdjacencies(1, edge)[0]
        if [model.getType(2, face) for face in faces] == ["BSpline surface"] * 2:
            along = np.linspace(*np.ravel(model.getParametrizationBounds(1, edge)), 15)
            first, second = (
                model.getNormal(face, model.reparametrizeOnSurface(1, edge, along, face))
                for face in faces
            )
            least = min(least, (first * second).reshape(-1, 3).sum(axis=1).min())
    return float(np.degrees(np.arccos(least)))


def _judged_ratio(model: Any, directory: Path, part: Surface, millimeters: float) -> float:
    """The judge's peak on Gmsh's triangles of the solid, over its peak on the STL."""
    edges = part.points[part.triangles[:, 0]] - part.points[part.triangles[:, 1]]
    gmsh.option.setNumber("Mesh.MeshSizeMax", millimeters * np.linalg.norm(edges, axis=1).mean())
    model.mesh.generate(2)
    tags, points, _ = model.mesh.getNodes()
    used, triangles = np.unique(model.mesh.getElementsByType(2)[1], return_inverse=True)
    points = points.reshape(-1, 3)[np.argsort(tags)][np.searchsorted(np.sort(tags), used)]
    problem = Problem.read(directory.resolve().parent / "problem.json")
    solid = Surface(points / millimeters, triangles.reshape(-1, 3))
    peaks = [judge(problem, surface).peak for surface in (solid, part)]
    return peaks[0].ratio / peaks[1].ratio if peaks[0] and peaks[1] else float("nan")


def measure(directory: Path, *, judged: bool = False) -> dict[str, Any]:
    """One row of the table."""
    summary = json.loads((directory / "summary.json").read_text())
    if "step" not in summary["files"]:
        reasons = (one for one in summary["warnings"] if one.startswith("part.step"))
        return {"no solid": next(reasons, "Run verify with output.step = true.")}
    path, part = directory / summary["files"]["step"], summary["part"]
    step, surface = part["step"], Surface(*stl.read(directory / summary["files"]["part"]))
    millimeters = _MILLIMETERS[step["unit"]]
    with in_gmsh(path) as model:
        volume = sum(model.occ.getMass(*solid) for solid in model.getEntities(3)) / millimeters**3
        row = {
            "solids": len(model.getEntities(3)),
            "faces": len(model.getEntities(2)),
            "facets": step["facets"],
            "MB": path.stat().st_size / 1e6,
            "kink": largest_kink(model),
            "volume/STL": volume / float(surface.volumes.sum()),
            "peak/part": step["max_stress"] / part["max_stress"],
            "seconds": step["seconds"],
            "share of run": step["seconds"] / summary["seconds"],
        }
        if judged:
            row["judge's peak/STL"] = _judged_ratio(model, directory, surface, millimeters)
    if FREECAD:
        found = in_freecad(path)
        row["FreeCAD"] = found["valid"] and found["solids"] == part["pieces"] and found["drilled"]
    return row


def main() -> None:
    """Print a line for each run."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cad", description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+", metavar="DIR", help="of a finished 3D run")
    parser.add_argument(
        "--judge", action="store_true", help="for runs of benchmarks.parts: solve Gmsh's mesh too"
    )
    options = parser.parse_args()
    for run in options.runs:
        needed = [run / "summary.json"] + [run.resolve().parent / "problem.json"] * options.judge
        for path in (path for path in needed if not path.is_file()):
            parser.error(f"there is no file {path}")
    for run in options.runs:
        row = measure(run, judged=options.judge)
        cells = (
            f"{key} {v:.5g}" if isinstance(v, float) else f"{key} {v}" for key, v in row.items()
        )
        print(f"{run}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
