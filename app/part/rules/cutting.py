"""Measure what a tool can make of a part: its inner radii, its draft, and what a cutter leaves."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.case.sections.design import Design, Mill
from app.fem.limit_entry import LimitEntry, limit_entry
from app.meshdata.geometry import area_vectors, frame_around, unit
from app.part.rules.inputs import RuleInputs, worst

_OUT_OF_REACH = 0.02
"""Of the radius: how far a ball may stay from the surface. In a square corner that is a radius
which is 5% too small."""
_LEFT_OVER = 0.01
"""The share of the part's volume that a cutter may leave."""
_UNDRAFTED = 0.02
"""The share of the free surface that may lack its draft, as along the parting line."""
_SLOPING, _UPRIGHT, _MOST_LEVELS = 0.02, np.sin(np.radians(10)), 4
"""With flat floors: the share that may slope, the sine from which it does, and their levels."""
_MOST_VOXELS, _PUSHES = 1.5e6, 12


def min_radius(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """How far a ball of the radius stays from the free surface, at worst."""
    assert design.min_radius is not None
    return _ball_entries(saved, design.min_radius, "part_min_radius")


def mill(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """What a simulated cutter leaves of the design space, over the part's volume."""
    assert design.mill is not None
    if saved.mesh.dim == 2 and design.mill.cuts_through:
        return _ball_entries(saved, design.mill.tool_diameter / 2, "part_mill")
    if saved.part is None:
        return []
    sides = [saved.direction(one) for one in design.mill.directions]
    frame = frame_around(sides[0]) if design.flat else np.eye(saved.mesh.dim)
    size, points, stock = saved.voxels(design.mill.tool_diameter / 8, _MOST_VOXELS, frame)
    part = np.zeros_like(stock)
    part[stock] = saved.part.contains(points[stock])
    left = stock & ~part
    for side in sides:
        heights = (saved.mesh.points @ side).max() - points @ side
        left &= ~_cut(part, frame @ side, heights, size, design.mill)
    place = worst(ndimage.uniform_filter(1.0 * left, 5)[left], points[left])[1]
    share, words = int(left.sum()) / max(int(part.sum()), 1), "share that the cutter leaves"
    return [limit_entry("part_mill", share, _LEFT_OVER, 0.0, place, measure=words)]


def flat(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """The share of the free surface that is neither upright nor at one of a few levels.

    Edges may be rounded over a third of the height that each level has to itself.
    """
    assert design.mill is not None
    if (fitted := saved.fitted) is None or saved.mesh.dim == 2:
        return []
    free, up = fitted.sources < 0, saved.direction(design.mill.directions[0])
    places = fitted.mesh.points[fitted.facets[free, 3:]].reshape(-1, 3)
    areas = np.linalg.norm(area_vectors(fitted.mesh.points, fitted.corners[free]), axis=1).repeat(3)
    leaning = areas * (np.abs(fitted.normals[free, 3:] @ up) > _UPRIGHT).ravel()
    heights, span, found = places @ up, float(np.ptp(saved.mesh.points @ up)), [leaning]
    for count in range(1, _MOST_LEVELS + 1) if len(places) else ():
        levels = np.linspace(heights.min(), heights.max(), 200)[:, None]
        near, left = np.abs(heights - levels) < span / (count + 1) / 3, leaning
        for _ in range(count):
            left = left * ~near[np.argmax(near @ left)]
        found.append(left)
    left, words = min(found, key=np.sum), "share of the free surface"
    share, place = float(left.sum() / (areas.sum() or 1.0)), worst(left, places)[1]
    return [limit_entry("part_flat", share, _SLOPING, 0.0, place, measure=words)]


def draft(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """The share of the free surface that leans away from its die by less than the angle."""
    assert design.draw is not None and design.draft is not None
    if (fitted := saved.fitted) is None:
        return []
    free, up = fitted.sources < 0, saved.direction(design.draw)
    middles = fitted.mesh.points[fitted.corners[free]].mean(axis=1)
    heights = fitted.mesh.points[fitted.corners[free]] @ up
    heights -= -np.inf if design.parting is None else up @ design.parting
    # A facet that the parting plane cuts belongs to both dies.
    sides = 1.0 * (heights.min(axis=1) > 0) - (heights.max(axis=1) < 0)
    normals = unit(fitted.normals[free, saved.mesh.dim :].sum(axis=1))
    lacking = np.abs(sides) * (design.draft - np.degrees(np.arcsin(sides * (normals @ up))))
    areas = np.linalg.norm(area_vectors(fitted.mesh.points, fitted.corners[free]), axis=1)
    share, words = float(areas @ (lacking > 0) / (areas.sum() or 1.0)), "share of the free surface"
    return [
        limit_entry("part_draft", share, _UNDRAFTED, 0.0, worst(lacking, middles)[1], measure=words)
    ]


def _cut(part: Mask, side: Floats, depths: Floats, size: float, tool: Mill) -> Mask:
    """The voxels that a cutter from that side can take without touching the part."""
    radius, shadow = tool.tool_diameter / 2 / size, part.copy()
    for length in range(1, int(np.abs(side) @ part.shape)):
        shifts = np.rint(length * side).astype(int).clip(np.negative(part.shape), part.shape)
        ahead, behind = (
            tuple(
                slice(max(one, 0), count + min(one, 0))
                for one, count in zip(way, part.shape, strict=True)
            )
            for way in (shifts, -shifts)
        )
        shadow[behind] |= part[ahead]
    margin = int(radius) + 2
    # A flat end is a ball that has no height.
    spacing = (1.0, 1.0, 2.0 * margin) if tool.flat else None
    room = ndimage.distance_transform_edt(np.pad(~shadow, margin, constant_values=True), spacing)
    centers = room >= radius
    if tool.tool_length is not None:
        tips = depths + radius * size * (not tool.flat)
        centers &= np.pad(tips <= tool.tool_length, margin, mode="edge")
    # Half a voxel more hides the steps of the voxels themselves.
    taken = ndimage.distance_transform_edt(~centers, spacing) <= radius + 0.5
    return taken[(slice(margin, -margin),) * part.ndim] & centers.any()


def _ball_entries(saved: RuleInputs, radius: float, name: str) -> list[LimitEntry]:
    if (fitted := saved.fitted) is None:
        return []
    free = fitted.sources < 0
    nodes, first = np.unique(fitted.facets[free], return_index=True)
    points = fitted.mesh.points[nodes]
    centers = points + radius * fitted.normals[free].reshape(-1, saved.mesh.dim)[first]
    tree, gaps = KDTree(fitted.sampling()[0] @ fitted.mesh.points), np.full(len(nodes), radius)
    going = np.arange(len(nodes))
    # The ball is pushed off whatever it cuts into. Where it finds no room, that counts too.
    for push in range(_PUSHES):
        distances, nearest = tree.query(centers[going])
        depths = np.maximum(radius - distances, 0.0)
        apart = np.linalg.norm(centers[going] - points[going], axis=1) - radius
        gaps[going] = np.minimum(gaps[going], np.maximum(apart, 0.0) + 3 * depths)
        moves = depths[:, None] * unit(centers[going] - tree.data[nearest])
        centers[going] += moves * (1.5 if push else 1.0)
        going = going[depths > _OUT_OF_REACH * radius / 10]
    value, place = worst(gaps, points)
    words = "gap that a tool of the radius leaves"
    return [limit_entry(name, value, _OUT_OF_REACH * radius, 0.0, place, measure=words)]
