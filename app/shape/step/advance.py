"""Carry a motion of the surface over to the shape."""

import numpy as np

from app.arrays import Floats, Mask
from app.geometry.spline_field import SplineField
from app.part.check.evaluation import StressEvaluation
from app.shape.edits.pruning import CALM, idle_nodes
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.grid import BAND
from app.shape.levelset.obstacles import depth_in
from app.shape.step.fairing import Fairing
from app.shape.step.motion import Goal

_NARROWEST = 0.6
"""The least width of the fairing, in lattice steps."""
_SLACK = 0.1
"""How far the surface may enter a groove, in lattice steps. Past it lies a sharp corner."""


def advanced(
    stresses: StressEvaluation,
    surface: FreeSurface,
    motion: Floats,
    goal: Goal,
    context: ShapeContext,
) -> SplineField:
    """The shape after its surface has moved. The longer the move limit, the more it is faired."""
    step, settings = surface.grid.step, context.settings.step
    strength = goal.fairing
    calm = surface.smoothed(1.0 * idle_nodes(stresses, surface, CALM)[surface.nodes], 1)
    widths = np.maximum(settings.fairing_width * surface.cell_sizes, _NARROWEST) * step

    def lengths(points: Floats, normals: Floats) -> tuple[Mask, Floats]:
        distances, interpolation = surface.interpolation(points)
        # Behind a wall, only the surface's own continuation counts.
        alike = np.sum(interpolation @ surface.normals * normals, axis=1)
        near = (distances < BAND) & (alike > np.where(distances < 0.7, -0.3, 0.5))
        points, normals, interpolation = points[near], normals[near], interpolation[near]
        own = step * (interpolation @ motion) + strength * context.images.lacking(
            surface.shape, points
        )
        own_widths = interpolation @ widths
        fairing = Fairing(points, normals, float(np.median(own_widths)))
        own = fairing(own, own_widths, strength)
        own = np.minimum(own, _SLACK * step - depth_in(context.obstacles.void, points, 2 * step))
        if goal.repair:
            return near, own
        # Where it is calm, the surface lies on the ring or pad that it presses against.
        lifts = (depth_in(context.obstacles.solid, points, 2 * step) - own).clip(0, step / 2)
        own += lifts * (interpolation @ calm)
        return near, fairing(own, np.full(len(points), _NARROWEST * step), 0.0)

    return surface.grid.moved(surface.shape, lengths, anew=strength > 0.4)
