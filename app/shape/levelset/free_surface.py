"""The free surface of a fitted mesh, whose corner nodes' outward motion is the design variable.

Lengths, areas and curvatures are in lattice steps, so that no setting depends on the units.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask, distinct
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import CREASE, area_vectors, freedom, unit
from app.part.meshing.part_mesh import EDGES, PartMesh
from app.part.space.facing import Facing
from app.shape.levelset.grid import LevelSetGrid

_GRAZING = 0.2
"""Where the surface meets a wall at a squared sine under this, its rim slides no faster."""
_DEEPEST = 12.0
_BLUR = 0.9


class FreeSurface:
    """The facets that the shape makes, as opposed to the walls of the design space.

    Attributes:
        points: Its corner nodes, in the case's units.
        facets: Rows of `points`.
        areas: Each node's share of the surface.
        gradient: From values on the nodes to their gradient on each facet.
        curving: From a motion to the rise in convex curvature; zero on the rim.
    """

    def __init__(self, fitted: PartMesh, shape: SplineField, grid: LevelSetGrid) -> None:
        self.fitted, self.shape, self.grid = fitted, shape, grid
        self._free = fitted.sources < 0
        self.nodes, self.facets = np.unique(fitted.corners[self._free], return_inverse=True)
        self.points, dim = fitted.mesh.points[self.nodes], grid.dim
        self.normals = self._normals(self.points)
        scaled = self.points / grid.step
        self.facet_areas = np.linalg.norm(area_vectors(scaled, self.facets), axis=1)
        self.areas = np.bincount(self.facets.ravel(), self.facet_areas.repeat(dim)) / dim
        inverse = np.linalg.pinv(scaled[self.facets[:, 1:]] - scaled[self.facets[:, :1]])
        self._slopes = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
        self.gradient = self._matrix(self._slopes.reshape(-1, dim), self.facets.repeat(dim, axis=0))
        self.rim = np.isin(self.nodes, fitted.corners[~self._free])
        self.stiffness = self.weighted_stiffness(self.facet_areas)
        self.curving = diags_array(~self.rim / np.maximum(self.areas, 0.05)) @ self.stiffness

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def edge_middles(self) -> Indices:
        """For each facet, the mesh's nodes in the middle of its edges."""
        return self.fitted.facets[self._free, self.grid.dim :]

    @cached_property
    def tree(self) -> KDTree:
        """Finds the nearest node."""
        return KDTree(self.points)

    def weighted_stiffness(self, weights: Floats) -> Any:
        """The matrix of Σ weights × |∇v|² over the facets."""
        return self.gradient.T @ diags_array(weights.repeat(self.grid.dim)) @ self.gradient

    @cached_property
    def motion(self) -> Any:
        """From outward motions to those of all the mesh's nodes, in the case's units.

        A node on a wall slides along it. Inside, only the mid-side nodes follow.
        """
        fitted, dim = self.fitted, self.grid.dim
        cells, points = fitted.mesh.cells, fitted.mesh.points
        middles, first = np.unique(cells[:, dim + 1 :], return_index=True)
        ends = cells[:, EDGES[dim + 1]].reshape(-1, 2)[first]
        shape = (len(points), len(points))
        halves = csr_array((np.full(ends.size, 0.5), (middles.repeat(2), ends.ravel())), shape)
        curved = distinct(self.edge_middles)
        lengths = np.zeros(len(points))
        lengths[middles] = (
            np.linalg.norm(np.diff(points[ends], axis=1)[:, 0], axis=1) / self.grid.step
        )
        own = eye_array(len(points), format="csr")[:, self.nodes]
        bulge = diags_array(lengths**2 / 8 / (dim - 1)) @ halves @ own @ self.curving
        values = (own + halves @ own + bulge).tocsr()
        on_skin = self._along_normals(np.union1d(self.nodes, curved)) @ values
        following = diags_array(1.0 * ~np.isin(np.arange(len(points)), curved)) @ halves
        return (on_skin + kron(following, eye_array(dim), format="csr") @ on_skin).tocsr()

    def interpolation(self, points: Floats) -> tuple[Floats, Any]:
        """How far points are from the surface, and the matrix that gives values there."""
        dim, step = self.grid.dim, self.grid.step
        count = min(3 * dim - 3, len(self.facets))
        near = self._facet_tree.query(points, k=list(range(1, count + 1)))[1]
        corners = self.points[self.facets[near]]
        arms = (points[:, None] - corners[:, :, 0]) / step
        weights = np.einsum("pki,pkij->pkj", arms, self._slopes[near]) + np.eye(dim)[0]
        weights = weights.clip(0) / weights.clip(0).sum(axis=2, keepdims=True)
        gaps = np.linalg.norm(
            np.einsum("pkj,pkji->pki", weights, corners) - points[:, None], axis=2
        )
        rows, best = np.arange(len(points)), gaps.argmin(axis=1)
        return gaps[rows, best] / step, self._matrix(
            weights[rows, best], self.facets[near[rows, best]]
        )

    @cached_property
    def grazing(self) -> Mask:
        """The nodes at which the surface leaves a wall at a flat angle."""
        points, walled = self.fitted.mesh.points, self.fitted.corners[~self._free]
        agreement = np.einsum(
            "fni,fi->fn",
            self._normals(points[walled.ravel()]).reshape(*walled.shape, -1),
            unit(area_vectors(points, walled)),
        )
        return np.isin(self.nodes, walled[agreement > np.cos(CREASE)])

    @cached_property
    def depths(self) -> Floats:
        """Roughly how much material lies behind each node."""
        grid, depths = self.grid, np.full(len(self), _DEEPEST)
        for depth in np.arange(_DEEPEST, 1, -0.75):
            behind = self.points - depth * grid.step * self.normals
            empty = grid.at(self.shape.coefficients, behind) < 0
            depths[empty | (~self.rim & (grid.at(grid.inside, behind) < 0.2))] = depth - 0.4
        return depths

    @cached_property
    def walls(self) -> tuple[Indices, Floats]:
        """For each node, the one across its member and the thickness, which is infinite for none.

        Where the other side is a wall of the design space, there is no node: it is `len(self)`.
        """
        step = self.grid.step
        others, widths = self._facing.across(self.points, self.normals, self.depths * step)
        return np.minimum(others, len(self)), widths / step

    @cached_property
    def curvatures(self) -> Floats:
        """The principal curvatures at each node, as `SplineField.curvatures` gives them."""
        return self.shape.curvatures(self.points) * self.grid.step

    @cached_property
    def cell_sizes(self) -> Floats:
        """The length of the edges around each node."""
        corners = self.points[self.facets] / self.grid.step
        edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1)
        sums = np.bincount(self.facets.ravel(), edges.repeat(self.grid.dim))
        return self.smoothed(sums / np.bincount(self.facets.ravel()), 1)

    @cached_property
    def blur(self) -> Any:
        """The matrix that takes out of a motion what is too fine for the lattice to hold."""
        tree = KDTree(np.hstack([self.points / self.grid.step / _BLUR, self.normals]))
        pairs = tree.sparse_distance_matrix(tree, 3.0, output_type="ndarray")
        weights = (np.exp(-(pairs["v"] ** 2) / 2) - np.exp(-4.5)) * self.areas[pairs["j"]]
        weights /= np.bincount(pairs["i"], weights)[pairs["i"]]
        return csr_array((weights, (pairs["i"], pairs["j"])), shape=(len(self),) * 2)

    def smoothed(self, values: Floats, passes: int) -> Floats:
        """Values averaged over neighboring nodes that many times."""
        for _ in range(passes):
            on_facets = (self.facet_areas * values[self.facets].mean(axis=1)).repeat(self.grid.dim)
            values = np.bincount(self.facets.ravel(), on_facets) / self.grid.dim / self.areas
        return values

    @cached_property
    def _facing(self) -> Facing:
        points, walled = self.fitted.mesh.points, self.fitted.corners[~self._free]
        normals = np.vstack([self.normals, unit(area_vectors(points, walled))])
        return Facing(
            np.vstack([self.points, points[walled].mean(axis=1)]), normals, 0.8 * self.fitted.size
        )

    @cached_property
    def _facet_tree(self) -> KDTree:
        return KDTree(self.points[self.facets].mean(axis=1))

    def _normals(self, points: Floats) -> Floats:
        return -unit(self.shape.slope(points, self.shape(points)))

    def _along_normals(self, nodes: Indices) -> Any:
        """From a value on each of the mesh's nodes to the motion of those nodes."""
        points, dim, walled = self.fitted.mesh.points, self.grid.dim, ~self._free
        walls = unit(area_vectors(points, self.fitted.corners[walled]))
        free = freedom(len(points), self.fitted.facets[walled], walls, nodes)
        sliding = np.einsum("nij,nj->ni", free, self._normals(points[nodes]))
        sliding *= self.grid.step / np.maximum(np.sum(sliding**2, axis=1), _GRAZING)[:, None]
        places = ((dim * nodes[:, None] + np.arange(dim)).ravel(), nodes.repeat(dim))
        return csr_array((sliding.ravel(), places), shape=(points.size, len(points)))

    def _matrix(self, values: Floats, columns: Indices | Mask) -> Any:
        starts = np.arange(0, values.size + 1, values.shape[1])
        return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), len(self)))
