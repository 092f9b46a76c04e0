"""What a motion of a surface costs by itself, whatever it does to the part."""

from typing import Any

from scipy.sparse import diags_array

from app.arrays import Floats
from app.optimize.auto_settings import StepSettings
from app.shape.levelset.free_surface import FreeSurface


def caution(surface: FreeSurface, moves: Floats, settings: StepSettings) -> Any:
    """The matrix of what a step costs for its length and its roughness. It is not in the merit."""
    price = 1 / (settings.boldness * moves)
    on_facets = surface.facet_areas * price[surface.facets].mean(axis=1) * settings.smoothing**2
    return diags_array(surface.areas * price) + surface.weighted_stiffness(on_facets)


def bending_energy(surface: FreeSurface, settings: StepSettings) -> tuple[Floats, Any]:
    """The slope and the matrix of ∫ w (H − H̄)² / 2 + γ, with H̄ the mean curvature H nearby.

    Planes, cylinders and spheres are free of the first term. The second, a surface tension, draws
    in spurs and blends junctions.
    """
    convexity = -surface.curvatures.sum(axis=1).clip(-1, 1)
    dents = convexity - surface.smoothed(convexity, 6)
    weights = settings.fairing * surface.areas
    slope = surface.curving.T @ (weights * dents) + settings.tension * surface.areas * convexity
    matrix = surface.curving.T @ diags_array(weights) @ surface.curving
    return slope, matrix + settings.tension * surface.stiffness
