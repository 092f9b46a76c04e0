"""What a click on a mesh takes, and how a case selects it. The domain is whole, on one rank."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter

from app.arrays import Floats, Indices, Mask
from app.case.sections.base import AXES
from app.case.sections.where import Ball, Box
from app.geometry.fits import cylinder_through
from app.geometry.forms import Cylinder, distances
from app.mesh.domain import Domain, LocalGroup
from app.mesh.shapes import inside
from app.meshdata.geometry import area_vectors, bends, components, hinges
from app.output.store.vtu import in_space
from app.setup.inspection.listing import own_groups

type Reach = Literal["patch", "face", "solid"]

SHARP = np.radians(40)
"""Facets that meet at more than this have an edge between them."""
_NUMBERED = re.compile(r"(?:face|edge)-(\d+)")
_SHAPE: TypeAdapter[Box | Ball] = TypeAdapter(Box | Ball)


@dataclass(frozen=True)
class Pick:
    """What one click selects."""

    where: list[Any]
    """The members of a `where`, as they go into the case file."""
    bore_diameter: float | None = None


class Faces:
    """The boundary in patches: the file's groups, and between sharp edges where it has none.

    A face is a patch, or all the patches of one cylinder that CAD has split.
    """

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.corners = _facing_out(domain)
        """The corners of each boundary facet, in order around it."""
        self.areas = in_space(area_vectors(domain.local_points, self.corners))
        self.hinges, self.pairs = hinges(self.corners)
        self.smooth = np.abs(bends(domain.local_points, self.corners, self.pairs)) < SHARP
        groups = own_groups(domain)
        self._names = list(groups)
        self._group = _smallest(
            [self._facets_of(*one) for one in groups.items()], len(self.corners)
        )
        self.solid = _smallest([one.cells for one in groups.values()], domain.cell_count)
        """For each cell, its group, or -1."""
        self.patch = self._patches()
        self._members = np.split(
            np.argsort(self.patch, kind="stable"), np.cumsum(np.bincount(self.patch))[:-1]
        )
        self.face = self._merged()[self.patch]

    def pick(self, reach: Reach, index: int) -> Pick:
        """The selection of a patch, a face or a solid."""
        if reach == "solid":
            return Pick([self._names[index]])
        chosen = (self.face if reach == "face" else self.patch) == index
        facets = np.flatnonzero(chosen)
        cylinder = self._cylinder(facets)
        groups = np.unique(self._group[facets])
        where: list[Any] = [self._spelled(one) for one in groups if one >= 0] or [
            self._by_place(chosen, cylinder)
        ]
        if cylinder is None:
            return Pick(where)
        arms = cylinder.nearest(self._points(self.corners[facets, 0]))[1]
        return Pick(where, 2 * cylinder.radius if np.sum(arms * self.areas[facets]) < 0 else None)

    def _points(self, nodes: Indices) -> Floats:
        return in_space(self.domain.local_points[nodes])

    def _cylinder(self, facets: Indices) -> Cylinder | None:
        nodes = np.unique(self.corners[facets])
        if len(nodes) < 2 * self.domain.dim:
            return None
        found = cylinder_through(self._points(nodes), self.areas[facets])
        return found if self._holds(found, nodes) else None

    def _holds(self, cylinder: Cylinder | None, nodes: Indices) -> bool:
        """Whether the nodes lie on it. Meshers put them on the true surface."""
        if cylinder is None:
            return False
        return bool(distances(cylinder, self._points(nodes)).max() < 1e-3 * cylinder.radius)

    def _facets_of(self, name: str, group: LocalGroup) -> Indices:
        """The group's facets, or those that a set of nodes covers with none left over."""
        if group.kinds != {"nodes"} or _NUMBERED.fullmatch(name):
            return group.facets
        nodes = self.domain.facet_nodes
        covered = np.flatnonzero(np.isin(nodes, group.nodes).all(axis=1))
        return covered if np.isin(group.nodes, nodes[covered]).all() else group.facets

    def _number(self, group: int) -> int | None:
        """The number of a face that the mesher has named after it."""
        found = _NUMBERED.fullmatch(self._names[group]) if group >= 0 else None
        return (
            int(found[1])
            if found and self.domain.groups[found[0]].numbers == (int(found[1]),)
            else None
        )

    def _spelled(self, group: int) -> str | int:
        return self._number(group) or self._names[group]

    def _patches(self) -> Indices:
        joined = self.smooth & (self._group[self.pairs] < 0).all(axis=1)
        pieces = components(len(self.corners), self.pairs[joined])[1]
        labels = np.where(self._group < 0, len(self._names) + pieces, self._group)
        return np.unique(labels, return_inverse=True)[1]

    def _merged(self) -> Indices:
        """The face of each patch."""
        touching = np.unique(np.sort(self.patch[self.pairs[self.smooth]], axis=1), axis=0)
        touching = touching[touching[:, 0] != touching[:, 1]]
        cylinders = {
            patch: self._cylinder(facets)
            for patch in np.unique(touching)
            if self._number(self._group[(facets := self._members[patch])[0]])
        }

        def continues(patch: int, other: int) -> bool:
            nodes = self.corners[self._members[other]].ravel()
            return other in cylinders and self._holds(cylinders.get(patch), nodes)

        same = np.array([continues(*pair) or continues(*pair[::-1]) for pair in touching], bool)
        return components(len(self._members), touching[same])[1]

    def _by_place(self, chosen: Mask, cylinder: Cylinder | None) -> dict[str, Any]:
        """The simplest selection by coordinates that takes just these facets; else their nodes."""
        domain = self.domain
        for table in self._shapes(chosen, cylinder):
            within = inside(_SHAPE.validate_python(table), domain.local_points, domain.tolerance)
            if np.array_equal(within[self.corners].all(axis=1), chosen):
                return table
        return {"nodes": np.unique(domain.local_node_numbers[domain.facet_nodes[chosen]]).tolist()}

    def _shapes(self, chosen: Mask, cylinder: Cylinder | None) -> Iterator[dict[str, Any]]:
        domain = self.domain
        digits = 1 - int(np.floor(np.log10(domain.tolerance)))

        def rounded(values: Any, digits: int = digits) -> Any:
            return (np.round(values, digits) + 0.0).tolist()

        points = domain.local_points[self.corners[chosen].ravel()]
        ends = zip(AXES, points.min(axis=0), points.max(axis=0), strict=False)
        box: dict[str, Any] = {
            axis: rounded(low if high - low < domain.tolerance else [low, high])
            for axis, low, high in ends
        }
        if plane := {axis: span for axis, span in box.items() if not isinstance(span, list)}:
            yield plane
        if cylinder is not None:
            axis = {"axis": rounded(cylinder.axis, 7)} if domain.dim == 3 else {}
            center = rounded(cylinder.origin[: domain.dim])
            yield {"center": center, **axis, "radius": rounded(cylinder.radius)}
        yield box


def _facing_out(domain: Domain) -> Indices:
    corners = domain.facet_corners
    # Basix numbers a quadrilateral's corners crosswise.
    corners = corners[:, [0, 1, 3, 2]] if corners.shape[1] == 4 else corners
    outward = domain.local_points[corners].mean(axis=1) - domain.centroids[domain.facets[:, 0]]
    flipped = np.sum(area_vectors(domain.local_points, corners) * outward, axis=1) < 0
    return np.where(flipped[:, None], corners[:, ::-1], corners)


def _smallest(groups: list[Indices], count: int) -> Indices:
    """For each of `count` things, the smallest group that holds it but not all of them, or -1."""
    owner = np.full(count, -1)
    for index in sorted(range(len(groups)), key=lambda one: (-len(groups[one]), -one)):
        if len(groups[index]) < count:
            owner[groups[index]] = index
    return owner
