"""Geometry that Gmsh meshes: STEP, IGES, BREP, closed STL, and Gmsh scripts."""

import re
import signal
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from app.case.sections.mesh import Mesh
from app.case.system import STATES_ITS_UNIT
from app.case.units import MILLIMETERS
from app.errors import InputError, Note
from app.mesh.formats import msh, stl
from app.mesh.formats.geo import Script
from app.mesh.formats.units import UNIT_NAMES, iges_unit, step_unit
from app.meshdata.raw import RawMesh
from app.runtime.child import Child, ChildError
from app.runtime.machine import free_memory
from app.text import read_text

LOAD_SECONDS = 300
_BYTES_PER_CELL = 2_000  # the least that meshing and one solve need
_NAMED_ONLY = 10**6  # the mesher numbers groups from here on that are selected by name alone

# A pattern that each format starts with, one that it ends with, and its name.
_STEP = (r"ISO-10303-21\s*;", r"END-ISO-10303-21\s*;", "STEP")
_IGES = (r"(?m)^.{72}[SG][ 0]{6}1", r"(?m)^.{72}T[ 0]{6}1", "IGES")
_BREP = (r"CASCADE Topology V\d", r"(?m)^[-+ie]\d+ \d+\s*(0\s*)?\Z", "BREP")
_CAD = {".step": _STEP, ".stp": _STEP, ".iges": _IGES, ".igs": _IGES, ".brep": _BREP}


def mesh_geometry(path: Path, section: Mesh) -> RawMesh:
    """Mesh the file at `section.size`. Faces are numbered groups, and solids named ones."""
    unit, notes, suffix = None, [], path.suffix.lower()
    room = free_memory() / _BYTES_PER_CELL if section.check_memory else np.inf
    job: dict[str, Any] = {
        "size": section.size,
        "order": 1 if section.voxels else section.order or (2 if suffix in _CAD else None),
        "factor": 1.0 if suffix in STATES_ITS_UNIT else section.scale,
        "shape_only": section.voxels,
        "most_cells": room,
        "load_seconds": LOAD_SECONDS,
    }
    with tempfile.TemporaryDirectory(prefix="stresstopo-") as name:
        directory = Path(name)
        script = Script(directory)
        if suffix == ".geo":
            copy = script.write(path)
            structured = "Transfinite" in copy.read_text(encoding="utf-8")
            job |= {"kind": "script", "file": copy.name, "structured": structured}
        elif suffix == ".stl":
            job |= _surface_job(path, directory)
        else:
            stated = copy_cad(path, directory / f"shape{suffix}")
            unit = section.unit or "mm" if stated else None
            scale = 1 / MILLIMETERS[unit or "mm"]
            job |= {
                "kind": "cad",
                "file": f"shape{suffix}",
                "scale": scale,
            }
            if unit and stated != UNIT_NAMES[unit]:
                fact = f"The file's unit is the {stated}. Its lengths were converted to {unit}"
                notes.append(fact + ("." if section.unit else "; mesh.unit chooses another."))
        result = _run_mesher(path, job, directory, script.places)
        if result["cells"] > room:
            raise _too_fine(path, result, room)
        raw = msh.read(directory / "mesh.msh")
    raw.path, raw.unit, raw.notes = path, unit, [*map(Note, notes + result["notes"])]
    for group in raw.groups.values():
        group.numbers = {number for number in group.numbers if number < _NAMED_ONLY}
    return raw


def copy_cad(path: Path, copy: Path) -> str | None:
    """Write the file as plain UTF-8, if it is what its suffix says. Return its length unit."""
    text = read_text(path).lstrip("\n")
    start, end, kind = _CAD[path.suffix.lower()]
    if not re.search(start, text[:4096]):
        raise InputError(f"{path}, line 1: this is no {kind} file. Export it again.")
    if not re.search(end, text[-65536:]):
        line = text.count("\n") + 1
        raise InputError(f"{path}, line {line}: the file is cut short. Export or copy it again.")
    if kind == "BREP":  # its reader stumbles over blanks at the end of a line
        text = "\n".join(line.rstrip() for line in text.split("\n"))
    # IGES counts columns in bytes.
    copy.write_text(text, encoding="latin-1" if kind == "IGES" else "utf-8", errors="replace")
    return {"STEP": step_unit, "IGES": iges_unit}.get(kind, lambda _: None)(text)


def _surface_job(path: Path, directory: Path) -> dict[str, Any]:
    points, triangles = stl.read_surface(path)
    np.savez(directory / "surface.npz", points=points, triangles=triangles)
    a, b, c = (points - points.mean(axis=0))[triangles.T]
    normals = np.cross(b - a, c - a)
    return {
        "kind": "surface",
        "file": "surface.npz",
        "measure": abs(float((a * normals).sum())) / 6,
        "skin": float(np.linalg.norm(normals, axis=1).sum()) / 2,
    }


def _run_mesher(
    path: Path, job: dict[str, Any], directory: Path, places: list[str]
) -> dict[str, Any]:
    try:
        with Child("app.mesh.formats.mesher") as child:
            result: dict[str, Any] = child.call("run", job, directory, seconds=None)
    except ChildError as error:
        if error.exit_status == -signal.SIGALRM:
            message = f"{path} did not load within {LOAD_SECONDS} s. Mend or simplify it."
            raise InputError(message) from None
        raise InputError(
            f"Gmsh stopped on {path}: {error}. "
            "Check the geometry in your CAD program, or try another mesh.size."
        ) from None
    if "error" not in result:
        return result
    found = re.match(r"'[^']*script.geo', line (\d+) ?: (.*)", result["error"], re.DOTALL)
    if found and places:
        raise InputError(f"{places[min(int(found[1]), len(places)) - 1]}: {found[2]}. Correct it.")
    reason = result["error"].replace(job["file"], path.name)
    raise InputError(f"Cannot mesh {path}: {reason}. Check the geometry, or try another mesh.size.")


def _too_fine(path: Path, result: dict[str, Any], room: float) -> InputError:
    cells, size = result["cells"], result["size"]
    fits = size * (cells / room) ** (1 / result["dim"])
    return InputError(
        f"A cell size of {size:g} gives {path} about {cells:.2g} cells, which need over "
        f"{cells * _BYTES_PER_CELL / 2**30:,.0f} GiB; {room * _BYTES_PER_CELL / 2**30:.0f} GiB are "
        f"free. Set mesh.size well above {fits:.2g}, or mesh.check_memory = false to try anyway."
    )
