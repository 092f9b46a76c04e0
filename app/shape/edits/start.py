"""The first shape: the layout, with the obstacles imposed and its pieces joined."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from app.arrays import Floats
from app.geometry.spline_field import SplineField
from app.optimize.auto_settings import ResolutionSettings
from app.part.space.design_space import DesignSpace
from app.part.space.level import sample_level
from app.shape.edits.bridges import joined
from app.shape.edits.terracing import first_terraces, with_bars
from app.shape.edits.tidying import closed
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.grid import BAND
from app.shape.levelset.walls import peeled


@dataclass(frozen=True)
class LoadPaths:
    """The layout as a smooth level, and the contour that holds its members."""

    level: SplineField
    threshold: float

    @classmethod
    def of(cls, space: DesignSpace, settings: ResolutionSettings) -> Self:
        """Smoothing lowers a thin member's level, so the contour is as low as those need."""
        level = SplineField.through(*sample_level(space))
        carrying = space.level > settings.faint
        if not carrying.any():
            carrying = space.level >= np.median(space.level)
        lowest = float(np.quantile(level(space.centroids[carrying]), 0.02))
        return cls(level, float(min(lowest, 0.5) - settings.contour_margin))


def lattice_step(space: DesignSpace, layout: LoadPaths, settings: ResolutionSettings) -> float:
    """A step that resolves the layout's members, as far as the surface and the cells allow."""
    level, dim = layout.level, space.dim
    values = level(space.centroids) + 0.5 - layout.threshold
    volume = max(space.volumes @ (values > 0.5), 0.01 * space.volumes.sum())
    # By the coarea formula, from the cells within 0.2 of the contour.
    band = np.abs(values - 0.5) < 0.2
    slopes = np.linalg.norm(
        level.slope(space.centroids[band], level(space.centroids[band])), axis=1
    )
    area = space.volumes[band] @ slopes / 0.4 + space.areas @ (values[space.owners] > 0.5)
    area = max(area, 2 * dim * volume ** (1 - 1 / dim))
    coarsest, finest = (area / np.array(settings.surface_steps)) ** (1 / (dim - 1))
    step = np.clip(2 * volume / area / settings.steps_per_member, finest, coarsest)
    fitting = (np.ptp(space.points, axis=0).prod() / settings.most_points) ** (1 / dim)
    side = space.volumes.sum() ** (1 / dim)
    quick = min(settings.least_step * space.detail, side / settings.steps_per_side)
    return float(max(step, fitting, quick))


def first_shape(context: ShapeContext, layout: LoadPaths, widening: float) -> SplineField:
    """The layout's part, made that much thicker on every side. Chooses bores and links too."""
    space, grid, obstacles = context.space, context.grid, context.obstacles
    step, reach = grid.step, BAND * grid.step
    heights = np.zeros(grid.size)
    heights[grid.near] = layout.level(grid.points(grid.near))
    values: Floats = (heights - layout.threshold) * space.field.radius
    values = grid.smoothed(values).coefficients
    if widening and (values > 0).any():
        filled = (values > 0) & grid.inside
        beyond = ndimage.distance_transform_edt(~filled) * step
        values = np.clip(widening - beyond, -reach, reach)
    obstacles.choose_for(values)
    if np.isfinite(widening) and (values[grid.inside] > 0).all():
        values = peeled(space, grid, 1.0)  # so that there is a surface to move
    values = context.images.filled(obstacles.imposed(values))
    radius = context.settings.resolution.notch_radius
    for _ in range(2):
        values = values if context.keeps_holes else closed(values, context, radius)
        values = grid.smoothed(obstacles.imposed(values)).coefficients
    values = first_terraces(values, context)
    # Smoothing can sever a thin member, so the pieces are joined after it.
    whole, links = joined(space, grid, obstacles, values, heights)
    if space.dim == 3:  # A rod that carries nothing would dwindle to a wavy wire.
        obstacles.use(obstacles.used_bores, obstacles.used_pins, context.images.of(links))
    if np.array_equal(whole, values):
        return grid.shape(values)
    whole = context.images.filled(whole)
    if context.terraces is not None:
        return with_bars(values, whole, context)
    whole = whole if context.keeps_holes else closed(whole, context, radius)
    bars = grid.blended(grid.shape(values), whole)
    return grid.blended(bars, obstacles.imposed(np.maximum(whole, bars.coefficients)))
