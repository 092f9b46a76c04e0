"""The L-beam solved by scikit-fem, from nothing but the files that a run saved."""

import gmsh
import numpy as np
import pyvista
import shapely
import skfem
from skfem.helpers import ddot, eye, sym_grad, trace

SHEAR, LAME = 1 / 2.6, 0.3 / 0.91  # E = 1 and ν = 0.3 in plane stress


def _stress(field):
    strain = sym_grad(field)
    return 2 * SHEAR * strain + eye(LAME * trace(strain), 2)


def _solve(mesh, element, stiffness, points):
    """The compliance, and the solid's von Mises stress at these reference points of each cell."""
    basis = skfem.Basis(mesh, skfem.ElementVector(element))
    form = skfem.BilinearForm(lambda u, v, w: stiffness * ddot(_stress(u), sym_grad(v)))
    loaded = mesh.facets_satisfying(lambda x: (abs(x[1] - 60) < 1e-4) & (x[0] > 146), True)
    forces = skfem.LinearForm(lambda v, w: -v[1]).assemble(basis.boundary(loaded))
    forces /= -forces.sum()
    clamp = basis.get_dofs(lambda x: x[1] > 150 - 1e-4)
    solution = skfem.solve(*skfem.condense(form.assemble(basis), forces, D=clamp))
    probes = skfem.Basis(mesh, basis.elem, quadrature=(points, np.ones(points.shape[1])))
    (xx, xy), (_, yy) = _stress(probes.interpolate(solution))
    return forces @ solution, np.sqrt(xx**2 + yy**2 - xx * yy + 3 * xy**2)


def saved_cells(path):
    """The compliance and the peak relaxed stress of the densities in a result."""
    grid = pyvista.read(path)
    mesh = skfem.MeshQuad(grid.points[:, :2].T.copy(), grid.cells_dict[9].T.copy())
    density = np.asarray(grid["density"])[:, None]
    stiffness = 1e-9 + (1 - 1e-9) * density**3
    compliance, stress = _solve(mesh, skfem.ElementQuad1(), stiffness, np.full((2, 1), 0.5))
    return compliance, (np.sqrt(density) * stress).max()


def outline(path):
    """The bottom face of an extruded STL."""
    surface = pyvista.read(path)
    triangles = surface.points[surface.regular_faces].astype(float)
    bottom = triangles[(triangles[:, :, 2] == 0).all(axis=1)]
    return shapely.coverage_union_all(shapely.polygons(bottom[:, :, :2]))


def _evenly(ring, size):
    """Points about `size` apart along a ring, with its corners among them."""
    points = np.array(ring.coords)[:-1]
    after, before = np.roll(points, -1, axis=0) - points, points - np.roll(points, 1, axis=0)
    turn = np.abs(np.angle((after @ [1, 1j]) / (before @ [1, 1j])))
    along = np.append(0, np.cumsum(np.linalg.norm(after, axis=1)))
    ends = along[:-1][turn > 0.5] if (turn > 0.5).any() else along[:1]
    spans = zip(ends, np.append(ends[1:], ends[0] + along[-1]), strict=True)
    stops = [np.linspace(a, b, max(round((b - a) / size), 1), endpoint=False) for a, b in spans]
    return shapely.get_coordinates(ring.interpolate(np.concatenate(stops) % along[-1]))


def triangles(shape, size, growth=1):
    """A mesh with cells of that size on the outline, and up to `growth` times it inside."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MeshSizeMax", growth * size)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", growth == 1)
        geo, loops = gmsh.model.geo, []
        for ring in (shape.exterior, *shape.interiors):
            tags = [geo.addPoint(x, y, 0, 1.5 * size) for x, y in _evenly(ring, size)]
            lines = [geo.addLine(a, b) for a, b in zip(tags, np.roll(tags, -1), strict=True)]
            loops.append(geo.addCurveLoop(lines))
        geo.addPlaneSurface(loops)
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        tags, points, _ = gmsh.model.mesh.getNodes()
        rows = np.argsort(tags)[gmsh.model.mesh.getElementsByType(2)[1] - 1]
    finally:
        gmsh.finalize()
    return skfem.MeshTri(points.reshape(-1, 3)[:, :2].T.copy(), rows.reshape(-1, 3).T.copy())


def saved_part(path, size):
    """Compliance and peak of the STL in quadratic triangles, less 3 at the clamp and 6 at the load.

    Stress is taken at the corners of each triangle, and averaged there.
    """
    mesh = triangles(outline(path), size)
    corners = np.array([[0.0, 1, 0], [0, 0, 1]])
    compliance, stress = _solve(mesh, skfem.ElementTriP2(), 1.0, corners)
    nodes = mesh.t.T.ravel()
    stress = np.bincount(nodes, stress.ravel()) / np.bincount(nodes)
    x, y = mesh.p
    return compliance, stress[(y < 147) & (np.hypot(x - 148, y - 60) > 6)].max()
