"""The surfaces that a part's faces lie on: the input CAD's, recognized ones, and free forms."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.meshdata.geometry import components, unit
from app.part.cad.geometry import Cylinder, Form, Plane, distances
from app.part.cad.kernel import Kernel
from app.part.cad.recognition import cylinders, plane_through, smooth_faces
from app.part.level import Lattice
from app.part.space import Space
from app.part.spatial.walls import Walls

_CAD = (".step", ".stp", ".iges", ".igs", ".brep")
_ON_FACE = 1e-4
"""How far a node may be from the surface that it lies on, in cells."""
_LEANING = np.cos(np.radians(35))


@dataclass(frozen=True)
class Imported:
    """A surface of the input CAD that is neither a plane nor a cylinder."""

    kernel: Kernel
    face: int

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        return self.kernel.call("nearest", "follow a face of the design space", self.face, points)


@dataclass(frozen=True)
class Contour:
    """The part's free surface, on which the level is zero. Its normals face out."""

    level: Lattice

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        values, reach = self.level(points), 0.3 * self.level.spacing.min()
        slopes = self.level.slope(points, values)
        steepness, normals = np.linalg.norm(slopes, axis=1) + 1e-300, -unit(slopes)
        lengths = np.clip(values / steepness, -reach, reach)
        lengths += self.level(points + lengths[:, None] * normals) / steepness
        return points + lengths.clip(-reach, reach)[:, None] * normals, normals


@dataclass(frozen=True)
class Facet:
    """One triangle of the part's mesh, where no smooth surface can be followed.

    It has no say in where its edges are: they follow their other face, or else are straight.
    """

    corner: Floats
    normal: Floats

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        return Plane(self.corner, self.normal).nearest(points)


class CurvedWall:
    """A smooth face of a mesh that is no plane or cylinder. Its normals face out."""

    def __init__(self, space: Space, walls: Walls, facets: Indices) -> None:
        self._walls, self._patch = walls, walls.patches[facets[0]]
        self._tree, self._normals = KDTree(walls.centers[facets]), walls.normals[facets]
        self._areas = space.areas[facets]

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        feet = self._walls.projected(points, np.full(len(points), self._patch))
        apart, near = self._tree.query(feet, k=list(range(1, min(10, self._tree.n) + 1)))
        # The weights fade toward the last neighbor, so the normal has no jumps.
        weights = (1 - (apart / (1.001 * apart[:, -1:] + 1e-300)) ** 2) ** 3 * self._areas[near]
        return feet, unit(np.einsum("pk,pki->pi", weights, self._normals[near]))


def is_exact(form: Form) -> bool:
    """Whether it goes into the solid as it is."""
    return isinstance(form, Plane | Cylinder | Imported)


def is_free(form: Form) -> bool:
    """Whether it is fitted with patches."""
    return isinstance(form, Contour | CurvedWall)


def wall_forms(space: Space, walls: Walls, kernel: Kernel) -> tuple[Indices, list[Form]]:
    """The surfaces of the design space, and the one that each boundary facet lies on."""
    labels, forms = _own_faces(space, walls, kernel)
    bare = labels[walls.pairs].max(axis=1) < 0
    smooth = walls.pairs[bare & (np.diff(walls.patches[walls.pairs])[:, 0] == 0)]
    for facets, pairs in smooth_faces(components(len(labels), smooth)[1], smooth):
        if labels[facets[0]] >= 0:
            continue
        found: list[tuple[Indices, Form]] = []
        if walls.flat[facets[0]]:
            nodes = np.unique(space.facets[facets])
            found.append((np.arange(len(facets)), plane_through(space.points[nodes])))
        else:
            found += cylinders(space.points, space.facets[facets], pairs)
            labels[facets] = len(forms)
            forms.append(CurvedWall(space, walls, facets))
        for rows, form in found:
            labels[facets[rows]] = len(forms)
            forms.append(form)
    return _merged(space, walls, labels, forms), forms


def contour_of(level: Lattice, threshold: float) -> Contour:
    """The surface on which a level equals a threshold."""
    return Contour(replace(level, coefficients=level.coefficients - threshold))


def _own_faces(space: Space, walls: Walls, kernel: Kernel) -> tuple[Indices, list[Form]]:
    """The surfaces of the input CAD, and the one under each facet, or else -1."""
    labels, forms = np.full(len(space.facets), -1), list[Form]()
    path = space.case.mesh.file
    if path is None or path.suffix.lower() not in _CAD or space.mesh.grid is not None:
        return labels, forms
    corners, least = space.points[space.facets], np.full(len(labels), np.inf)
    cells, middles = space.sizes[space.owners], walls.projected(walls.centers, walls.patches)
    faces = kernel.call("read_space", f"read {path.name}", path)
    for index, (surface, (lower, upper), tolerance) in enumerate(faces):
        form = surface or Imported(kernel, index)
        slack = tolerance + _ON_FACE * cells
        within = (corners.min(axis=1) + slack[:, None] >= lower).all(axis=1)
        within &= (corners.max(axis=1) - slack[:, None] <= upper).all(axis=1)
        rows = np.flatnonzero(within)
        for corner in range(corners.shape[1]):
            rows = rows[distances(form, corners[rows, corner]) <= slack[rows]]
        # The corners of a flat facet can all lie on the rim of a bore, but its middle does not.
        feet, normals = form.nearest(middles[rows])
        misses = np.linalg.norm(feet - middles[rows], axis=1)
        along = np.abs(np.sum(normals * walls.normals[rows], axis=1)) > _LEANING
        better = along & (misses < least[rows])
        labels[rows[better]], least[rows[better]] = index, misses[better]
        forms.append(form)
    return labels, forms


def _merged(space: Space, walls: Walls, labels: Indices, forms: list[Form]) -> Indices:
    """The labels, with one for neighboring faces of the same surface."""
    neighbors = np.unique(labels[walls.pairs[~walls.creased]], axis=0)
    slack, same = _ON_FACE * np.median(space.sizes), []
    for first, second in neighbors[neighbors[:, 0] != neighbors[:, 1]]:
        pair = forms[first], forms[second]
        if type(pair[0]) is type(pair[1]) and is_exact(pair[0]):
            nodes = np.unique(space.facets[(labels == first) | (labels == second)])
            points = space.points[nodes[:: 1 + len(nodes) // 50]]
            if all(distances(form, points).max() <= slack for form in pair):
                same.append((first, second))
    groups = components(len(forms), np.array(same, dtype=int).reshape(-1, 2))[1]
    return np.unique(groups, return_index=True)[1][groups][labels]
