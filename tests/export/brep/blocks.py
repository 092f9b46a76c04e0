"""A block with a countersunk bore, a fillet and a cavity, and a shape that is cut from it."""

from dataclasses import replace

import gmsh
import numpy as np

from app.geometry.spline_field import SplineField
from tests.part.designs import design

CORNER = np.array([30.0, -20.0, 5.0])
"""Of the block, which is 24 by 12 by 8."""
BORE, FILLET = 2.0, 2.5
"""Their radii."""
BORE_CENTER = CORNER + np.array([18, 6, 0])
_WAIST = CORNER + np.array([11, 6, 4])


def write_block(path, scale=1.0):
    """As CAD or as a first-order mesh, by the suffix."""
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ

        def at(*place):
            return scale * (CORNER + place)

        box = occ.addBox(*at(0, 0, 0), *scale * np.array([24, 12, 8]))
        (edge,) = (
            tag
            for _, tag in occ.getEntities(1)
            if np.allclose(occ.getCenterOfMass(1, tag), at(24, 0, 4))
        )
        holes = [
            occ.addCylinder(*at(18, 6, -1), 0, 0, scale * 10, scale * BORE),
            occ.addCone(*at(18, 6, 7), 0, 0, scale * 1.5, scale * BORE, scale * (BORE + 1.5)),
            occ.addSphere(*at(5, 6, 4), scale * 2),
        ]
        occ.cut(occ.fillet([box], [edge], [scale * FILLET]), [(3, hole) for hole in holes])
        occ.synchronize()
        if path.suffix == ".msh":
            gmsh.option.setNumber("Mesh.MeshSizeMax", 2 * scale)
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 14)
            gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return str(path)


def block(mesh, order):
    """The case and its empty design space."""
    tables = {
        "mesh": mesh,
        "material": {"young": 1000.0, "poisson": 0.3, "density": 2.0},
        "support": [{"where": {"x": CORNER[0]}}],
        "load": [{"where": {"x": CORNER[0] + 24}, "force": [0, 0, -1]}],
        "problem": {"stress_limit": 1.0},
        "part": {"mesh_size": 3.0},
    }
    case, field = design(tables, order=order)
    return case, replace(field, level=0 * field.level)


def depth(points):
    """Zero on an oval ring that pinches the middle of the block, and about the distance from it."""
    x, y, z = np.moveaxis(points - _WAIST, -1, 0)
    return np.hypot(x, np.hypot(y / 1.4, z) - 8) - 5


def waisted():
    origin = CORNER - 4.3
    points = origin + np.moveaxis(np.indices((34, 22, 18)), 0, -1)
    return SplineField.through(origin, np.ones(3), depth(points))
