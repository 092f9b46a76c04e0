"""The changes of topology that no motion of the surface makes: cut members, and fill gaps."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Mask, distinct
from app.case.joints import grounds
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import area_vectors, components, node_groups, unit
from app.part.check.evaluation import StressEvaluation
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.grid import BAND, blurred
from app.shape.levelset.obstacles import Balls, depth_in

THIN = 1.35
"""Members up to this many least thicknesses count as thinnest."""
CALM = 0.7
"""Under this share of the usual stress, a small change of the surface does no harm."""
_DEAD = 0.01
"""The share of the usual stress under which a member is a stub."""
_SHALLOW = 0.4
"""The depth of a dent, in lattice steps."""


def idle_nodes(stresses: StressEvaluation, surface: FreeSurface, share: float) -> Mask:
    """The mesh's nodes whose stress is under that share of what is usual on the surface."""
    scores = stresses.all_scores.max(axis=0)
    usual = np.quantile(scores[surface.nodes], 0.75, weights=surface.areas, method="inverted_cdf")
    return scores < share * usual


def idle_members(
    stresses: StressEvaluation,
    surface: FreeSurface,
    context: ShapeContext,
    spared: Floats,
    bracing: Floats,
) -> Floats:
    """Points along thinnest members that carry little and join nothing.

    Only a stub may be near `spared`, and the points of `bracing` count as carrying.
    """
    obstacles, step = context.obstacles, surface.grid.step
    if context.keeps_members:
        return surface.points[:0]
    radius = _radius(context)
    widths = surface.walls[1] * step
    thin = np.flatnonzero(
        np.maximum(widths, (surface.depths - 0.75) * step) < THIN * obstacles.thickness
    )
    middles = surface.points[thin] - widths[thin, None] / 2 * surface.normals[thin]
    busy = KDTree(
        np.vstack(
            [stresses.points[~idle_nodes(stresses, surface, context.settings.step.idle)], bracing]
        )
    )
    images = context.images.of(middles)
    idle = busy.query(images, distance_upper_bound=2 * radius)[0] > radius + step / 2
    idle &= depth_in(obstacles.solid, images, 2 * radius) < -radius
    loaded = KDTree(stresses.points[~idle_nodes(stresses, surface, _DEAD)])
    dead = loaded.query(images, distance_upper_bound=2 * radius)[0] > radius
    idle &= dead | (KDTree(spared).query(images)[0] > 3 * radius)
    middles = middles[idle.reshape(-1, max(len(middles), 1)).all(axis=0)[: len(middles)]]
    pairs = KDTree(middles).query_pairs(2 * radius, output_type="ndarray")
    count, members = components(len(middles), pairs)
    gone = np.zeros(len(middles), dtype=bool)
    pieces = _pieces(stresses, context, middles[gone])
    for member in np.flatnonzero(
        np.bincount(members, minlength=count) >= 3 ** (surface.grid.dim - 1)
    ):
        trial = gone | (members == member)
        if _pieces(stresses, context, context.images.of(middles[trial])) <= pieces:
            gone = trial
    return context.images.of(middles[gone])


def knobs(
    stresses: StressEvaluation, surface: FreeSurface, context: ShapeContext, spared: Floats
) -> Floats:
    """Points just behind the small, calm faces with which a solid touches the walls.

    Such a face cannot move, and the least thickness holds its rim, so it would end as a knob. A
    plane part is lifted off all walls instead. A face stays if it is near `spared`, or if the cut
    would take material that is not calm, as where a bar only grazes a wall.
    """
    fitted, radius = surface.fitted, _radius(context)
    points, facets = fitted.mesh.points, fitted.corners[fitted.sources >= 0]
    if surface.grid.dim == 2 or context.keeps_members or not len(facets):
        return points[:0]
    faces = np.unique(node_groups(len(points), facets)[facets[:, 0]], return_inverse=True)[1]
    middles = points[facets].mean(axis=1)
    centers = np.column_stack([np.bincount(faces, one) / np.bincount(faces) for one in middles.T])
    needed = ~idle_nodes(stresses, surface, CALM)
    for name in grounds(context.space.case):
        needed[stresses.solution.transfer.nodes(name)] = True
    behind = middles + radius / 3 * unit(area_vectors(points, facets))
    kept = needed[facets].any(axis=1)
    kept |= KDTree(np.vstack([points[needed], spared])).query(behind)[0] < radius
    kept |= np.linalg.norm(middles - centers[faces], axis=1) > 1.5 * radius
    kept |= depth_in(context.obstacles.solid, middles, 2 * radius) > -radius
    return context.images.of(behind[~np.isin(faces, faces[kept])])


def wall_dents(surface: FreeSurface, context: ShapeContext) -> Mask:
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


def cut_and_fill(
    shape: SplineField, idle: Floats, context: ShapeContext, *, fill: bool = True
) -> SplineField:
    """The shape without the material around `idle`, and with `fill`, its slits and pinholes."""
    grid, values = context.grid, shape.coefficients.copy()
    if len(idle):
        cuts = depth_in(
            [Balls(KDTree(idle), _radius(context))], grid.points(grid.near), BAND * grid.step
        )
        values[grid.near] = np.minimum(values[grid.near], -cuts)
    cut = _around(values, shape, grid.step)
    if fill and not context.keeps_holes:
        values[_pinholes(values, context) | _slits(shape, context)] = grid.step
        if grid.dim == 3:
            values = _blunted(values, context)
    if not (changed := _around(values, shape, grid.step)).any():
        return shape
    rise = blurred(blurred(values)) - shape.coefficients
    # Beside a filling the blur takes nothing away, or it would sever a thin rod at its root.
    return grid.shape(shape.coefficients + np.where(rise > 0, changed, cut) * rise)


def _around(values: Floats, shape: SplineField, step: float) -> Floats:
    """One near the points at which the values are not the shape's, fading to zero."""
    changed = np.abs(values - shape.coefficients) > 0.3 * step
    return blurred(1.0 * ndimage.maximum_filter(changed, 5)) if changed.any() else 1.0 * changed


def _radius(context: ShapeContext) -> float:
    return THIN * context.obstacles.thickness / 2 + context.grid.step / 2


def _pieces(stresses: StressEvaluation, context: ShapeContext, cuts: Floats) -> float:
    """How many pieces hold what the part must reach after those cuts; infinite if one is loose."""
    transfer, mesh = stresses.solution.transfer, stresses.solution.fitted.mesh
    left = KDTree(cuts).query(mesh.points)[0] > _radius(context)
    cells = mesh.cells[left[mesh.cells].all(axis=1)]
    labels, nodes = node_groups(len(left), cells), distinct(cells)
    reached = KDTree(mesh.points[nodes]).query(context.obstacles.needed)[1]
    needed = distinct(labels[nodes[reached]])
    names = grounds(context.space.case)
    held = [np.isin(labels[transfer.nodes(name)], needed).any() for name in names]
    return len(needed) + (0 if any(held) or not names else np.inf)


def _slits(shape: SplineField, context: ShapeContext) -> Mask:
    """The void in and near the design space that is nowhere nearby as wide as the least gap."""
    grid, empty = context.grid, ~context.grid.filled(shape)
    half = context.settings.resolution.gap / 2
    # Behind a wall the shape's own values are no distances. These reach half a step too far.
    roomy = ndimage.distance_transform_edt(empty) > half + 0.5
    slits = empty & grid.near & ~ndimage.maximum_filter(roomy, 2 * round(half + 1.4) + 1)
    slits[slits] = depth_in(context.obstacles.void, grid.points(slits), grid.step) < 0
    return slits & ndimage.maximum_filter(slits & grid.inside, 7)


def _blunted(values: Floats, context: ShapeContext) -> Floats:
    """With the tip of each crotch filled to the least notch radius.

    That radius is too small for a step to hold in 3D, where a tip sharpens as it moves outward.
    """
    grid = context.grid
    closed = grid.closed(values, context.settings.resolution.notch_radius * grid.step)
    tips = (values < 0) & (closed > 0) & (closed - values > _SHALLOW * grid.step)
    tips[tips] = depth_in(context.obstacles.void, grid.points(tips), 2 * grid.step) < -grid.step
    return np.where(ndimage.maximum_filter(tips, 3), closed, values)


def _pinholes(values: Floats, context: ShapeContext) -> Mask:
    """Closed voids that are about as small as a notch allows, and in 3D all of them."""
    grid = context.grid
    labels = ndimage.label((values <= 0) | ~grid.inside)[0]
    radius = context.settings.resolution.notch_radius
    small = np.bincount(labels.ravel()) < (np.pi * (1.3 * radius) ** 2 if grid.dim == 2 else np.inf)
    small[0] = small[labels[~grid.inside]] = False
    return small[labels]
