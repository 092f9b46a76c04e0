"""Cells that `auto` treats apart: near sharp corners and under loads."""

from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask
from app.case.joints import joints
from app.case.model import Case
from app.design.kept import Kept
from app.fem.model.regions import CUT, gather_regions
from app.mesh.domain import Domain
from app.meshdata.data import MeshData
from app.meshdata.geometry import CREASE, bends, edge_keys, hinges
from app.optimize.auto_settings import LayoutSettings


@dataclass(frozen=True)
class Margins:
    """Masks over cells."""

    empty: Mask
    """Near a re-entrant corner or edge of the design space, whose stress no centroid sees."""
    padding: Mask
    """Under a load, or at a support on single nodes."""
    loaded: Mask
    """Within a filter radius of those places."""


def find_margins(
    domain: Domain, case: Case, kept: Kept, radius: float, settings: LayoutSettings
) -> Margins:
    """The margins on own cells. Collective."""
    mesh = gather_regions(domain, case)
    solid, void = domain.gather_cells(kept.solid), domain.gather_cells(kept.void)
    masks = None
    if mesh is not None and solid is not None and void is not None:
        masks = np.column_stack(
            astuple(_margins(mesh, case, Kept(solid, void), radius, domain.cell_size, settings))
        )
    return Margins(*domain.scatter_cells(masks).T)


def _margins(
    mesh: MeshData, case: Case, kept: Kept, radius: float, cell: float, settings: LayoutSettings
) -> Margins:
    solid, void, anchors, padded = kept.solid, kept.void, [], []
    for joint in joints(case):
        if joint.kind in ("support", "rigid", "load", "bolt", "pin"):
            anchors.append((group := mesh.groups[joint.key]).nodes)
            fastened = joint.kind in ("bolt", "pin") and not getattr(joint.entry, "optional", False)
            if joint.kind == "load" or fastened or not len(group.facets):
                padded.append(group.nodes)
            if cut := mesh.groups.get(joint.key + CUT):
                anchors, padded = [*anchors, cut.nodes], [*padded, cut.nodes]
    anchored, loaded = (
        np.concatenate([np.zeros(0, dtype=int), *nodes]) for nodes in (anchors, padded)
    )

    centroids = mesh.centroids
    corners = _reentrant(replace(mesh, cells=mesh.cells[~void]))
    # A corner that belongs to a support, a load or a kept solid is not the optimizer's to round.
    fixed = np.isin(corners, np.union1d(anchored, mesh.cells[solid])).all(axis=1)
    # Between flat floors, a groove along a level would go through two whole slabs.
    corners = corners[~fixed & (mesh.dim == 2 or not case.design.flat)]
    samples = np.vstack([mesh.points[corners].mean(axis=1), mesh.points[corners.ravel()]])
    reach = max(settings.keep_out * radius, settings.least_keep_out * cell)
    empty = _near(centroids, samples, reach) | np.isin(mesh.cells, corners).any(axis=1)
    padding = _near(centroids, mesh.points[loaded], settings.pad * radius)
    padding |= np.isin(mesh.cells, loaded).any(axis=1)
    around = _near(centroids, mesh.points[loaded], radius) | padding
    return Margins(empty & ~solid & ~padding, padding & ~void, around)


def _reentrant(mesh: MeshData) -> Indices:
    """The two end nodes of each sharp concave edge; in 2D, each such corner's node twice."""
    facets, _ = mesh.boundary()
    ends, pairs = hinges(facets)
    angles = bends(mesh.points, facets, pairs)
    concave = angles < -CREASE
    if mesh.grid is not None and mesh.dim == 3:
        # The part shaves off a step of one voxel: a facet with a convex edge across from this one.
        sides = facets[pairs[concave]]
        across = sides[(sides[..., None] != ends[concave, None, None, :]).all(axis=-1)]
        convex = np.isin(edge_keys(across.reshape(-1, 2, 2)), edge_keys(ends[angles > CREASE]))
        concave[concave] = ~convex.any(axis=1)
    return ends[concave]


def _near(centroids: Floats, points: Floats, distance: float) -> Mask:
    return KDTree(points).query(centroids, distance_upper_bound=distance)[0] < distance
