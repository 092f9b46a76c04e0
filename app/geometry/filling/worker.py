"""The meshers Mmg, Gmsh and fTetWild on plain arrays. These functions run in a `Child`."""

import os
import tempfile
from typing import Any

import gmsh
import numpy as np
from mmgpy import MmgMesh3D, MmgMeshS

from app.geometry.gmsh_model import gmsh_model

type Arrays = Any

AFRESH = True
"""One process serves a whole run, but a mesh must not depend on those that were made before."""


def remesh(given: Arrays) -> dict[str, Any]:
    """Better cells by Mmg, or better triangles where no cells are given."""
    solid = len(given["cells"]) > 0
    mesh: Any = MmgMesh3D() if solid else MmgMeshS()
    counts = {"vertices": "points", "triangles": "facets", "edges": "ridges"}
    counts |= {"tetrahedra": "cells"} if solid else {}
    mesh.set_mesh_size(**{kind: len(given[name]) for kind, name in counts.items()})
    mesh.set_vertices(given["points"])
    if solid:
        mesh.set_tetrahedra(given["cells"], given["materials"])
    mesh.set_triangles(given["facets"], given["patches"])
    if len(given["ridges"]):
        mesh.set_edges(given["ridges"])
        mesh.set_ridge_edges(np.arange(len(given["ridges"]), dtype=np.int32))
    mesh.set_corners(given["corners"])
    mesh.set_required_vertices(given["corners"])
    mesh.set_field("metric", given["sizes"][:, None])
    mesh.remesh(verbose=-1, **{key: float(given[key]) for key in ("hausd", "hgrad", "hmin", "ar")})
    cells, materials = (
        mesh.get_tetrahedra_with_refs() if solid else (given["cells"], given["materials"])
    )
    facets, patches = mesh.get_triangles_with_refs()
    found = {"cells": cells, "materials": materials, "facets": facets, "patches": patches}
    return found | {"points": mesh.get_vertices()}


def fill(given: Arrays) -> dict[str, Any]:
    """Tetrahedra inside closed shells of triangles, by Gmsh. The given points stay the first."""
    options = {"Mesh.Renumber": 0, "Mesh.OptimizeThreshold": 0.4}
    options["Mesh.MeshSizeFactor"] = given["coarser_inside"]
    with gmsh_model("fill the part", options):
        model = gmsh.model
        for shell in np.unique(given["shells"]):
            facets, surface = given["facets"][given["shells"] == shell], model.addDiscreteEntity(2)
            nodes = np.unique(facets)
            model.mesh.addNodes(2, surface, nodes + 1, given["points"][nodes].ravel())
            model.mesh.addElementsByType(surface, 2, [], facets.ravel() + 1)
            model.geo.addVolume([model.geo.addSurfaceLoop([surface])])
        model.geo.synchronize()
        model.mesh.generate(3)
        tags, coordinates, _ = model.mesh.getNodes()
        cells = model.mesh.getElementsByType(4)[1]
    order = np.argsort(tags)
    cells = np.searchsorted(tags[order], cells).reshape(-1, 4)
    return {"points": coordinates.reshape(-1, 3)[order], "cells": cells}


def fill_anyhow(given: Arrays) -> dict[str, Any]:
    """Tetrahedra wherever any triangles wind around a point, by fTetWild."""
    from pytetwild import tetrahedralize

    with tempfile.TemporaryDirectory(prefix="stresstopo-") as folder:
        os.chdir(folder)  # It leaves a file there.
        points, cells = tetrahedralize(
            given["points"],
            given["facets"].astype(np.int32),
            edge_length_abs=float(given["size"]),
            epsilon=float(given["deviation"] / np.linalg.norm(np.ptp(given["points"], axis=0))),
            stop_energy=40.0,
            num_opt_iter=12,
            num_threads=1,
        )
    return {"points": points, "cells": cells.astype(np.int64)}
