"""Give a shape flat floors and upright walls, if the case asks for them."""

from functools import lru_cache

import numpy as np

from app.arrays import Floats, Mask
from app.geometry.spline_field import SplineField
from app.shape.edits.fairing import Fairing
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.grid import BAND, blurred, lattice_values
from app.shape.levelset.walls import peeled

_SLIVER = 0.7
"""In least thicknesses: what is narrower than this goes."""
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
        sections = terraces.without_slivers(
            terraces.settled(sections), _SLIVER * obstacles.thickness
        )
    sections = np.maximum(np.minimum(sections, allowed), wanted)
    if tidy:
        resolution = context.settings.resolution
        radius = max(resolution.gap / 2, terraces.cutter.radius / context.grid.step)
        sections = terraces.millable(terraces.settled(sections), radius)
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
    return wanted, terraces.settled(terraces.opened(terraces.least(allowed), wanted))
