"""The changes of topology that no motion of the surface makes: cut members, and fill gaps."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from app.arrays import Floats, Mask, distinct
from app.case.joints import grounds
from app.geometry.spline_field import Lattice
from app.meshdata.geometry import area_vectors, components, node_groups, unit
from app.part.assess import Reading
from app.shape.canvas import BAND, blurred
from app.shape.obstacles import Balls, depth_in
from app.shape.setting import Setting
from app.shape.skin import Skin

THIN = 1.35
"""Members up to this many least thicknesses count as thinnest."""
CALM = 0.7
"""Under this share of the usual stress, a small change of the surface does no harm."""
_DEAD = 0.01
"""The share of the usual stress under which a member is a stub."""
_SHALLOW = 0.4
"""The depth of a dent, in lattice steps."""


def idle_nodes(reading: Reading, skin: Skin, share: float) -> Mask:
    """The mesh's nodes whose stress is under that share of what is usual on the skin."""
    scores = reading.all_scores.max(axis=0)
    usual = np.quantile(scores[skin.nodes], 0.75, weights=skin.areas, method="inverted_cdf")
    return scores < share * usual


def idle_members(
    reading: Reading, skin: Skin, setting: Setting, spared: Floats, bracing: Floats
) -> Floats:
    """Points along thinnest members that carry little and join nothing.

    Only a stub may be near `spared`, and the points of `bracing` count as carrying.
    """
    obstacles, step = setting.obstacles, skin.canvas.step
    if setting.keeps_members:
        return skin.points[:0]
    radius = _radius(setting)
    widths = skin.walls[1] * step
    thin = np.flatnonzero(
        np.maximum(widths, (skin.depths - 0.75) * step) < THIN * obstacles.thickness
    )
    middles = skin.points[thin] - widths[thin, None] / 2 * skin.normals[thin]
    busy = KDTree(
        np.vstack([reading.points[~idle_nodes(reading, skin, setting.settings.step.idle)], bracing])
    )
    images = setting.images.of(middles)
    idle = busy.query(images, distance_upper_bound=2 * radius)[0] > radius + step / 2
    idle &= depth_in(obstacles.solid, images, 2 * radius) < -radius
    loaded = KDTree(reading.points[~idle_nodes(reading, skin, _DEAD)])
    dead = loaded.query(images, distance_upper_bound=2 * radius)[0] > radius
    idle &= dead | (KDTree(spared).query(images)[0] > 3 * radius)
    middles = middles[idle.reshape(-1, max(len(middles), 1)).all(axis=0)[: len(middles)]]
    pairs = KDTree(middles).query_pairs(2 * radius, output_type="ndarray")
    count, members = components(len(middles), pairs)
    gone = np.zeros(len(middles), dtype=bool)
    pieces = _pieces(reading, setting, middles[gone])
    for member in np.flatnonzero(
        np.bincount(members, minlength=count) >= 3 ** (skin.canvas.dim - 1)
    ):
        trial = gone | (members == member)
        if _pieces(reading, setting, setting.images.of(middles[trial])) <= pieces:
            gone = trial
    return setting.images.of(middles[gone])


def knobs(reading: Reading, skin: Skin, setting: Setting, spared: Floats) -> Floats:
    """Points just behind the small, calm faces with which a solid touches the walls.

    Such a face cannot move, and the least thickness holds its rim, so it would end as a knob. A
    plane part is lifted off all walls instead. A face stays if it is near `spared`, or if the cut
    would take material that is not calm, as where a bar only grazes a wall.
    """
    fitted, radius = skin.fitted, _radius(setting)
    points, facets = fitted.mesh.points, fitted.corners[fitted.sources >= 0]
    if skin.canvas.dim == 2 or setting.keeps_members or not len(facets):
        return points[:0]
    faces = np.unique(node_groups(len(points), facets)[facets[:, 0]], return_inverse=True)[1]
    middles = points[facets].mean(axis=1)
    centers = np.column_stack([np.bincount(faces, one) / np.bincount(faces) for one in middles.T])
    needed = ~idle_nodes(reading, skin, CALM)
    for name in grounds(setting.space.case):
        needed[reading.solution.transfer.nodes(name)] = True
    behind = middles + radius / 3 * unit(area_vectors(points, facets))
    kept = needed[facets].any(axis=1)
    kept |= KDTree(np.vstack([points[needed], spared])).query(behind)[0] < radius
    kept |= np.linalg.norm(middles - centers[faces], axis=1) > 1.5 * radius
    kept |= depth_in(setting.obstacles.solid, middles, 2 * radius) > -radius
    return setting.images.of(behind[~np.isin(faces, faces[kept])])


def wall_dents(skin: Skin, setting: Setting) -> Mask:
    """The nodes of shallow dents in a wall, which save no material and raise the stress."""
    if not skin.rim.any():
        return skin.rim
    step, patches = skin.canvas.step, node_groups(len(skin), skin.facets)
    rim = skin.points[skin.rim]
    distances, nearest = KDTree(rim).query(skin.points)
    deep = np.abs(np.sum((skin.points - rim[nearest]) * skin.normals, axis=1)) > _SHALLOW * step
    deep |= (distances > 2 * BAND * step) | (skin.rim & ~skin.grazing)
    deep |= depth_in(setting.obstacles.void, skin.points, 2 * step) > -step
    return ~np.isin(patches, patches[deep])


def tidied(shape: Lattice, idle: Floats, setting: Setting, *, fill: bool = True) -> Lattice:
    """The shape without the material around `idle`, and with `fill`, its slits and pinholes."""
    canvas, values = setting.canvas, shape.coefficients.copy()
    if len(idle):
        cuts = depth_in(
            [Balls(KDTree(idle), _radius(setting))], canvas.points(canvas.near), BAND * canvas.step
        )
        values[canvas.near] = np.minimum(values[canvas.near], -cuts)
    cut = _around(values, shape, canvas.step)
    if fill and not setting.keeps_holes:
        values[_pinholes(values, setting) | _slits(shape, setting)] = canvas.step
        if canvas.dim == 3:
            values = _blunted(values, setting)
    if not (changed := _around(values, shape, canvas.step)).any():
        return shape
    rise = blurred(blurred(values)) - shape.coefficients
    # Beside a filling the blur takes nothing away, or it would sever a thin rod at its root.
    return canvas.shape(shape.coefficients + np.where(rise > 0, changed, cut) * rise)


def _around(values: Floats, shape: Lattice, step: float) -> Floats:
    """One near the points at which the values are not the shape's, fading to zero."""
    changed = np.abs(values - shape.coefficients) > 0.3 * step
    return blurred(1.0 * ndimage.maximum_filter(changed, 5)) if changed.any() else 1.0 * changed


def _radius(setting: Setting) -> float:
    return THIN * setting.obstacles.thickness / 2 + setting.canvas.step / 2


def _pieces(reading: Reading, setting: Setting, cuts: Floats) -> float:
    """How many pieces hold what the part must reach after those cuts; infinite if one is loose."""
    transfer, mesh = reading.solution.transfer, reading.solution.fitted.mesh
    left = KDTree(cuts).query(mesh.points)[0] > _radius(setting)
    cells = mesh.cells[left[mesh.cells].all(axis=1)]
    labels, nodes = node_groups(len(left), cells), distinct(cells)
    reached = KDTree(mesh.points[nodes]).query(setting.obstacles.needed)[1]
    needed = distinct(labels[nodes[reached]])
    names = grounds(setting.space.case)
    held = [np.isin(labels[transfer.nodes(name)], needed).any() for name in names]
    return len(needed) + (0 if any(held) or not names else np.inf)


def _slits(shape: Lattice, setting: Setting) -> Mask:
    """The void in and near the design space that is nowhere nearby as wide as the least gap."""
    canvas, empty = setting.canvas, ~setting.canvas.filled(shape)
    half = setting.settings.resolution.gap / 2
    # Behind a wall the shape's own values are no distances. These reach half a step too far.
    roomy = ndimage.distance_transform_edt(empty) > half + 0.5
    slits = empty & canvas.near & ~ndimage.maximum_filter(roomy, 2 * round(half + 1.4) + 1)
    slits[slits] = depth_in(setting.obstacles.void, canvas.points(slits), canvas.step) < 0
    return slits & ndimage.maximum_filter(slits & canvas.inside, 7)


def _blunted(values: Floats, setting: Setting) -> Floats:
    """With the tip of each crotch filled to the least notch radius.

    That radius is too small for a step to hold in 3D, where a tip sharpens as it moves outward.
    """
    canvas = setting.canvas
    closed = canvas.closed(values, setting.settings.resolution.notch_radius * canvas.step)
    tips = (values < 0) & (closed > 0) & (closed - values > _SHALLOW * canvas.step)
    tips[tips] = (
        depth_in(setting.obstacles.void, canvas.points(tips), 2 * canvas.step) < -canvas.step
    )
    return np.where(ndimage.maximum_filter(tips, 3), closed, values)


def _pinholes(values: Floats, setting: Setting) -> Mask:
    """Closed voids that are about as small as a notch allows, and in 3D all of them."""
    canvas = setting.canvas
    labels = ndimage.label((values <= 0) | ~canvas.inside)[0]
    radius = setting.settings.resolution.notch_radius
    small = np.bincount(labels.ravel()) < (
        np.pi * (1.3 * radius) ** 2 if canvas.dim == 2 else np.inf
    )
    small[0] = small[labels[~canvas.inside]] = False
    return small[labels]
