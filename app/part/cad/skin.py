"""A fine mesh of a part's surface, in which each corner of a triangle belongs to one face."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Indices
from app.errors import PartError
from app.meshdata.geometry import area_vectors, components, edge_ends, edge_keys, sum_at, unit
from app.part.cad.charts import Nodes, find_charts
from app.part.cad.forms import is_exact
from app.part.cad.geometry import Form
from app.part.cad.meeting import each_met
from app.part.fitted import EDGES
from app.part.formats.stl import QUARTERS
from app.part.spatial.tetrahedra import Tetrahedra


@dataclass(frozen=True)
class Skin:
    """Side 3t + k of triangle t runs from its corner k, which has the same number, to the next.

    The corners around one node that lie on one surface make a fan, and each fan is in one face.
    So the faces of a free form meet between the nodes, and all other faces along the sides.
    """

    points: Floats
    nodes: Indices
    """At each corner."""
    twins: Indices
    """For each side, the same side in the neighboring triangle."""
    fans: Indices
    """Of each corner."""
    faces: Indices
    """Of each corner."""
    forms: Indices
    """The surface of each face."""
    frames: dict[int, Floats]
    """For each face of a free form, the frame of its patch."""

    @classmethod
    def of(cls, shell: Tetrahedra, labels: Indices, forms: list[Form], step: float) -> Self:
        """A surface mesh, whose facets lie on the `forms` that `labels` name.

        Raises:
            PartError: If more than two facets meet at an edge.
        """
        points, triangles = _quartered(shell, labels, forms)
        labels = labels.repeat(3 * len(QUARTERS))
        nodes, twins = triangles.ravel(), _twins(triangles)
        sides = np.flatnonzero(labels == labels[twins])
        count, fans = components(len(nodes), np.column_stack([sides, following(twins[sides])]))
        first = np.unique(fans, return_index=True)[1]
        links = np.column_stack([fans, fans[following(np.arange(len(fans)))]])
        links = links[(links[:, 0] < links[:, 1]) | (labels != labels[twins])]
        vectors = sum_at(fans, area_vectors(points, triangles).repeat(3, axis=0), count)
        faces, frames = components(count, links)[1], {}
        for label in (one for one in np.unique(labels) if not is_exact(forms[one])):
            own = np.flatnonzero(labels[first] == label)
            places, areas = points[nodes[first[own]]], np.linalg.norm(vectors[own], axis=1) / 3
            normals, rough = forms[label].nearest(places)[1], unit(vectors[own])
            # The mesh closes pinholes that the form has, and there it is the better guide.
            normals = np.where(np.sum(normals * rough, axis=1)[:, None] > 0, normals, rough)
            inner = np.searchsorted(own, links[labels[first[links[:, 0]]] == label])
            charts, found = find_charts(Nodes(places / step, normals, areas / step**2, inner))
            frames |= dict(enumerate(found, start := int(faces.max()) + 1))
            faces[own] = start + charts
        used, first, faces = np.unique(faces[fans], return_index=True, return_inverse=True)
        frames = {face: frames[old] for face, old in enumerate(used.tolist()) if old in frames}
        return cls(points, nodes, twins, fans, faces, labels[first], frames)


def following(corners: Indices) -> Indices:
    """The next corner of the same triangle."""
    return corners - corners % 3 + (corners + 1) % 3


def _quartered(shell: Tetrahedra, labels: Indices, forms: list[Form]) -> tuple[Floats, Indices]:
    """Four triangles for each facet, with their nodes on the forms."""
    keys, sides = np.unique(edge_keys(shell.facets[:, EDGES[3]]), return_inverse=True)
    ends, count = edge_ends(keys), len(shell.points)
    facets = np.hstack([shell.facets, count + sides])
    meeting: list[list[Form]] = [[] for _ in range(count + len(keys))]
    for node, label in edge_ends(np.unique(facets.astype(np.int64) << 32 | labels[:, None])).tolist():
        meeting[node].append(forms[label])
    lengths = np.linalg.norm(np.diff(shell.points[ends], axis=1)[:, 0], axis=1)
    reach = np.full(count, np.inf)
    np.minimum.at(reach, ends, lengths[:, None])
    corners = each_met(shell.points, meeting[:count], 0.4 * reach)
    middles = each_met(corners[ends].mean(axis=1), meeting[count:], 0.4 * lengths)
    return np.vstack([corners, middles]), facets[:, QUARTERS].reshape(-1, 3)


def _twins(triangles: Indices) -> Indices:
    keys = edge_keys(triangles[:, EDGES[3]]).ravel()
    if np.any(np.unique(keys, return_counts=True)[1] != 2):
        raise PartError("The part touches itself along an edge, which a CAD solid cannot.")
    pairs, twins = np.argsort(keys, kind="stable").reshape(-1, 2), np.empty(len(keys), dtype=int)
    twins[pairs] = pairs[:, ::-1]
    return twins
