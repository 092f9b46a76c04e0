"""Measure the rules by which material at one point calls for material at others."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from app.arrays import Floats
from app.case.sections.design import Design
from app.fem.limit_entry import LimitEntry, limit_entry
from app.part.rules.inputs import RuleInputs, worst
from app.part.rules.shape import Shape

type Move = Callable[[Floats], Floats]

_SAME_DENSITY = 1e-6
_MOST_PROBES = 50_000


def symmetry(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """One entry for each mirror plane."""
    entries = []
    for index, plane in enumerate(design.symmetry):
        if plane.normal is not None:
            normal = saved.direction(plane.normal)
            offset = float(normal @ np.array(plane.point))
        else:
            ((axis, offset),) = plane.model_dump(exclude_none=True).items()
            normal = saved.direction(axis)  # type: ignore[arg-type]
        entries += _entries(saved, f"symmetry[{index}]", [partial(_mirrored, normal, offset)])
    return entries


def cyclic(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """Each sector against the next and the last, and against those 2, 4, ... further on."""
    assert design.cyclic is not None
    count, dim, center = design.cyclic.count, saved.mesh.dim, np.array(design.cyclic.center)
    axis = saved.direction(design.cyclic.axis or "z") if dim == 3 else np.eye(3)[2]

    def turned(sectors: int, points: Floats) -> Floats:
        matrix = Rotation.from_rotvec(2 * np.pi * sectors / count * axis).as_matrix()
        return center + (points - center) @ matrix[:dim, :dim].T

    sectors = [-1, *(2**power for power in range((count - 1).bit_length()))]
    return _entries(saved, "cyclic", [partial(turned, some) for some in sectors])


def extrude(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """Each point against those before and behind it."""
    assert design.extrude is not None
    shifts = _shifts(saved, saved.direction(design.extrude))
    moves: list[Move] = [partial(np.add, shift) for shift in np.vstack([shifts, -shifts])]
    return _entries(saved, "extrude", moves)


def draw(saved: RuleInputs, design: Design) -> list[LimitEntry]:
    """Each point against those that it hides from the die."""
    assert design.draw is not None
    direction = saved.direction(design.draw)
    parting = -np.inf if design.parting is None else direction @ design.parting - 1e-4 * saved.cell

    def hidden(shift: Floats, points: Floats) -> Floats:
        ahead = points @ direction > parting
        moved = points - np.where(ahead[:, None], shift, -shift)
        return np.where((ahead == (moved @ direction > parting))[:, None], moved, points)

    return _entries(saved, "draw", [partial(hidden, shift) for shift in _shifts(saved, direction)])


def _mirrored(normal: Floats, offset: float, points: Floats) -> Floats:
    return points - 2 * np.outer(points @ normal - offset, normal)


def _shifts(saved: RuleInputs, direction: Floats) -> Floats:
    """Whole numbers of cells along a direction, ever further apart, across the design space."""
    grid = saved.mesh.grid
    step = float(np.abs(direction) @ grid.spacing) if grid else saved.cell
    most = max(np.ptp(saved.mesh.points @ direction) / step - 1, 1)
    return np.outer(np.unique(np.rint(np.geomspace(1, most, 10))) * step, direction)


def _entries(saved: RuleInputs, name: str, moves: list[Move]) -> list[LimitEntry]:
    """Compare densities if the moves take cells onto cells, and surfaces otherwise."""
    return [
        (key == name and _density_entry(saved, key, moves)) or _gap_entry(shape, key, moves)
        for key, shape in saved.shapes(name).items()
    ]


def _density_entry(saved: RuleInputs, name: str, moves: list[Move]) -> LimitEntry | None:
    drops = np.zeros(len(saved.density))
    for move in moves:
        images = move(saved.centroids)
        distances, cells = saved.tree.query(images, distance_upper_bound=1e-4 * saved.cell)
        hit = np.isfinite(distances)
        if saved.space.contains(_some(images[~hit])).any():
            return None
        drops[hit] = np.maximum(drops[hit], saved.density[hit] - saved.density[cells[hit]])
    value, place = worst(drops, saved.centroids)
    return limit_entry(name, value, _SAME_DENSITY, 0.0, place, measure="difference in density")


def _gap_entry(shape: Shape, name: str, moves: list[Move]) -> LimitEntry:
    surface = shape.surface
    points = _some(surface.points - 0.01 * shape.cell * surface.normals)
    gaps = np.zeros(len(points))
    for move in moves:
        images = move(points)
        lacking = ~shape.contains(images)
        lacking[lacking] = shape.space.contains(images[lacking])
        gaps[lacking] = np.maximum(gaps[lacking], shape.distance(images[lacking]))
    value, place = worst(gaps, points)
    return limit_entry(name, value, shape.cell, 0.0, place, measure="gap between surfaces")


def _some(points: Floats) -> Floats:
    return points[:: 1 + len(points) // _MOST_PROBES]
