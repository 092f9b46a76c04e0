"""What is too fine for a mesh to see, and so is mended between two meshes."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Mask
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import distances_within, node_groups
from app.part.check.evaluation import StressEvaluation
from app.shape.edits.fairing import Fairing
from app.shape.edits.straightening import straightening
from app.shape.edits.terracing import ironed
from app.shape.edits.trimming import CALM, idle_nodes
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.grid import BAND, lattice_values
from app.shape.levelset.volumes import depth_in

_SHALLOW = 0.4
"""In lattice steps: the depth of a dent, and how far a face that presses on a wall passes it."""


def faired(
    surface: FreeSurface, stresses: StressEvaluation, pressing: Floats, context: ShapeContext
) -> SplineField:
    """The shape without ripples, with its images alike, and with no film or dent at a wall."""
    if context.terraces is not None:
        return ironed(surface.shape, context)
    obstacles, step = context.obstacles, surface.grid.step
    motion = _SHALLOW * surface.smoothed(pressing, 2) ** 2
    calm = surface.smoothed(1.0 * idle_nodes(stresses, CALM)[surface.nodes], 3)
    motion += calm * straightening(surface, obstacles.thickness)
    motion[_wall_dents(surface, context)] = 1.0

    def smooth(points: Floats, normals: Floats, lengths: Floats) -> Floats:
        sizes = surface.cell_sizes[surface.tree.query(points)[1]]
        widths = context.settings.step.fairing_width * np.maximum(sizes, 1.0) * step
        fairing = Fairing(points, normals, float(np.median(widths)))
        lengths = fairing(lengths + context.images.lacking(surface.shape, points), widths, 1.0)
        return obstacles.outside_grooves(points, normals, lengths)

    return surface.moved(motion, anew=True, smooth=smooth)


def relieved(
    shape: SplineField, stresses: StressEvaluation, context: ShapeContext
) -> tuple[SplineField, list[int]]:
    """The shape with a groove at each sharp inner corner that is stressed, and those corners.

    A calm corner is left as the design space has it.
    """
    obstacles, grid, settings = context.obstacles, context.grid, context.settings.resolution
    hot = stresses.points[stresses.ratios.max(axis=0, initial=0.0) > settings.hot_corner]
    hot = hot[KDTree(obstacles.corners).query(hot)[0] < grid.step / 2]
    reach = settings.relief_radius * grid.step
    near = np.flatnonzero(KDTree(context.images.of(hot)).query(obstacles.corners)[0] < reach)
    if len(new := np.setdiff1d(near, obstacles.relieved)):
        obstacles.relieve(np.union1d(obstacles.relieved, new))
        if context.terraces is not None:  # Their sections keep out of all grooves anyway.
            return grid.shape(shape.coefficients), obstacles.relieved.tolist()
        values, points = shape.coefficients.copy(), grid.points(grid.near)
        # A thin member gets back on its other sides what the groove takes.
        away = distances_within(KDTree(obstacles.corners[new]), points, 4 * reach) / reach
        values[grid.near] += grid.step * np.exp(-((away / 2) ** 2))
        depths = depth_in(obstacles.void, points, BAND * grid.step)
        values[grid.near] = np.minimum(values[grid.near], -depths)
        shape = grid.blended(shape, values)
    return shape, obstacles.relieved.tolist()


def closed(values: Floats, context: ShapeContext, radius: float) -> Floats:
    """A signed distance without the voids that a ball of so many lattice steps cannot enter.

    A closed void goes too: in 3D any, and in 2D one that is about as small as a notch allows.
    So does all that a cutter cannot reach. Terraces are closed section by section instead.
    """
    if context.terraces is not None:
        return values
    grid, least = context.grid, 1.3 * context.settings.resolution.notch_radius
    labels = ndimage.label((values <= 0) | ~grid.inside)[0]
    small = np.bincount(labels.ravel()) < (np.pi * least**2 if grid.dim == 2 else np.inf)
    small[0] = small[labels[~grid.inside]] = False
    values = grid.closed(np.where(small[labels], grid.step, values), radius)
    if (cutter := context.cutter) is None:
        return values
    # An overhang that is shallower than this is left to the steps.
    material, shadows = (values > _SHALLOW * grid.step) & grid.inside, list[Mask]()
    for side in cutter.sides:
        heights = (grid.points(np.ones(grid.size, bool)) @ side).reshape(grid.size)
        deep = heights < (context.space.points @ side).max() - cutter.length
        shadows.append(grid.shadow(material, side) | deep)
    return grid.closed(values, cutter.radius / grid.step, shadows)


def filled(shape: SplineField, context: ShapeContext) -> SplineField:
    """The shape without its slits, pinholes and the tips of its crotches."""
    grid, values = context.grid, lattice_values(shape)
    rise = closed(values, context, context.settings.resolution.gap / 2) - values
    gaps = rise > 0
    rise[gaps] *= depth_in(context.obstacles.void, grid.points(gaps), 2 * grid.step) < -grid.step
    return grid.blended(shape, shape.coefficients + rise)


def _wall_dents(surface: FreeSurface, context: ShapeContext) -> Mask:
    """The nodes of shallow dents in a wall, which save no material and raise the stress."""
    if not surface.rim.any():
        return surface.rim
    step, patches = surface.grid.step, node_groups(len(surface), surface.facets)
    rim = surface.points[surface.rim]
    distances, nearest = KDTree(rim).query(surface.points)
    deep = (
        np.abs(np.sum((surface.points - rim[nearest]) * surface.normals, axis=1)) > _SHALLOW * step
    )
    deep |= (distances > 2 * BAND * step) | (surface.rim & ~surface.grazing)
    deep |= depth_in(context.obstacles.void, surface.points, 2 * step) > -step
    return ~np.isin(patches, patches[deep])
