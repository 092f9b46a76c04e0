"""Carry a motion of the skin over to the shape."""

import numpy as np

from app.arrays import Floats, Mask
from app.geometry.spline_field import Lattice
from app.part.assess import Reading
from app.shape.canvas import BAND
from app.shape.fairing import Fairing
from app.shape.obstacles import depth_in
from app.shape.pruning import CALM, idle_nodes
from app.shape.setting import Setting
from app.shape.skin import Skin
from app.shape.step import Goal

_NARROWEST = 0.6
"""The least width of the fairing, in lattice steps."""
_SLACK = 0.1
"""How far the surface may enter a groove, in lattice steps. Past it lies a sharp corner."""


def advanced(reading: Reading, skin: Skin, motion: Floats, goal: Goal, setting: Setting) -> Lattice:
    """The shape after its skin has moved. The longer the move limit, the more it is faired."""
    step, settings = skin.canvas.step, setting.settings.step
    strength = goal.fairing
    calm = skin.smoothed(1.0 * idle_nodes(reading, skin, CALM)[skin.nodes], 1)
    widths = np.maximum(settings.fairing_width * skin.cell_sizes, _NARROWEST) * step

    def lengths(points: Floats, normals: Floats) -> tuple[Mask, Floats]:
        distances, interpolation = skin.interpolation(points)
        # Behind a wall, only the surface's own continuation counts.
        alike = np.sum(interpolation @ skin.normals * normals, axis=1)
        near = (distances < BAND) & (alike > np.where(distances < 0.7, -0.3, 0.5))
        points, normals, interpolation = points[near], normals[near], interpolation[near]
        own = step * (interpolation @ motion) + strength * setting.images.lacking(
            skin.shape, points
        )
        own_widths = interpolation @ widths
        fairing = Fairing(points, normals, float(np.median(own_widths)))
        own = fairing(own, own_widths, strength)
        own = np.minimum(own, _SLACK * step - depth_in(setting.obstacles.void, points, 2 * step))
        if goal.repair:
            return near, own
        # Where it is calm, the surface lies on the ring or pad that it presses against.
        lifts = (depth_in(setting.obstacles.solid, points, 2 * step) - own).clip(0, step / 2)
        own += lifts * (interpolation @ calm)
        return near, fairing(own, np.full(len(points), _NARROWEST * step), 0.0)

    return skin.canvas.moved(skin.shape, lengths, anew=strength > 0.4)
