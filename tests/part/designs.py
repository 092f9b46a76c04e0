"""Cases and drawn designs for the tests of the part."""

from pathlib import Path

import numpy as np
import pyvista
from mpi4py import MPI
from scipy.spatial import KDTree

from app.case.load import parse_case
from app.design.kept import kept_cells
from app.fem.model.regions import gather_regions
from app.mesh.build import build_domain
from app.part.check.refinement import check_part
from app.part.space.field import DesignField

STEEL = {"young": 1000.0, "poisson": 0.3}


def beam(dim=2, **tables):
    """A cantilever, 40 by 16 (by 8), of unit cells."""
    size = [40, 16, 8][:dim]
    return {
        "mesh": {"box": [[0] * dim, size], "cells": size},
        "material": STEEL,
        "support": [{"where": {"x": 0}}],
        "load": [{"where": {"x": 40, "y": [6, 10]}, "force": [0, -1, 0][:dim]}],
    } | tables


def bars(*members):
    """Whether points are in any bar, given as (start, end, half width) in x and y."""

    def inside(points):
        found = np.zeros(len(points), dtype=bool)
        for start, end, half in members:
            offset, axis = points[:, :2] - start, np.subtract(end, start)
            along = np.clip(offset @ axis / max(axis @ axis, 1e-30), 0, 1)
            found |= np.linalg.norm(offset - along[:, None] * axis, axis=1) < half
        return found

    return inside


WEDGE = (((0, 2), (40, 8), 2.5), ((0, 14), (40, 8), 2.5))


def design(tables, shape=None, *, radius=3.0, order=1):
    """The case, and the filtered design that fills `shape`, or else the whole solid."""
    case = parse_case(tables, Path())
    domain = build_domain(case.mesh, MPI.COMM_SELF, order=order)
    mesh = gather_regions(domain, case)
    if shape is None:
        return case, DesignField.whole(mesh, radius)
    kept = kept_cells(domain, case.keep)
    solid, void, volumes = map(domain.gather_cells, (kept.solid, kept.void, domain.volumes))
    filled = (shape(mesh.centroids) | solid) & ~void
    tree = KDTree(mesh.centroids)
    weights = tree.sparse_distance_matrix(tree, radius, output_type="coo_matrix")
    weights.data = radius - weights.data
    level = weights @ (filled * volumes) / (weights @ volumes)
    return case, DesignField(mesh, level, solid, void, radius, float(filled @ volumes))


def checked(tables, shape=None, *, quick=True, **options):
    return check_part(*design(tables, shape, **options), MPI.COMM_SELF, quick=quick)


def mesh_plate(path, *, size, hole_size, order=1, depth=None):
    """A quarter of a plate, 20 by 20, around a hole of radius 1."""
    import gmsh

    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        face, _ = occ.cut(
            [(2, occ.addRectangle(0, 0, 0, 20, 20))], [(2, occ.addDisk(0, 0, 0, 1, 1))]
        )
        if depth:
            occ.extrude(face, 0, 0, depth)
        occ.synchronize()
        gmsh.model.mesh.setSizeCallback(
            lambda _, __, x, y, z, ___: min(size, hole_size + 0.3 * abs(np.hypot(x, y) - 1))
        )
        gmsh.model.mesh.generate(3 if depth else 2)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return str(path)


def closed_surface(path):
    """The STL file's surface, after a check that each edge is run once in each direction."""
    surface = pyvista.read(path)
    faces = surface.regular_faces
    edges = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)
    forward = set(map(tuple, edges.tolist()))
    assert len(forward) == len(edges)
    assert forward == set(map(tuple, edges[:, ::-1].tolist()))
    return surface


def enclosed_volume(surface):
    corners = (surface.points.astype(float) - surface.center)[surface.regular_faces]
    return np.linalg.det(corners).sum() / 6
