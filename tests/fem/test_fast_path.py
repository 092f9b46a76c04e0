"""The stored cell operators and the filter against plain statements of the same things."""

import gc
import sys
import weakref

import numpy as np
import pytest
import ufl
from dolfinx import fem
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from app.case.load import load_case
from app.design.average import cone_filter
from app.fem.adjoint.elasticity import Elasticity
from app.fem.model.materials import cell_function
from app.fem.model.structure import Structure
from app.mesh.build import build_domain
from tests.fem.problems import COMM, SHAPES, bar, dimension, distorted, random_field, spread
from tests.support import on_ranks


def make_domain(shape, unstructured):
    mesh = bar(dimension(shape)).mesh
    return spread(distorted(shape)) if unstructured else build_domain(mesh, COMM, order=1)


def by_plain_assembly(domain, structure, density):
    """Displacement and relaxed von Mises stress, from Hooke's law written out again."""
    dim, shear = domain.dim, 1000 / 2.6
    lame = 1000 * 0.3 / (0.91 if dim == 2 else 1.3 * 0.4)

    def stress(u):
        return 2 * shear * ufl.sym(ufl.grad(u)) + lame * ufl.div(u) * ufl.Identity(dim)

    scale = cell_function(domain.mesh, 1e-9 + (1 - 1e-9) * density**3)
    u, v = ufl.TrialFunction(domain.space), ufl.TestFunction(domain.space)
    form = fem.form(scale * ufl.inner(stress(u), ufl.grad(v)) * ufl.dx)
    matrix = fem.assemble_matrix(form).to_scipy().tocsr()
    free = np.repeat(domain.points[:, 0] > 0, dim)
    solution = fem.Function(domain.space)
    solution.x.array[free] = spsolve(matrix[free][:, free], structure.forces.ravel()[free])
    tensor = stress(solution)
    mises = ufl.sqrt(1.5 * ufl.inner(tensor, tensor) - 0.5 * ufl.tr(tensor) ** 2)
    middle = fem.functionspace(domain.mesh, ("DG", 0)).element.interpolation_points
    values = fem.Expression(mises, middle).eval(domain.mesh, np.arange(len(density)))
    return solution.x.array.reshape(-1, dim), np.sqrt(density) * values.ravel()


CASES = [(shape, True) for shape in SHAPES] + [("quadrilateral", False), ("hexahedron", False)]


@pytest.mark.parametrize(("shape", "unstructured"), CASES)
def test_a_nearly_black_and_white_design(shape, unstructured):
    domain = make_domain(shape, unstructured)
    case = bar(domain.dim, support=[{"where": {"x": 0}}])
    structure = Structure(domain, case)
    density = np.where(random_field(domain, 4) < 0.3, 0.01, 1.0)
    response = Elasticity(structure, case.solver).solve(density)
    displacement, stress = by_plain_assembly(domain, structure, density)
    assert response.displacement[0] == pytest.approx(
        displacement, abs=1e-6 * abs(displacement).max()
    )
    assert response.stress[0] == pytest.approx(stress, abs=1e-6 * stress.max())


def test_the_gray_l_beam_has_its_reference_values():
    case = load_case("l-beam")
    domain = build_domain(case.mesh, COMM, order=1)
    response = Elasticity(Structure(domain, case), case.solver).solve(np.full(14400, 0.3))
    assert response.compliance[0] == pytest.approx(4310.025, rel=1e-6)
    assert response.stress.max() == pytest.approx(12.37011, rel=1e-6)


def filter_errors():
    errors = []
    for shape, unstructured in CASES:
        domain = make_domain(shape, unstructured)
        values = random_field(domain, 5)
        for radius in (0.1, 0.6, 5.0):
            filtered = cone_filter(domain, radius)(values)[0]
            arrays = (domain.centroids, domain.volumes, values, filtered)
            centroids, volumes, given, filtered = map(domain.gather_cells, arrays)
            if COMM.rank == 0:
                weights = np.maximum(radius - cdist(centroids, centroids), 0) * volumes
                errors.append(np.abs(weights @ given / weights.sum(axis=1) - filtered).max())
    return errors


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_filter_is_the_volume_weighted_cone(ranks):
    errors = filter_errors() if ranks == 1 else on_ranks(ranks, filter_errors)
    assert len(errors) == 18
    assert max(errors) < 1e-13


@pytest.mark.parametrize("method", ["direct", "multigrid", "amg"])
def test_a_finished_solver_is_freed(method):
    case = bar(3, solver={"method": method})
    domain = build_domain(case.mesh, COMM, order=1)
    physics = Elasticity(Structure(domain, case), case.solver)
    physics.solve(np.ones(domain.cell_count))
    index_map, solver = domain.index_map, weakref.ref(physics.solver)
    del physics, domain
    gc.collect()
    assert solver() is None
    assert sys.getrefcount(index_map) == 2
