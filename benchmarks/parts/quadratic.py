"""Meshes of curved quadratic triangles or tetrahedra, and integrals over their boundary."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

import gmsh
import numpy as np
import skfem
from skfem.quadrature import get_quadrature

from benchmarks.parts.problem import Array

ELEMENTS = {1: skfem.ElementLineP2(), 2: skfem.ElementTriP2(), 3: skfem.ElementTetP2()}


class UnsoundError(Exception):
    """The part cannot be analyzed. The message says why."""


@contextmanager
def gmsh_model(**options: float) -> Iterator[None]:
    """A quiet, empty Gmsh with options such as `Mesh_MeshSizeMax`."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in ({"General_Terminal": 0, "General_NumThreads": 1} | options).items():
            gmsh.option.setNumber(name.replace("_", "."), value)
        yield
    finally:
        gmsh.finalize()


def gmsh_cells(dim: int) -> tuple[Array, Array]:
    """The points and the simplices of this dimension in Gmsh's mesh, with no unused point."""
    tags, points, _ = gmsh.model.mesh.getNodes()
    used, cells = np.unique(gmsh.model.mesh.getElementsByType(2 * dim - 2)[1], return_inverse=True)
    if not len(used):
        raise UnsoundError("Gmsh cannot fill it")
    order = np.argsort(tags)
    rows = order[np.searchsorted(tags[order], used)]
    return points.reshape(-1, 3)[rows], cells.reshape(-1, dim + 1)


def shapes(dim: int, points: Array) -> tuple[Array, Array]:
    """Values [node, point] and slopes [node, axis, point] of the shape functions."""
    pairs = [ELEMENTS[dim].lbasis(points, node) for node in range(len(ELEMENTS[dim].doflocs))]
    return np.array([value for value, _ in pairs]), np.array([slope for _, slope in pairs])


def sides(dim: int) -> Array:
    """The two corners of each mid-side node of a cell."""
    places, pairs = ELEMENTS[dim].doflocs, np.array(list(combinations(range(dim + 1), 2)))
    gaps = np.linalg.norm(places[dim + 1 :, None] - places[pairs].mean(axis=1), axis=2)
    return pairs[gaps.argmin(axis=1)]


class Body:
    """A quadratic mesh whose mid-side nodes on the boundary are put where `curve` says."""

    def __init__(self, corners: Array, cells: Array, curve: Callable[[Array], Array]) -> None:
        self.dim = dim = corners.shape[1]
        kinds = (skfem.MeshTri1, skfem.MeshTri2) if dim == 2 else (skfem.MeshTet1, skfem.MeshTet2)
        linear = kinds[0](corners.T.copy(), cells.T.copy())
        straight = kinds[1].from_mesh(linear)
        self.points: Array = straight.doflocs.T.copy()
        self.cells: Array = straight.dofs.element_dofs.T
        self.facets = self._outward_facets(linear)
        middles = np.unique(self.facets[:, dim:])
        self.points[middles] = curve(self.points[middles])
        self._unfold(straight.doflocs.T)
        self.mesh = replace(straight, doflocs=self.points.T.copy())

    def least_jacobians(self, points: Array) -> Array:
        """That of each cell with its nodes at those points, over its present straight one."""
        return _least_jacobians(points[self.cells], self.points[self.cells])

    def move_to(self, points: Array) -> None:
        """Put the nodes there."""
        self.points, self.mesh = points, replace(self.mesh, doflocs=points.T.copy())

    def areas(self, facets: Array) -> tuple[Array, Array]:
        """Shape functions [node, point] and outward area vectors [facet, point, axis]."""
        points, weights = get_quadrature(ELEMENTS[self.dim - 1].refdom, 4)
        values, slopes = shapes(self.dim - 1, points)
        tangents = np.einsum("fni,naq->afqi", self.points[facets], slopes)
        return values, _normals(tangents) * weights[:, None]

    def _outward_facets(self, linear: skfem.Mesh) -> Array:
        dim, outer = self.dim, linear.boundary_facets()
        corners, cells = linear.facets[:, outer].T.copy(), self.cells[linear.f2t[0, outer]]
        at = self.points[corners]
        inward = self.points[cells].mean(axis=1) - at[:, 0]
        wrong = (_normals(np.moveaxis(at[:, 1:] - at[:, :1], 1, 0)) * inward).sum(axis=1) > 0
        corners[wrong] = corners[wrong, ::-1]
        wanted = np.sort(corners[:, sides(dim - 1)], axis=2)
        known = np.sort(cells[:, sides(dim)], axis=2)
        which = (wanted[:, :, None] == known[:, None]).all(axis=3).argmax(axis=2)
        return np.hstack([corners, np.take_along_axis(cells, dim + 1 + which, axis=1)])

    def _unfold(self, straight: Array) -> None:
        """Take back some of the curve of cells that it has nearly folded."""
        cells = self.cells[(self.points != straight).any(axis=1)[self.cells].any(axis=1)]
        for kept in (0.7, 0.7, 0.5, 0.5, 0, 0, 0):
            nodes = np.unique(cells[_least_jacobians(self.points[cells], straight[cells]) < 0.2])
            if not len(nodes):
                return
            self.points[nodes] += (1 - kept) * (straight[nodes] - self.points[nodes])


def _least_jacobians(nodes: Array, reference: Array) -> Array:
    """Of cells given as [cell, node, axis], over that of the reference's corners alone."""
    dim = nodes.shape[2]
    slopes = shapes(dim, ELEMENTS[dim].doflocs.T)[1]
    curved = np.linalg.det(np.einsum("cni,naq->cqia", nodes, slopes, optimize=True))
    flat = np.linalg.det(reference[:, 1 : dim + 1] - reference[:, :1])
    return (curved / flat[:, None]).min(axis=1)


def _normals(tangents: Array) -> Array:
    return tangents[0][..., ::-1] * [1, -1] if len(tangents) == 1 else np.cross(*tangents)
