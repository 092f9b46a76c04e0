"""The buckling of a plane-stress part out of its plane, as a Mindlin plate under its own stress.

A plane case says nothing of that direction. Here each support holds the plate in it, loads are
free to move sideways, and couplings add no stiffness.
"""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from app.arrays import Floats, Mask
from app.case.sections.solver import Solver
from app.fem.analysis import Analysis
from app.fem.constraints import Constraints
from app.fem.materials import cell_function
from app.fem.modes.eigen import Pencil, Product, largest_modes
from app.fem.modes.held import scattered
from app.fem.modes.solid import CHECK, Mode, buckling_floor, finished
from app.fem.solvers.assembled import AssembledSolver
from app.fem.solvers.options import PLATE
from app.fem.solvers.system import Unknowns
from app.fem.stiffness import product, with_degree
from app.fem.structure import Structure
from app.mesh.bodies import label_bodies
from app.mesh.domain import Domain
from app.runtime import parallel

_SLACK = 0.1
"""In cell sizes; see `Solid.plate_stiffness`."""
_DEGREE = 4


def is_plate(structure: Structure) -> bool:
    """Whether it is in plane stress, and each of its bodies has supports of its own. Collective."""
    domain = structure.domain
    if not structure.materials.plane_stress or domain.twins is not None:
        return False
    count, bodies = label_bodies(domain)
    for constraints in structure.constraint_sets:
        held = np.isin(domain.cell_nodes, constraints.holds.nodes).any(axis=1)
        if not parallel.reduce(domain.comm, np.bincount(bodies[held], minlength=count)).all():
            return False
    return True


def plate_modes(analysis: Analysis) -> list[Mode]:
    """Each load case's lowest mode, if it has one, with a shape along z. Collective.

    Raises:
        SolverError: If a search does not converge.
    """
    structure = analysis.structure
    domain, solid = structure.domain, structure.materials.solid(structure.domain.mesh)
    space = fem.functionspace(domain.mesh, ("Lagrange", 2, (3,)))
    trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
    # The slopes are held as lengths, so that all unknowns have one unit.
    scale = ufl.diag(fem.Constant(domain.mesh, np.array([1, *[1 / domain.cell_size] * 2])))
    slack = cell_function(domain.mesh, _SLACK * domain.cell_sizes)
    forms = [
        fem.form(with_degree(one, _DEGREE))
        for one in (
            solid.plate_stiffness(scale * trial, scale * test, slack),
            -solid.geometric_stiffness(analysis.stress.tensor, trial[0], test[0]),
        )
    ]
    found: list[Mode] = []
    for constraints in structure.constraint_sets:
        fixed = _fixed(domain, constraints)
        solver, index_map = _solver(domain, space, forms[0], fixed), space.dofmap.index_map
        free, first = ~fixed[: index_map.size_local].ravel(), 3 * index_map.local_range[0]
        noise = free * scattered(np.arange(first, first + len(free)))
        try:
            for row in constraints.load_cases:
                analysis.stress.select(row)
                other = _assembled(forms[1], free)
                pencil = Pencil(domain.comm, _times(other), solver.times, solver.solve)
                if floor := buckling_floor(analysis, row):
                    modes = largest_modes(pencil, noise, floor, CHECK)
                    values = finished(modes, "buckling factor out of the plane").values.tolist()
                    shapes = [_deflection(domain, space, one) for one in modes.shapes]
                    found += map(Mode, values, [row] * len(values), shapes)
                other.destroy()
        finally:
            solver.destroy()
    return sorted(found, key=lambda mode: -mode.eigenvalue)


def _solver(domain: Domain, space: Any, form: Any, fixed: Mask) -> AssembledSolver:
    """With three unknowns at each node, the plate is a flat solid to a direct solver."""
    points, cells = space.tabulate_dof_coordinates(), space.dofmap.list[: len(domain.cell_ids)]
    unknowns = Unknowns(domain.comm, space.dofmap.index_map, points, cells, fixed)
    matrix = assemble_matrix(form)
    matrix.assemble()
    solver = AssembledSolver(unknowns, matrix, Solver(method="direct"), CHECK.fewest_solves, PLATE)
    matrix.destroy()
    return solver


def _fixed(domain: Domain, constraints: Constraints) -> Mask:
    """The unknowns that a support holds, on own and ghost nodes.

    A support that slides lets the plate turn, unless nothing else would stop it from falling over.
    """
    holds, held = constraints.holds, np.zeros((len(domain.local_points), 2))
    held[holds.nodes, 0] = 1.0
    held[holds.nodes, 1] = np.trace(holds.projectors, axis1=1, axis2=2) > 1.5
    if _on_one_line(domain, domain.points[held[: len(domain.points), 0] > 0]):
        held[:, 1] = held[:, 0]
    given = fem.Function(domain.space)
    given.x.array[:] = held.ravel()
    on_plate = fem.Function(fem.functionspace(domain.mesh, ("Lagrange", 2, (2,))))
    on_plate.interpolate(given)
    return on_plate.x.array.reshape(-1, 2)[:, [0, 1, 1]] >= 0.99


def _on_one_line(domain: Domain, points: Floats) -> bool:
    terms = np.column_stack([np.ones(len(points)), (points - domain.lower) / domain.diagonal])
    sizes = np.linalg.eigvalsh(parallel.reduce(domain.comm, terms.T @ terms))
    return bool(sizes[0] < 1e-8 * sizes[-1])


def _assembled(form: Any, free: Mask) -> Any:
    matrix = assemble_matrix(form)
    matrix.assemble()
    fixed = (matrix.owner_range[0] + np.flatnonzero(~free)).astype(PETSc.IntType)
    matrix.zeroRowsColumns(fixed, diag=0.0)
    return matrix


def _times(matrix: Any) -> Product:
    return lambda rows: np.array([product(matrix, one) for one in rows])


def _deflection(domain: Domain, space: Any, shape: Floats) -> Floats:
    plate = fem.Function(space)
    plate.x.array[: len(shape)] = shape
    plate.x.scatter_forward()
    on_nodes = fem.Function(fem.functionspace(domain.mesh, ("Lagrange", domain.order, (3,))))
    on_nodes.interpolate(plate)
    return on_nodes.x.array.reshape(-1, 3)[: len(domain.points), :1] * [0.0, 0.0, 1.0]
