"""Run Mmg on the arrays in one file, and save its mesh in another.

This is a program of its own, which imports nothing from the package, so that a crash or an endless
loop in Mmg ends only this process.
"""

import sys
from typing import Any

import numpy as np


def main(source: str, target: str) -> None:
    """Remesh."""
    from mmgpy import MmgMesh3D

    given = np.load(source)
    mesh = MmgMesh3D()
    counts = {"vertices": "points", "tetrahedra": "cells", "triangles": "facets", "edges": "ridges"}
    mesh.set_mesh_size(**{kind: len(given[name]) for kind, name in counts.items()})
    mesh.set_vertices(given["points"])
    mesh.set_tetrahedra(given["cells"], given["materials"])
    mesh.set_triangles(given["facets"], given["patches"])
    if len(given["ridges"]):
        mesh.set_edges(given["ridges"])
        mesh.set_ridge_edges(np.arange(len(given["ridges"]), dtype=np.int32))
    mesh.set_corners(given["corners"])
    mesh.set_required_vertices(given["corners"])
    mesh.set_field("metric", given["sizes"][:, None])
    options: dict[str, Any] = {key: float(given[key]) for key in ("hausd", "hgrad", "hmin", "ar")}
    mesh.remesh(verbose=-1, **options)
    cells, materials = mesh.get_tetrahedra_with_refs()
    facets, patches = mesh.get_triangles_with_refs()
    points = mesh.get_vertices()
    np.savez(
        target, points=points, cells=cells, materials=materials, facets=facets, patches=patches
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
