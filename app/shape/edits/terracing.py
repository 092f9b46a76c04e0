"""Give a shape flat floors and upright walls, if the case asks for them."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from app.arrays import Floats, Mask
from app.geometry.spline_field import SplineField
from app.shape.edits.fairing import Fairing
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.grid import BAND, blurred, lattice_values
from app.shape.levelset.terraces import Terraces
from app.shape.levelset.walls import peeled

_SLIVER = 0.7
"""In least thicknesses: what is narrower than this goes."""
_PIN = 2.0
"""In widths of a sliver: the side of the largest square that counts as a pin."""
_FAIRING = 3.5
"""In lattice steps: ripples of a wall up to a few times this long are ironed out."""


def terraced(shape: SplineField, context: ShapeContext) -> SplineField:
    """The tidy stack that has this shape's sections."""
    if (terraces := context.terraces) is None:
        return shape
    return stacked(terraces.sections(shape), context, tidy=True)


def after_edits(shape: SplineField, before: SplineField, context: ShapeContext) -> SplineField:
    """The stack of an edited shape. No edit sees a thin layer on a wall, so that stays."""
    if (terraces := context.terraces) is None:
        return shape
    sections = np.where(terraces.roomy, terraces.sections(shape), terraces.sections(before))
    return stacked(sections, context)


def first_terraces(values: Floats, context: ShapeContext) -> Floats:
    """Those of a signed distance on the lattice, with each slab solid where most of it is."""
    if (terraces := context.terraces) is None:
        return values
    clipped = values.clip(-context.grid.step, context.grid.step)
    means = np.array([blurred(one) for one in terraces.over_slabs(clipped, np.mean)])
    # A wall that lies on one of the design space could never leave it.
    lifted = terraces.over_slabs(peeled(context.space, context.grid, 1.0), np.max)
    shape = stacked(np.minimum(terraces.settled(means), lifted), context, tidy=True)
    return ironed(ironed(shape, context), context).coefficients


def with_bars(before: Floats, after: Floats, context: ShapeContext) -> SplineField:
    """The terraces of `after`, in which all that `before` lacks goes through its whole slab."""
    terraces, grid = context.terraces, context.grid
    assert terraces is not None
    bars = np.where(after > before, after, -BAND * grid.step)
    bars = terraces.over_slabs(bars, np.max)
    sections = np.maximum(terraces.sections(grid.shape(after)), bars)
    return stacked(np.array([blurred(one) for one in sections]), context, tidy=True)


def ironed(shape: SplineField, context: ShapeContext) -> SplineField:
    """The terraces without ripples in their walls."""
    terraces, width = context.terraces, _FAIRING * context.grid.step
    assert terraces is not None

    def lengths(points: Floats, normals: Floats) -> tuple[Mask, Floats]:
        still: Floats = np.zeros(len(points))
        if len(points):
            still = Fairing(points, normals, width)(still, still + width, 1.0)
        return np.ones(len(points), dtype=bool), still

    splines = terraces.splines(terraces.sections(shape))
    sections = [lattice_values(terraces.plan.moved(one, lengths)) for one in splines]
    return stacked(np.array(sections), context)


def stacked(sections: Floats, context: ShapeContext, *, tidy: bool = False) -> SplineField:
    """The shape of some sections, within the obstacles and with no wall overhanging another.

    A `tidy` one has no sliver, and the cutter fits into all its corners.
    """
    terraces, obstacles = context.terraces, context.obstacles
    assert terraces is not None
    wanted, allowed = section_bounds(context)
    if tidy:
        sections = _without_slivers(
            terraces, terraces.settled(sections), _SLIVER * obstacles.thickness
        )
    sections = np.maximum(np.minimum(sections, allowed), wanted)
    if tidy:
        resolution = context.settings.resolution
        radius = max(resolution.gap / 2, terraces.cutter.radius / context.grid.step)
        closed = terraces.millable(terraces.settled(sections), radius)
        sections = np.maximum(np.minimum(closed, allowed), wanted)
    return terraces.shape(terraces.settled(terraces.millable(sections)))


def section_bounds(context: ShapeContext) -> tuple[Floats, Floats]:
    """The least and the most of each section that the obstacles allow."""
    return _bounds(context, context.obstacles.version)


@lru_cache(maxsize=1)
def _bounds(context: ShapeContext, _version: int) -> tuple[Floats, Floats]:
    terraces, grid, reach = context.terraces, context.grid, BAND * context.grid.step
    assert terraces is not None
    wanted, allowed = (
        context.obstacles.imposed(np.full(grid.size, one)) for one in (-reach, reach)
    )
    wanted = terraces.settled(terraces.over_slabs(wanted, np.max))
    return wanted, terraces.settled(_opened(terraces, terraces.least(allowed), wanted))


def _without_slivers(terraces: Terraces, sections: Floats, width: float) -> Floats:
    """Signed distances without pins of about that width, or what is narrower against a wall."""
    step, edt, found = terraces.plan.step, ndimage.distance_transform_edt, []
    for section, room in zip(sections, terraces.roomy, strict=True):
        to_wall = step * (edt(room) - 0.5)
        away = step * (edt(np.minimum(section, to_wall) < width / 2) - 1)
        slivers = room & (section > -step / 2) & (to_wall < width) & (away > width / 2)
        slivers = ndimage.binary_propagation(slivers & (to_wall < step), mask=slivers)
        slivers &= (away > width) | (section > 0)
        labels = ndimage.label(terraces.plan.inside & (section > 0))[0]
        slivers |= (np.bincount(labels.ravel()) * step**2 < (_PIN * width) ** 2)[labels]
        left = terraces.plan.inside & (section > 0) & ~slivers
        slivers |= (section > 0) & (edt(~left) > BAND)
        cut = blurred(step * (edt(~slivers) - 1.0)) if slivers.any() else np.inf
        found.append(np.minimum(section, cut))
    return np.array(found)


def _opened(terraces: Terraces, allowed: Floats, wanted: Floats) -> Floats:
    """Sections that leave a way out for each void, on a side where nothing is `wanted`."""
    count, least = len(allowed), np.minimum.accumulate
    cores = range(count) if len(terraces.ways) > 1 else [0 if terraces.ways[0] > 0 else count - 1]
    found = [np.vstack([least(allowed[one::-1])[:0:-1], least(allowed[one:])]) for one in cores]
    # Only the design space costs anything, and a conflict outweighs any amount of it.
    prices = terraces.roomy * (1 + count * (wanted > 0))
    costs = [np.sum((one < 0) * prices, axis=0) for one in found]
    return np.choose(np.argmin(costs, axis=0), found)
