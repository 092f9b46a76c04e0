"""Mesh geometry with Gmsh. It runs in a `Child`, so that Gmsh's memory is given back too."""

import os
import signal
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from app.geometry.gmsh_model import gmsh_model

type Job = dict[str, Any]

_CELLS_PER_CUBE = {2: 2.31, 3: 4.7}  # how many cells Gmsh puts in a square or cube of their size
_DEFAULT_CELLS = {2: 10_000, 3: 25_000}
_MOST_DEFAULT_CELLS = 150_000
_FOLDING = 0.1  # the least Jacobian of a curved cell, over that of the straight one
_NO_SIZE = 1e21


def run(job: Job, directory: Path) -> Job:
    """Load, fuse, name and mesh the geometry in that directory, and write `mesh.msh` there."""
    os.chdir(directory)
    with gmsh_model("mesh it", {}):
        try:
            return _meshed(job)
        except Exception as error:  # Gmsh raises nothing more specific.
            return {"error": str(error)}


def _meshed(job: Job) -> Job:
    signal.alarm(job["load_seconds"])
    notes: list[str] = []
    origins = {"script": _load_script, "surface": _load_surface, "cad": _load_cad}[job["kind"]](job)
    dim = gmsh.model.getDimension()
    if dim < 2:
        raise ValueError("it holds no surface or solid")
    if len(origins) > 1:
        origins = _fuse(origins, dim)
        notes.append(f"The file's {len(origins)} bodies were fused where they touch.")
    signal.alarm(0)
    if not gmsh.model.getPhysicalGroups():
        _name_entities(origins, dim)
    measure, skin = _measure(job, dim, occ=bool(origins))
    # Gmsh scales a script's mesh as it saves it, and the case's lengths are those of the mesh.
    scale = gmsh.option.getNumber("Mesh.ScalingFactor") * job["factor"]
    if not scale > 0:
        raise ValueError("Mesh.ScalingFactor must be positive")
    _set(Mesh_ScalingFactor=scale)
    job["size"], job["factor"] = job["size"] and job["size"] / scale, scale
    size = _set_size(job, dim, measure, skin, notes)
    cells = _CELLS_PER_CUBE[dim] * measure / size**dim
    result = {"dim": dim, "size": size * scale, "cells": cells, "notes": notes}
    result["measure"] = measure * scale**dim
    if cells <= job["most_cells"]:
        _generate(dim, job["order"], notes)
    return result


def _set(**options: float) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(name.replace("_", "."), value)


def _load_script(job: Job) -> list[Any]:
    _set(Mesh_ElementOrder=job["order"] or 1)
    gmsh.merge(job["file"])
    job["order"] = job["order"] or int(min(gmsh.option.getNumber("Mesh.ElementOrder"), 2))
    _set(Mesh_ElementOrder=1, General_Terminal=0, General_NumThreads=1)
    bodies = gmsh.model.occ.getEntities(gmsh.model.getDimension())
    return [[body] for body in bodies if body in gmsh.model.getEntities()]


def _load_cad(job: Job) -> list[Any]:
    """The file's bodies, each as a list of the entities that it consists of."""
    occ = gmsh.model.occ
    _set(Geometry_OCCScaling=job["scale"])  # OpenCASCADE itself converts to mm
    occ.importShapes(job["file"], highestDimOnly=True)
    occ.synchronize()
    if not occ.getEntities(3) and min(_extent()) > 1e-5 * max(_extent()):
        occ.healShapes(tolerance=1e-6 * max(_extent()))  # IGES holds loose faces
        occ.synchronize()
        if not occ.getEntities(3):
            raise ValueError("its faces enclose no solid, and are not flat in a coordinate plane")
    return [[body] for body in occ.getEntities(gmsh.model.getDimension())]


def _load_surface(job: Job) -> list[Any]:
    """Cut an STL into faces at its sharp edges, so that it can be meshed anew."""
    surface, mesh = np.load(job["file"]), gmsh.model.mesh
    tag = gmsh.model.addDiscreteEntity(2)
    mesh.addNodes(2, tag, np.arange(len(surface["points"])) + 1, surface["points"].ravel())
    mesh.addElementsByType(tag, 2, [], surface["triangles"].ravel() + 1)
    mesh.classifySurfaces(np.radians(40), True, True, np.radians(40))
    mesh.createGeometry()
    faces = [tag for _, tag in gmsh.model.getEntities(2)]
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(faces)])
    gmsh.model.geo.synchronize()
    return []


def _extent() -> Any:
    return np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)


def _fuse(origins: list[Any], dim: int) -> list[Any]:
    """Make touching bodies share their faces. Groups and names pass to the pieces."""
    model = gmsh.model
    groups = [
        (one, model.getPhysicalName(*one), model.getEntitiesForPhysicalGroup(*one))
        for one in model.getPhysicalGroups()
    ]
    bodies = [body for (body,) in origins]
    grouped = {(one[0], int(tag)) for one, _, tags in groups for tag in tags}
    if any(low == dim for low, _ in grouped):  # a script's groups say which bodies count
        bodies = [body for body in bodies if body in grouped]
    if len(bodies) < 2:
        return origins
    entities = [*bodies, *sorted(grouped - set(bodies))]
    names = [model.getEntityName(*body) for body in bodies]
    pieces = dict(zip(entities, model.occ.fragment(entities, [])[1], strict=True))
    model.occ.synchronize()
    model.removePhysicalGroups()
    for (low, number), name, tags in groups:
        new = {tag for old in tags for _, tag in pieces[low, old]}
        model.addPhysicalGroup(low, sorted(new), number, name)
    for body, name in zip(bodies, names, strict=True):
        for piece in pieces[body] if name else ():
            model.setEntityName(*piece, name)
    return [pieces[body] for body in bodies]


def _name_entities(origins: list[Any], dim: int) -> None:
    """Give each outer face (in 2D, edge) a group with its own number, and the rest a name."""
    model = gmsh.model
    words = {1: "edge", 2: "face", 3: "solid"}
    groups: dict[tuple[int, str], list[int]] = {}
    bodies = origins or [[body] for body in model.getEntities(dim)]
    for number, pieces in enumerate(bodies, 1):
        groups[dim, f"{words[dim]}-{number}"] = [tag for _, tag in pieces]
    for low, tag in sorted(model.getBoundary(model.getEntities(dim), oriented=False)):
        model.addPhysicalGroup(low, [tag], tag, f"{words[low]}-{tag}")
    for low, tag in model.getEntities(1) if dim == 3 else ():
        groups[low, f"edge-{tag}"] = [tag]
    for low, tag in model.getEntities(dim) + model.getEntities(dim - 1):
        label = model.getEntityName(low, tag).rpartition("/")[2].replace('"', "").strip()
        if label and not label.startswith("Open CASCADE"):
            groups.setdefault((low, label), []).append(tag)
    for number, ((low, name), tags) in enumerate(groups.items(), 10**6):
        model.addPhysicalGroup(low, tags, number, name)


def _measure(job: Job, dim: int, *, occ: bool) -> tuple[float, float]:
    """The volume and the surface; in 2D the area and the outline."""
    if "measure" in job:
        return job["measure"], job["skin"]
    bodies = gmsh.model.getEntities(dim)
    if occ:
        skin = gmsh.model.getBoundary(bodies, oriented=False)
        mass = gmsh.model.occ.getMass
        return sum(abs(mass(*one)) for one in bodies), sum(mass(*one) for one in skin)
    # Gmsh's own kernel measures nothing, so take half the box.
    extent = np.sort(_extent())[-dim:]
    return extent.prod() / 2, (extent.prod() / extent).sum()


def _set_size(job: Job, dim: int, measure: float, skin: float, notes: list[str]) -> float:
    """Set the cell size, and return it. A script's own sizes hold unless the case gives one."""
    if not measure > 0:
        raise ValueError("it encloses no volume")
    mesh, per_cube = gmsh.model.mesh, _CELLS_PER_CUBE[dim] * measure
    default = min((per_cube / _DEFAULT_CELLS[dim]) ** (1 / dim), measure / skin)
    default = float(f"{max(default, (per_cube / _MOST_DEFAULT_CELLS) ** (1 / dim)):.2g}")
    size = max(job["size"] or 0, default) if job["shape_only"] else job["size"]
    if size is None and job["kind"] == "script":
        largest = gmsh.option.getNumber("Mesh.MeshSizeMax")
        at_points = max(mesh.getSizes(gmsh.model.getEntities(0)), default=0) or _NO_SIZE
        if min(largest, at_points) < _NO_SIZE or len(mesh.field.list()) or job["structured"]:
            factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
            return min(largest, at_points, max(_extent())) * factor
    if size is None:
        size = default
        shown = f"{size * job['factor']:.3g}"
        notes.append(f"The geometry was meshed at a cell size of {shown}; mesh.size sets another.")
    _set(Mesh_MeshSizeMax=size, Mesh_MeshSizeMin=size / 3, Mesh_MeshSizeFactor=1)
    _set(Mesh_MeshSizeFromPoints=0, Mesh_MeshSizeExtendFromBoundary=0)
    _set(Mesh_MeshSizeFromCurvature=0 if job["kind"] == "surface" else 12)
    return size


def _generate(dim: int, order: int, notes: list[str]) -> None:
    gmsh.model.mesh.generate(dim)
    if not len(gmsh.model.mesh.getElementTypes(dim)):
        raise ValueError("no cells came of it")
    if order == 2:
        _set(Mesh_SecondOrderIncomplete=0)
        gmsh.model.mesh.setOrder(2)
        _untangle(dim)
        if straightened := _straighten(dim):
            notes.append(f"{straightened} cells have straight edges, as curved ones would fold.")
    bodies = gmsh.model.getEntities(dim)
    if not gmsh.model.getPhysicalGroups(dim):
        gmsh.model.addPhysicalGroup(dim, [tag for _, tag in bodies], 10**6, "solid")
    _set(Mesh_Binary=1, Mesh_MshFileVersion=4.1, Mesh_SaveAll=0)
    gmsh.write("mesh.msh")


def _folding(dim: int) -> set[int]:
    """The cells that curving has nearly folded."""
    cells = np.concatenate(gmsh.model.mesh.getElements(dim)[1])
    return set(cells[gmsh.model.mesh.getElementQualities(cells, "minSJ") < _FOLDING].tolist())


def _untangle(dim: int) -> None:
    """Move inner nodes, if that unfolds all such cells. A straight edge would cut into a bore."""
    if not _folding(dim):
        return
    mesh, on_error = gmsh.model.mesh, gmsh.option.getNumber("General.AbortOnError")
    nodes, before, _ = mesh.getNodes()
    _set(Mesh_HighOrderThresholdMin=1.2 * _FOLDING, Mesh_HighOrderThresholdMax=100)
    _set(Mesh_HighOrderFixBoundaryNodes=1, Mesh_HighOrderNumLayers=2, Mesh_HighOrderPassMax=5)
    _set(General_AbortOnError=0)  # or a cell that stays folded would end the process
    mesh.optimize("HighOrder")
    _set(General_AbortOnError=on_error)
    if _folding(dim):  # The corners may have moved so that straight cells would fold too.
        before, after = before.reshape(-1, 3), mesh.getNodes()[1].reshape(-1, 3)
        for row in np.flatnonzero((before != after).any(axis=1)):
            mesh.setNode(nodes[row], before[row], [])


def _straighten(dim: int) -> int:
    """Give straight edges to the cells that still nearly fold; return their number."""
    mesh, done = gmsh.model.mesh, set[int]()
    while bad := _folding(dim) - done:
        for cell in bad:
            kind, nodes, _, _ = mesh.getElement(cell)
            *_, reference, corners = mesh.getElementProperties(kind)
            local = np.pad(np.reshape(reference, (-1, dim)), ((0, 0), (0, 3 - dim))).ravel()
            weights = mesh.getBasisFunctions(kind, local, "Lagrange1")[1].reshape(-1, corners)
            points = weights @ np.array([mesh.getNode(node)[0] for node in nodes[:corners]])
            for node, point in zip(nodes[corners:], points[corners:], strict=True):
                mesh.setNode(node, point, [])
        done |= bad
    return len(done)
