"""The small zones where an idealized support or load makes the stress singular."""

from dataclasses import dataclass
from functools import cache, partial
from itertools import permutations
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask
from app.case.sections.base import Section
from app.case.sections.boundary import Load, Support
from app.geometry.quadratic import side_normals
from app.meshdata.geometry import (
    CREASE,
    area_vectors,
    bends,
    components,
    distances_within,
    hinges,
    unit,
)
from app.part.check.transfer import Place
from app.part.meshing.part_mesh import PartMesh
from app.part.space.design_space import DesignSpace
from app.part.space.facing import Facing

_AT_END, _AT_POINT = (1.0, 2.5), (1.5, 6.0)
"""The least of so many filter radii and cells: at an edge's end, and at points and lines."""
_OF_WIDTH, _OF_SECTION = 0.2, 0.8
"""On a face in 3D: the share of its width or its bore's diameter; and at most the share of the way
to the middle of the part's footprint, and through the wall behind it."""
_SQUARE, _SQUARE_WALL = np.radians([80, 62])
"""A pressed or sliding face that ends at a square corner has a finite stress. The chords of a
hole's wall lean by half the angle that they span, so that corner may measure less."""


@dataclass(frozen=True)
class Zone:
    """All that is within `radius` of some points."""

    name: str
    radius: float
    centers: Floats
    nodes: Mask


def excluded_zones(space: DesignSpace, fitted: PartMesh, places: dict[str, Place]) -> list[Zone]:
    """A zone for each singular edge or point of a joint, and around each bolt. Serial."""
    points = fitted.mesh.points
    ends, pairs = hinges(fitted.corners)
    angles = bends(points, fitted.corners, pairs)
    square = _is_square(fitted, ends, pairs, angles)
    zones, surface = [], cache(partial(_surface, fitted))
    for joint in space.idealized.values():
        name, place = joint.key, places[joint.key]
        inside = place.facets[pairs].sum(axis=1)
        gentle = _is_gentle(fitted, joint.entry, place)
        rim = (inside == 1) & ~(gentle & square)
        rim |= (inside == 2) & (angles < -CREASE)
        rim |= (inside > 0) & (joint.kind == "tie")  # Unmatched meshes roughen the stress.
        if place.moved:
            continue
        kind = joint.kind if place.facets.any() else "point"
        groups: list[tuple[Floats, Mask | None]] = [
            (np.vstack([_along(points, ends[rim]), points[place.loose]]), None)
        ]
        patched = kind == "support" if space.dim == 2 else kind not in ("point", "tie")
        if patched and space.case.part.exclude is None:
            labels = components(len(fitted.facets), pairs[inside == 2])[1]
            beside = np.where(place.facets[pairs], labels[pairs], -1).max(axis=1)
            groups = [(points[place.loose], None)]
            groups += [
                (_along(points, ends[rim & (beside == label)]), labels == label)
                for label in np.unique(beside[rim])
            ]
        for centers, footprint in (group for group in groups if len(group[0])):
            if footprint is None:
                radius = _radius(space, kind, centers)
            elif space.dim == 2:
                radius = _radius_at_foot(space, fitted, footprint, centers)
            else:
                radius = _radius_on(space, fitted, name, footprint, centers, surface())
            near = distances_within(KDTree(centers), points, radius) < radius
            if near.any():
                zones.append(Zone(name, radius, centers, near))
    return zones + [Zone(*one) for one in space.fasteners.zones(points) if one[-1].any()]


def at_inner_edges(fitted: PartMesh, radius: float) -> Zone:
    """That along the sharp inner edges of the free surface."""
    points, (ends, pairs) = fitted.mesh.points, hinges(fitted.corners)
    sharp = (bends(points, fitted.corners, pairs) < -2 * CREASE) & (fitted.sources[pairs] < 0).any(
        axis=1
    )
    centers = _along(points, ends[sharp])
    return Zone(
        "inner edges", radius, centers, distances_within(KDTree(centers), points, radius) < radius
    )


def _is_square(fitted: PartMesh, ends: Indices, pairs: Indices, angles: Floats) -> Mask:
    """The hinges at which the boundary turns by a right angle or more."""
    walls = np.sum(fitted.sources[pairs] >= 0, axis=1)
    if fitted.mesh.dim == 3 and (rim := walls == 1).any():
        # The flat facets of a free surface lean, and a single curved one can too.
        angles = angles.copy()
        curved = np.copysign(_between_curved(fitted, pairs[rim]), angles[rim])
        nodes = ends[rim].ravel()
        means = np.bincount(nodes, curved.repeat(2)) / np.bincount(nodes).clip(1)
        angles[rim] = np.maximum(curved, means[ends[rim]].max(axis=1))
    return angles > np.where(walls == 2, _SQUARE_WALL, _SQUARE)


def _between_curved(fitted: PartMesh, pairs: Indices) -> Floats:
    """The angle between the normals of two curved facets, in the middle of their common side."""
    facets = fitted.facets[pairs.T]
    sides = [(a[:, 3:, None] == b[:, None, 3:]).any(2).argmax(1) for a, b in permutations(facets)]
    one, other = (
        side_normals(*np.split(fitted.mesh.points[own], 2, axis=1))[np.arange(len(own)), side]
        for own, side in zip(facets, sides, strict=True)
    )
    return np.arccos(np.sum(one * other, axis=1).clip(-1, 1))


def _along(points: Floats, edges: Indices) -> Floats:
    shares = np.linspace(0, 1, 1 if points.shape[1] == 2 else 5)[:, None, None]
    samples = points[edges[:, 0]] * (1 - shares) + points[edges[:, 1]] * shares
    return np.unique(samples.reshape(-1, points.shape[1]), axis=0)


def _radius(space: DesignSpace, kind: str, centers: Floats) -> float:
    if space.case.part.exclude is not None:
        return space.case.part.exclude * space.field.radius
    cell = np.median(space.sizes[space.tree.query(centers)[1]])
    radii, cells = _AT_POINT if kind == "point" else _AT_END
    if not space.field.is_whole:
        cell = max(cell, space.field.radius / 5)  # The design cannot mend anything finer.
    return float(min(radii * space.field.radius, cells * cell))


def _radius_at_foot(
    space: DesignSpace, fitted: PartMesh, footprint: Mask, centers: Floats
) -> float:
    """In 2D, the reach around a foot on a support, which leaves the foot's middle checked.

    Otherwise a member could taper inside the zones, or the whole foot could be over the limit.
    """
    radius = _radius(space, "support", centers)
    foot = np.linalg.norm(area_vectors(fitted.mesh.points, fitted.corners[footprint]), axis=1).sum()
    return min(radius, float(foot) * _OF_SECTION / 2)


def _surface(fitted: PartMesh) -> Facing:
    points, corners = fitted.mesh.points, fitted.corners
    return Facing(points[corners].mean(axis=1), unit(area_vectors(points, corners)), fitted.size)


def _radius_on(
    space: DesignSpace,
    fitted: PartMesh,
    name: str,
    footprint: Mask,
    centers: Floats,
    surface: Facing,
) -> float:
    """In 3D, the reach around one patch of a face, which no cell size affects."""
    points, sources = fitted.mesh.points, fitted.sources[footprint]
    bores = [bore.diameter for bore in space.bores if bore.is_round and bore.facets[sources].any()]
    width = min(bores, default=0.0) or space.face_widths(name)[sources].max()
    middles = points[fitted.corners[footprint]].mean(axis=1)
    nodes = np.vstack([points[fitted.facets[footprint]].reshape(-1, 3), middles])
    radius = min(_OF_WIDTH * width, _OF_SECTION * KDTree(centers).query(nodes)[0].max())
    normals = unit(area_vectors(points, fitted.corners[footprint]))
    walls = surface.across(middles, normals, np.full(len(sources), radius))[1]
    return float(min(radius, _OF_SECTION * np.quantile(walls, 0.1, method="lower")))


def _is_gentle(fitted: PartMesh, entry: Section | None, place: Place) -> bool:
    """Whether the entry acts only along its faces' normal, as a plane of symmetry does."""
    normals, dim = (
        unit(area_vectors(fitted.mesh.points, fitted.corners[place.facets])),
        fitted.mesh.dim,
    )
    directions: list[Any] = []
    if isinstance(entry, Load):
        if entry.kind in ("pressure", "bearing"):
            return True
        directions += [entry.traction or entry.force] if entry.kind in ("traction", "force") else []
    elif isinstance(entry, Support):
        if entry.fix == ("normal",) and not entry.along:
            return True
        names = entry.fix or (() if entry.along else "xyz"[:dim])
        directions += [np.eye(dim)["xyz".index(axis)] for axis in names if axis != "normal"]
        directions += entry.along or ()
    return bool(directions) and bool(np.all(np.abs(normals @ unit(np.array(directions)).T) > 0.999))
