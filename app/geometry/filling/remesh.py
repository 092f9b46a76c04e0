"""Well-shaped cells of given sizes: by Mmg's local changes to a valid mesh or to its surface."""

import atexit
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask, distinct
from app.geometry.filling.mending import mended
from app.geometry.filling.tetrahedra import FREE, Tetrahedra
from app.meshdata.data import MeshData, row_keys
from app.meshdata.geometry import (
    CREASE,
    area_vectors,
    bends,
    count_pieces,
    hinges,
    node_groups,
    simplex_volumes,
    sum_at,
    unit,
)
from app.runtime.child import Child, ChildError

_WORKER = "app.geometry.filling.worker"
_OFFSET = 100
"""Added to patches and materials, since Mmg gives small labels a meaning of its own."""
_GRADATION = 1.7
_COARSER_INSIDE = 1.4
_SLOWEST = 900.0
"""The seconds that fTetWild may take."""
_SPECK = 0.4
"""The share of the least size that is wanted, under which an edge is collapsed."""

_own = threading.local()


def refilled(
    mesh: Tetrahedra,
    sizes: Floats,
    deviation: float,
    pins: Floats,
    settled: Callable[[Tetrahedra], Tetrahedra],
) -> Tetrahedra | None:
    """Like `remesh` and ten times as fast, for one material with no cavity and no inner pin.

    The surface alone is remeshed, put on the true one by `settled`, and filled anew.
    """
    inner = np.delete(mesh.points, distinct(mesh.facets), axis=0)
    if (
        np.ptp(mesh.materials)
        or _among(inner, pins).any()
        or count_pieces(mesh.facets) != count_pieces(mesh.cells)
    ):
        return None
    for finer in (1.0, 0.8):
        better = resurfaced(mesh, finer * sizes, finer**3 * deviation, pins, settled)
        if better and (whole := filled(better, int(mesh.materials[0]))):
            return whole
    return None


def resurfaced(
    mesh: Tetrahedra,
    sizes: Floats,
    deviation: float,
    pins: Floats,
    settled: Callable[[Tetrahedra], Tetrahedra],
) -> Tetrahedra | None:
    """The first half of `refilled`: a sound surface with no cells, or None."""
    used, facets = np.unique(mesh.facets, return_inverse=True)
    shell = Tetrahedra(mesh.points[used], mesh.cells[:0], mesh.materials[:0], facets, mesh.patches)
    better = remesh(shell, sizes[used], deviation, pins)
    shortest = _SPECK * float(sizes.min())
    # A node goes only a share of its edges at a time, and small ones can start further off.
    return better and mended(settled(settled(better)), _among(better.points, pins), shortest)


def remesh(mesh: Tetrahedra, sizes: Floats, deviation: float, pins: Floats) -> Tetrahedra | None:
    """Remesh, keeping patches and their edges. None if Mmg fails.

    Args:
        mesh: The mesh to start from.
        sizes: The edge length wanted at each of its nodes.
        deviation: How far a flat facet may be from the surface.
        pins: Places of nodes that must stay.
    """
    ridges, corners = _features(mesh)
    pinned = _among(mesh.points, pins)
    origin, span = mesh.points.min(axis=0), float(np.ptp(mesh.points, axis=0).max())
    labels = {
        "cells": mesh.cells,
        "materials": mesh.materials + _OFFSET,
        "facets": mesh.facets,
        "patches": mesh.patches + _OFFSET,
        "ridges": ridges,
        "corners": np.union1d(corners, np.flatnonzero(pinned)),
    }
    given: dict[str, Any] = {name: values.astype(np.int32) for name, values in labels.items()}
    given |= {"points": (mesh.points - origin) / span, "sizes": sizes / span, "hgrad": _GRADATION}
    volume = float(simplex_volumes(given["points"], mesh.cells).sum())
    for closer, angle in ((1.0, 75.0), (0.6, 55.0), (0.3, 100.0)):
        options = {
            "hausd": closer * deviation / span,
            "hmin": 0.8 * sizes.min() / span,
            "ar": angle,
        }
        if (found := _run("remesh", given | options)) is None:
            continue
        if not len(mesh.cells):
            points = origin + span * found["points"]
            return replace(
                mesh, points=points, facets=found["facets"], patches=found["patches"] - _OFFSET
            )
        if (result := _checked(found, volume, origin, span)) is not None:
            return result
    return None


def _among(points: Floats, pins: Floats) -> Mask:
    if not len(pins) or not len(points):
        return np.zeros(len(points), dtype=bool)
    return KDTree(pins).query(points)[0] <= 1e-9 * np.ptp(points)


def filled(shell: Tetrahedra, material: int) -> Tetrahedra | None:
    """The shell with cells in it, if Gmsh makes sound ones that keep its triangles."""
    origin, span = shell.points.min(axis=0), float(np.ptp(shell.points, axis=0).max())
    shells = node_groups(len(shell.points), shell.facets)[shell.facets[:, 0]]
    given: dict[str, Any] = {
        "points": (shell.points - origin) / span,
        "facets": shell.facets,
        "shells": shells,
    }
    found = _run("fill", given | {"cells": shell.cells, "coarser_inside": _COARSER_INSIDE})
    if found is None:
        return None
    heights = np.sum(
        given["points"][shell.facets[:, 0]] * area_vectors(given["points"], shell.facets)
    )
    found |= {"facets": shell.facets, "patches": shell.patches + _OFFSET}
    found["materials"] = np.full(len(found["cells"]), material + _OFFSET)
    return _checked(found, float(heights / 3), origin, span)


def filled_anyhow(shell: Tetrahedra, size: float, deviation: float) -> Tetrahedra | None:
    """Cells of about that size, by fTetWild. The triangles may cross, and it takes far longer."""
    origin, span = shell.points.min(axis=0), float(np.ptp(shell.points, axis=0).max())
    given = {"points": (shell.points - origin) / span, "facets": shell.facets}
    given |= {"size": np.array(size / span), "deviation": np.array(deviation / span)}
    if (found := _run("fill_anyhow", given, _SLOWEST)) is None or not len(found["cells"]):
        return None
    used, cells = np.unique(found["cells"], return_inverse=True)
    points = origin + span * found["points"][used]
    cells = np.where(simplex_volumes(points, cells)[:, None] < 0, cells[:, [1, 0, 2, 3]], cells)
    facets = MeshData("tetrahedron", points, cells).boundary()[0]
    return Tetrahedra(points, cells, 0 * cells[:, 0], facets, 0 * facets[:, 0])


def _features(mesh: Tetrahedra) -> tuple[Indices, Indices]:
    """The edges between patches or at creases of a wall, and the corners of a wall's edges."""
    ends, pairs = hinges(mesh.facets)
    patches = mesh.patches[pairs]
    walled = (patches != FREE).all(axis=1)
    creased = walled & (np.abs(bends(mesh.points, mesh.facets, pairs)) > 1.3 * CREASE)
    ridge = creased | (patches[:, 0] != patches[:, 1])
    edges = ends[ridge & walled]
    away = unit(mesh.points[edges[:, ::-1]] - mesh.points[edges])
    turn = np.linalg.norm(sum_at(edges, away, len(mesh.points)), axis=1)
    return ends[ridge], np.flatnonzero(turn > 2 * np.sin(CREASE / 2))


def _run(task: str, given: dict[str, Any], seconds: float = 0.0) -> dict[str, Any] | None:
    # That is some twenty times what it needs.
    seconds = seconds or 20 + 1e-3 * (len(given["cells"]) + len(given["facets"]))
    try:
        return _worker().call(task, given, seconds=seconds)
    except (ChildError, OSError):
        return None


def _worker() -> Child:
    """This thread's. It lasts until a call fails or is interrupted."""
    if (child := vars(_own).get(_WORKER)) is None or not child.is_ready:
        if child is not None:
            child.__exit__()
        child = vars(_own)[_WORKER] = Child(_WORKER)
        atexit.register(child.__exit__)
    return child


def _checked(
    found: dict[str, Any], volume: float, origin: Floats, span: float
) -> Tetrahedra | None:
    """Mmg's mesh, if it is sound and of the same body."""
    volumes = simplex_volumes(found["points"], found["cells"])
    if not len(volumes) or volumes.min() <= 0 or abs(volumes.sum() / volume - 1) > 0.25:
        return None
    facets = MeshData("tetrahedron", found["points"], found["cells"]).boundary()[0]
    known, wanted = row_keys(found["facets"]), row_keys(facets)
    order = np.argsort(known)
    rows = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
    patches = found["patches"][rows] - _OFFSET
    if (known[rows] != wanted).any() or patches.min() < FREE:
        return None
    used, cells = np.unique(found["cells"], return_inverse=True)
    points, materials = origin + span * found["points"][used], found["materials"] - _OFFSET
    return Tetrahedra(points, cells, materials, np.searchsorted(used, facets), patches)
