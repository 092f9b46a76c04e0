"""Solve a solid that is given as a triangulated surface, on new meshes of curved tetrahedra.

Mmg's surface mesher lays new triangles over it, and Gmsh fills them. All nodes of the boundary go
onto a smooth surface through the given points, since flat facets would add stress at their kinks.
"""

import gmsh
import numpy as np
from mmgpy import MmgMeshS

from benchmarks.parts.contact import solve_any
from benchmarks.parts.elasticity import Solution
from benchmarks.parts.problem import Array, Problem
from benchmarks.parts.quadratic import Body, UnsoundError, gmsh_cells, gmsh_model
from benchmarks.parts.service import wear
from benchmarks.parts.sizes import PASSES, Sizes
from benchmarks.parts.surface import Surface, labels

_CREASE = 35.0
"""Degrees between two facets from which their edge is a sharp one."""
_GAP, _SMALLEST = 0.1, 0.1
"""In cells: how far a flat triangle may be from the surface, and the least size."""


def solve_surface(problem: Problem, surface: Surface, fineness: float = 1.0) -> Solution:
    """The solution on the last of three or four meshes. A `fineness` of 2 halves every size."""
    smooth, sizes = _Smooth(surface), Sizes(problem.cell / fineness)
    solution = solve_any(problem, _mesh(smooth, sizes, problem))
    for levels in PASSES:
        sizes = sizes.around(solution, levels)
        solution = solve_any(problem, _mesh(smooth, sizes, problem), solution)
    if finer := sizes.at_peak(solution):
        solution = solve_any(problem, _mesh(smooth, finer, problem), solution)
    return solution


def solve_coarsely(problem: Problem, surface: Surface) -> Solution:
    """The solution on the first of those meshes."""
    return solve_any(problem, _mesh(_Smooth(surface), Sizes(problem.cell)))


class _Smooth:
    """The curved surface through the points of a faceted one, with its sharp edges kept."""

    def __init__(self, surface: Surface) -> None:
        self.surface, self._polydata = surface, surface.polydata
        normals = _unit(surface.areas)
        own, twins = np.arange(len(surface.edges)), surface.twins
        soft = (normals[own // 3] * normals[twins // 3]).sum(axis=1) > np.cos(np.radians(_CREASE))
        # An edge has the number of the corner at which it starts, and there its twin ends.
        fans = labels(len(own), np.c_[own, twins - twins % 3 + (twins + 1) % 3][soft])
        # Area over the squares of the corner's two sides is exact on a sphere. Slivers are damped.
        squares = ((np.roll(surface.corners, -1, axis=1) - surface.corners) ** 2).sum(axis=2)
        squares = np.maximum(squares, 0.1 * np.median(squares))
        shares = surface.areas[:, None] / (squares * np.roll(squares, 1, axis=1))[:, :, None]
        sums = np.zeros((fans.max() + 1, 3))
        np.add.at(sums, fans, shares.reshape(-1, 3))
        self._normals = _unit(sums)[fans].reshape(-1, 3, 3)

    def nearest(self, points: Array) -> Array:
        """The points of the surface that are nearest to these."""
        rows, flat = self._polydata.find_closest_cell(points, return_closest_point=True)
        rays, normals = self.surface.corners[rows] - flat[:, None], self._normals[rows]
        shares = np.linalg.norm(
            np.cross(np.roll(rays, 1, axis=1), np.roll(rays, 2, axis=1)), axis=2
        )
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        # Half the way to the corners' tangent planes is exact for a parabola.
        return flat + np.einsum("pc,pci->pi", shares * (rays * normals).sum(axis=2), normals) / 2


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _mesh(smooth: _Smooth, sizes: Sizes, worn: Problem | None = None) -> Body:
    """A mesh of these sizes, less a problem's tolerance. At worst it has the given triangles."""
    given, reason = smooth.surface, ""
    for gap in (_GAP, _GAP / 2, _GAP / 4, _GAP / 10, None):
        try:
            skin = _remeshed(smooth, sizes, gap) if gap else given
            body = Body(*_filled(skin, sizes.cell), smooth.nearest)
            if worn and worn.tolerance_depth:
                wear(worn, body)
            return body
        except UnsoundError as error:
            reason = str(error)
    raise UnsoundError(reason)


def _remeshed(smooth: _Smooth, sizes: Sizes, gap: float) -> Surface:
    given, cell = smooth.surface, sizes.cell
    mesh = MmgMeshS(given.points / cell, given.triangles.astype(np.int32))
    mesh.set_field("metric", sizes(given.points)[:, None] / cell)
    try:
        mesh.remesh(verbose=-1, hausd=gap, hmin=_SMALLEST, hmax=1.0, hgrad=1.4, ar=_CREASE)
    except RuntimeError as error:
        raise UnsoundError(f"Mmg cannot mesh it: {error}") from None
    skin = Surface(smooth.nearest(mesh.get_vertices() * cell), mesh.get_triangles())
    if not skin.is_watertight or skin.crossings():
        raise UnsoundError("its new triangles cross each other")
    return skin


def _filled(skin: Surface, cell: float) -> tuple[Array, Array]:
    """Points and tetrahedra inside a surface, which may have several pieces and cavities."""
    solids, cavities = np.flatnonzero(skin.volumes > 0), np.flatnonzero(skin.volumes < 0)
    with gmsh_model(Mesh_MeshSizeMax=2.0):
        mesh, geo = gmsh.model.mesh, gmsh.model.geo
        for shell in range(len(skin.volumes)):
            gmsh.model.addDiscreteEntity(2, shell + 1)
            used, rows = np.unique(skin.triangles[skin.shells == shell], return_inverse=True)
            tags = np.arange(len(used)) + 1 + shell * len(skin.points)
            mesh.addNodes(2, shell + 1, tags, skin.points[used].ravel() / cell)
            mesh.addElementsByType(shell + 1, 2, [], tags[rows.ravel()])
        for solid in solids:
            inner = [one for one in cavities if _encloses(skin, solid, one)]
            geo.addVolume([geo.addSurfaceLoop([one + 1]) for one in (solid, *inner)])
        geo.synchronize()
        try:
            mesh.generate(3)
        except Exception as error:  # Gmsh raises nothing more specific.
            raise UnsoundError(f"Gmsh cannot fill it: {error}") from None
        points, cells = gmsh_cells(3)
    points *= cell
    volume = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])).sum() / 6
    if not np.isclose(volume, skin.volumes.sum(), rtol=1e-4, atol=0):
        raise UnsoundError("Gmsh fills only some of it")
    return points, cells


def _encloses(skin: Surface, outer: int, inner: int) -> bool:
    """Whether one shell lies in another, by the solid angle under which it sees that."""
    a, b, c = np.moveaxis(
        _unit(skin.corners[skin.shells == outer] - skin.corners[skin.shells == inner][0, 0]), 1, 0
    )
    halves = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
    return bool(halves.sum() > np.pi)
