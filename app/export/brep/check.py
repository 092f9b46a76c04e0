"""Solve the solid that was read back from a STEP file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

from app.arrays import Floats, distinct
from app.errors import PartError
from app.export.brep.kernel import Kernel
from app.geometry.filling.tetrahedra import moved_safely
from app.geometry.quadratic import QuadraticMeshBuilder
from app.part.check.assess import assess
from app.part.check.evaluation import StressEvaluation
from app.part.check.result import Model
from app.part.check.solver import PartSolver
from app.part.check.zones import Zone, at_inner_edges
from app.part.findings import Findings
from app.part.given import given_solid
from app.part.meshing.grading import Gradable
from app.part.meshing.part_mesh import PartMesh, Solid

_DEFLECTION = 0.05
"""Of the triangles that tell which face a node is on, in lattice steps."""
_VOLUME_AGREEMENT = 0.03
"""A solid that differs by more from its own mesh has lost or gained a member."""


def solve_solid(kernel: Kernel, model: Model, volume: float, step: float) -> Findings:
    """The figures of the kernel's solid, which has that volume. Serial.

    The mesh has the cells of the part's finest one, with its boundary nodes on the solid's faces.
    Two unrelated meshes differ by a few percent in their peaks, which would hide what the fit does.

    Raises:
        PartError: If the solid is not that part's.
    """
    return _solved(model.solid, _meshed(kernel, model.fitted, step), volume)


def solve_pocketed(path: Path, model: Model, volume: float, radius: float) -> Findings:
    """The same for a file with flat floors, whose edges are sharp and so call for a new mesh.

    Its inner edges are left out, since they are milled to that radius and checked so in the part.
    """
    solid = given_solid(model.solid.space, path)[0]
    assert isinstance(solid, Gradable)
    fitted = solid.fit_graded(model.first.grading)
    return _solved(solid, fitted, volume, [at_inner_edges(fitted, radius)])


def _solved(solid: Solid, fitted: PartMesh, volume: float, zones: Sequence[Zone] = ()) -> Findings:
    if abs(excess := volume / fitted.volumes.sum() - 1) > _VOLUME_AGREEMENT:
        raise PartError(f"The solid's volume differs from that of its mesh by {excess:+.1%}.")
    solver = PartSolver(MPI.COMM_SELF)
    solution = solver.lead(lambda: solver.solve(solid, fitted))
    assert solution is not None
    found = assess(solid, [StressEvaluation(solid, solution, zones)]).findings
    return replace(found, volume=volume, mass=found.mass and float(found.mass * (1 + excess)))


def _meshed(kernel: Kernel, fitted: PartMesh, step: float) -> PartMesh:
    nodes, points = distinct(fitted.facets), fitted.mesh.points.copy()
    points[nodes] = _on_solid(kernel, points[nodes], step)
    corners, cells = np.unique(fitted.mesh.cells[:, :4], return_inverse=True)
    start = fitted.mesh.points[corners]
    elevation = QuadraticMeshBuilder(moved_safely(start, cells, points[corners] - start), cells)
    facets = elevation.nodes(np.searchsorted(corners, fitted.corners))
    mesh = elevation.curved(facets[:, 3:].ravel(), points[fitted.facets[:, 3:].ravel()])
    return replace(fitted, mesh=mesh, facets=facets)


def _on_solid(kernel: Kernel, points: Floats, step: float) -> Floats:
    import pyvista

    corners, triangles, faces, parameters = kernel.ask(
        "tessellate", "mesh the solid", _DEFLECTION * step
    )
    # VTK's tolerances are absolute.
    surface = pyvista.PolyData.from_regular_faces((corners - corners[0]) / step, triangles)
    near = surface.find_closest_cell((points - corners[0]) / step)
    return kernel.ask("project", "mesh the solid", points, faces[near], parameters[near])
