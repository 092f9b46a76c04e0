"""Take each cell's matrices from the UFL forms, once, so that an iteration only scales them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import create_mesh
from mpi4py import MPI

from app import parallel
from app.arrays import Floats, Indices
from app.fem.forms import Expr, Solid, components
from app.fem.model.structure import Structure
from app.fem.solvers.system import CellMatrices
from app.mesh import reference


@dataclass(frozen=True)
class CellOperators:
    """The operators of the solid material."""

    stiffness: CellMatrices
    """K0 of equation 7."""
    stress: CellMatrices
    """D0 Bc of equation 37: from a cell's unknowns to the stress components at its centroid."""
    thermal_stress: Floats
    """The stress of a unit temperature change at zero strain, for each kind of cell."""
    body_loads: list[CellMatrices]
    """One row of nodal forces for each of the structure's body loads."""
    momenta: list[list[CellMatrices]] = field(default_factory=list)
    """For each set of constraints, one row M φ for each of its free motions."""


def cell_operators(structure: Structure) -> CellOperators:
    """Derive the operators. Collective."""
    domain, operators = structure.domain, _by_kind(structure)
    sets, spinning = structure.constraint_sets, [one.load.spin for one in structure.body_loads]
    if not any(spinning) and not any(len(one.free.modes) for one in sets):
        return operators
    # These loads vary from place to place, so no two cells are alike.
    space = fem.functionspace(domain.mesh, ("DG", 1, (domain.dim,)))
    test, cells = ufl.TestFunction(space), np.arange(len(domain.cell_ids))
    solid = structure.materials.solid(domain.mesh)
    return replace(
        operators,
        body_loads=[
            _cell_vectors(load.form(solid, test), space, cells, cells) if load.load.spin else usual
            for load, usual in zip(structure.body_loads, operators.body_loads, strict=True)
        ],
        momenta=[
            [
                _cell_vectors(structure.momentum_form(mode, test), space, cells, cells)
                for mode in one.free.modes
            ]
            for one in sets
        ],
    )


def _cell_vectors(form: Any, space: Any, cells: Indices, kind: Indices) -> CellMatrices:
    nodes, dim = space.dofmap.list[cells], space.dofmap.bs
    forces = fem.assemble_vector(fem.form(form)).array.reshape(-1, dim)
    return CellMatrices(forces[nodes].reshape(-1, 1, nodes.shape[1] * dim), kind)


def nodal_matrices(
    structure: Structure, form: Callable[[Solid, Expr, Expr, Expr], Any], count: int
) -> CellMatrices:
    """Each cell's matrices between its nodes, one flat row for each of `count` amounts. Collective.

    `form` takes the solid, the vector of amounts, in which it is linear, and two scalar arguments.
    """

    def derive(mesh: Any, material: Indices, kind: Indices) -> CellMatrices:
        space, amounts = fem.functionspace(mesh, ("DG", 1)), fem.Constant(mesh, np.zeros(count))
        solid, rows = structure.materials.solid(mesh, material), []
        compiled = fem.form(form(solid, amounts, ufl.TrialFunction(space), ufl.TestFunction(space)))
        for unit in np.eye(count):
            amounts.value[:] = unit
            rows.append(_cell_blocks(compiled, space, len(material)))
        matrices = np.stack(rows, axis=1)
        return CellMatrices(matrices.reshape(*matrices.shape[:2], matrices.shape[2] ** 2), kind)

    derived, kind = _on_kinds(structure, derive)
    return replace(derived, kind=derived.kind[kind])


def cell_matrices(
    structure: Structure, form: Callable[[Solid, Expr, Expr], Any], width: int
) -> CellMatrices:
    """Each cell's matrix of a bilinear form with so many unknowns at each node. Collective."""

    def derive(mesh: Any, material: Indices, kind: Indices) -> CellMatrices:
        space = fem.functionspace(mesh, ("DG", 1, (width,)))
        solid = structure.materials.solid(mesh, material)
        compiled = fem.form(form(solid, ufl.TrialFunction(space), ufl.TestFunction(space)))
        return CellMatrices(_cell_blocks(compiled, space, len(material)), kind)

    derived, kind = _on_kinds(structure, derive)
    return replace(derived, kind=derived.kind[kind])


def _by_kind(structure: Structure) -> CellOperators:
    derived, kind = _on_kinds(structure, partial(_derive, structure))
    kind = derived.stiffness.kind[kind]
    return CellOperators(
        CellMatrices(derived.stiffness.matrices, kind),
        CellMatrices(derived.stress.matrices, kind),
        derived.thermal_stress,
        [CellMatrices(load.matrices, kind) for load in derived.body_loads],
    )


def _on_kinds[T](
    structure: Structure, derive: Callable[[Any, Indices, Indices], T]
) -> tuple[T, Indices | slice]:
    """Derive on the mesh, or on samples of a grid; and give the sample of each own cell."""
    domain, materials = structure.domain, structure.materials
    if domain.grid is None:
        return derive(domain.mesh, materials.kind, np.arange(len(domain.cell_ids))), slice(None)

    def on_samples() -> T:
        mesh = _sample_mesh(structure)
        material = np.array(mesh.topology.original_cell_index)
        return derive(mesh, material, np.argsort(material))

    # Rank 0 alone, so that the ranks do not all compile the same forms.
    return parallel.from_root(domain.comm, on_samples), materials.kind


def _cell_blocks(form: Any, space: Any, cells: int) -> Floats:
    """Each cell's matrix of a compiled form, on a space whose cells share no nodes."""
    nodes, width = space.dofmap.list[:cells], space.dofmap.bs
    assembled, size = fem.assemble_matrix(form), nodes.shape[1] * width
    blocks = assembled.data.reshape(-1, width, width)
    columns = np.argsort(np.argsort(nodes, axis=1), axis=1)
    blocks = blocks[assembled.indptr[nodes][:, :, None] + columns[:, None, :]]
    return np.ascontiguousarray(blocks.transpose(0, 1, 3, 2, 4)).reshape(-1, size, size)


def _sample_mesh(structure: Structure) -> Any:
    """One detached cell of the grid for each material."""
    domain, count = structure.domain, len(structure.materials.table)
    assert domain.grid is not None
    corners = reference.lagrange(domain.shape, 1).points * domain.grid.spacing
    element = basix.ufl.element("Lagrange", domain.shape, 1, shape=(domain.dim,))
    cells = np.arange(count * len(corners)).reshape(count, -1)
    return create_mesh(MPI.COMM_SELF, cells, element, np.tile(corners, (count, 1)))


def _derive(structure: Structure, mesh: Any, material: Indices, kind: Indices) -> CellOperators:
    domain, cells = structure.domain, np.arange(len(material))
    solid = structure.materials.solid(mesh, material)
    space = fem.functionspace(mesh, ("DG", 1, (domain.dim,)))
    trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
    count = space.dofmap.list.shape[1]
    stiffness = _cell_blocks(fem.form(solid.stiffness(trial, test)), space, len(cells))

    def at_centroids(stress: Any) -> Floats:
        middle = reference.lagrange(domain.shape, 1).points.sum(axis=0, keepdims=True) / count
        expression = fem.Expression(components(stress, domain.dim), middle, comm=mesh.comm)
        return expression.eval(mesh, cells)[:, 0]

    thermal: Floats = np.zeros((len(cells), 2 * domain.dim))
    if structure.temperatures.any():
        thermal = at_centroids(solid.thermal_stress(1.0))
    return CellOperators(
        CellMatrices(stiffness, kind),
        CellMatrices(at_centroids(solid.stress(test)), kind),
        thermal,
        [_cell_vectors(one.form(solid, test), space, cells, kind) for one in structure.body_loads],
    )
