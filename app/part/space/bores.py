"""The holes by which a part is held or loaded."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Protocol

import numpy as np

from app.arrays import Floats, Indices, Mask, distinct
from app.case.joints import Joint
from app.case.sections.boundary import Support
from app.geometry.fits import circle_through, normal_spread
from app.meshdata.data import MeshData
from app.meshdata.geometry import area_vectors, bends, components, hinges, unit

_COARSEST = np.radians(62)
"""The largest turn from one facet of a bore to the next, which is a hexagon's."""
_ROUND = 0.06
"""How far a bore's nodes may be from its cylinder, in radii."""


class Walls(Protocol):
    """The boundary of a design space."""

    mesh: MeshData
    points: Floats
    facets: Indices
    areas: Floats
    dim: int


@dataclass(frozen=True)
class Bore:
    """A hole that the design space surrounds."""

    joints: tuple[Joint, ...]
    """The supports, couplings and loads that act in it."""
    facets: Mask
    """Its wall, among the design space's boundary facets."""
    center: Floats
    diameter: float
    axis: Floats
    """From the center to one end; zero in 2D."""
    is_round: bool = True
    """If not, as for a slot, `diameter` is that of a circle of the same area."""

    @property
    def optional(self) -> bool:
        """Whether the part may do without it, since only supports that say so act in it."""
        return all(isinstance(one.entry, Support) and one.entry.optional for one in self.joints)

    @property
    def only_holds(self) -> bool:
        """Whether it is a bolt hole."""
        return all(one.kind == "support" for one in self.joints)

    @property
    def only_loaded(self) -> bool:
        """Whether nothing in it stiffens its wall, so that the stress there tells the truth."""
        return all(one.kind == "load" for one in self.joints)


def find_bores(space: Walls, faces: list[tuple[Joint, Indices]]) -> list[Bore]:
    """Every bore in which a joint acts, from each joint's connected sets of facets. Serial."""
    _, pairs = hinges(space.facets)
    if space.mesh.grid is None:
        pairs = pairs[np.abs(bends(space.points, space.facets, pairs)) < _COARSEST]
    bores: list[Bore] = []
    for _, own in groupby(faces, key=lambda face: face[0].key):
        owners, rows = zip(*own, strict=True)
        facets = np.isin(np.arange(len(space.facets)), np.concatenate(rows))
        labels = components(len(space.facets), pairs[facets[pairs].all(axis=1)])[1]
        for label in distinct(labels[facets]):
            if (bore := _bore_of(space, owners[0], labels == label)) is None:
                continue
            for same in [one for one in bores if (one.facets & bore.facets).any()]:
                bores = [one for one in bores if one is not same]
                joints = tuple({one.key: one for one in same.joints + bore.joints}.values())
                bore = replace(same, joints=joints, facets=same.facets | bore.facets)
            bores.append(bore)
    for joint, face in faces:
        named = isinstance(joint.entry, Support) and not joint.entry.optional
        if named and not any(one.facets[face].any() for one in bores):
            bores += filter(None, [_slot_of(space, joint, face)])
    return bores


def _slot_of(space: Walls, joint: Joint, face: Indices) -> Bore | None:
    """The hole of any other section whose whole wall those facets are, if they are."""
    vectors, areas = area_vectors(space.points, space.facets[face]), space.areas[face]
    corners = space.points[space.facets[face]]
    center, axis, length = np.average(corners.mean(axis=1), 0, areas), np.zeros(2), 1.0
    if space.dim == 3:
        spread, frame = normal_spread(vectors)
        length = float(np.ptp(corners @ frame[:, 0]))
        axis = frame[:, 0] * length / 2
        if spread[0] > 0.03 * spread[1] or spread[1] < 0.03 * spread[2]:
            return None
    # The normals of a closed wall cancel, and those of a hole point inward.
    section = -np.sum((corners.mean(axis=1) - center) * vectors) / 2 / length
    if np.linalg.norm(vectors.sum(axis=0)) > 0.01 * areas.sum() or section <= 0:
        return None
    wall = np.isin(np.arange(len(space.facets)), face)
    return Bore((joint,), wall, center, float(np.sqrt(4 * section / np.pi)), axis, is_round=False)


def _bore_of(space: Walls, joint: Joint, chosen: Mask) -> Bore | None:
    """The whole bore of which those facets are some, if they lie on one."""
    vectors = area_vectors(space.points, space.facets)
    spread, frame = normal_spread(vectors[chosen])
    if chosen.sum() < 3 or spread[-2] < 0.03 * spread[-1]:
        return None
    middle = space.points[space.facets[chosen]].mean(axis=(0, 1))
    points, normals = (space.points[space.facets] - middle) @ frame, unit(vectors) @ frame
    center, radius = circle_through(points[chosen][..., -2:].reshape(-1, 2))
    arms, grid = points[..., -2:] - center, space.mesh.grid
    slack = _ROUND * radius + (0 if grid is None else grid.spacing.max())
    wall = (np.abs(np.linalg.norm(arms, axis=2) - radius) < slack).all(axis=1)
    wall &= np.sum(unit(arms.mean(axis=1)) * normals[:, -2:], axis=1) < (-0.1 if grid else -0.8)
    if space.dim == 3:
        along = points[..., 0].mean(axis=1)
        wall &= (along > points[chosen, :, 0].min()) & (along < points[chosen, :, 0].max())
    if space.areas[wall & chosen].sum() < 0.8 * space.areas[chosen].sum():
        return None
    angles = np.sort(np.arctan2(arms[wall, :, 1], arms[wall, :, 0]), axis=None)
    if np.diff(angles, append=angles[0] + 2 * np.pi).max() > _COARSEST:
        return None
    axis = frame[:, 0] * np.ptp(points[wall, :, 0]) / 2 * (space.dim - 2)
    middle += (
        frame[:, 0] * (points[wall, :, 0].min() + points[wall, :, 0].max()) / 2 * (space.dim - 2)
    )
    return Bore((joint,), wall, middle + frame[:, -2:] @ center, float(2 * radius), axis)
