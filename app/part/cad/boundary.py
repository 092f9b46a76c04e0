"""The faces, edges and vertices of a part."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.interpolate import BSpline

from app.arrays import Floats
from app.errors import PartError
from app.meshdata.geometry import area_vectors, components, unit
from app.part.cad.charts import members
from app.part.cad.creases import Creases
from app.part.cad.edges import shape_edges
from app.part.cad.forms import Imported, is_exact
from app.part.cad.geometry import Boundary, Cylinder, Face, Form, Loop, Plane, Spline, distances
from app.part.cad.network import Network, trace
from app.part.cad.patches import Rim, fit_patch
from app.part.cad.skin import Skin
from app.text import point

_SPACING, _SHORTEST = 0.12, 0.4
"""In lattice steps: between the samples of an edge, and the shortest edge that is worth having."""


def find_boundary(
    skin: Skin, forms: Sequence[Form], creases: Creases, step: float, tolerance: float
) -> Boundary:
    """Give a skin's faces their geometry, to a tolerance in lattice steps.

    Raises:
        PartError: If the edges of a patch cross.
    """
    network = trace(skin, _SHORTEST * step)
    vertices, edges = shape_edges(network, forms, skin.forms, creases, step * tolerance / 3)
    samples, normals, gap = {}, {}, 0.0
    for index, (edge, chain) in enumerate(zip(edges, network.chains, strict=True)):
        left, right = forms[skin.forms[chain.left]], forms[skin.forms[chain.right]]
        points = vertices[list(edge.ends)]
        if isinstance(edge.curve, Spline):
            points = samples[index] = _samples(edge.curve, _SPACING * step)
        if left is right:
            normals[index] = left.nearest(points)[1]
        gap = max([gap, *(distances(one, points).max() for one in (left, right) if is_exact(one))])
    faces, kink, waiting = [], 0.0, dict[int, Floats]()
    vectors = area_vectors(skin.points, skin.nodes.reshape(-1, 3))
    for face, corners in enumerate(members(skin.faces)):
        form, loops = forms[skin.forms[face]], network.loops[face]
        widest = corners[np.linalg.norm(vectors[corners // 3], axis=1).argmax()] // 3
        middle = skin.points[skin.nodes[3 * widest : 3 * widest + 3]].mean(axis=0)
        probe = np.array([middle, unit(vectors[widest])])
        if isinstance(form, Plane | Cylinder | Imported):
            faces.append(Face(form.face if isinstance(form, Imported) else form, loops, probe))
            continue
        own = [index for loop in loops for index, _ in loop]
        seams, frame = [index for index in own if index in normals], skin.frames[face]
        rim = Rim(
            _outline(loops, samples, frame),
            *(
                np.vstack([vertices[:0], *(found[index] for index in some)])
                for found, some in ((samples, own), (samples, seams), (normals, seams))
            ),
        )
        nodes = skin.points[np.unique(skin.nodes[corners])]
        fit = fit_patch(form, frame, nodes, rim, step, tolerance)
        faces.append(Face(fit.patch, loops, probe))
        gap, ends = max(gap, fit.gap), np.cumsum([len(samples[index]) for index in seams])
        for index, found in zip(seams, np.split(fit.normals, ends), strict=False):
            kink = max(kink, np.linalg.norm(waiting.setdefault(index, found) - found, axis=1).max())
    kink = float(np.degrees(2 * np.arcsin(kink / 2)))
    return Boundary(vertices, edges, faces, _solids(skin, network), float(gap), kink)


def _samples(curve: Spline, spacing: float) -> Floats:
    breaks = curve.knots[3:-3]
    counts = np.ceil(np.diff(breaks) / spacing).astype(int).clip(3)
    stations = np.append(0, counts.cumsum())
    along = np.interp(np.arange(stations[-1] + 1), stations, breaks)
    return BSpline(curve.knots, curve.poles, 3)(along)


def _outline(loops: list[Loop], samples: dict[int, Floats], frame: Floats) -> shapely.Polygon:
    rings = [
        np.vstack([samples[index][:: 1 if forward else -1][:-1] for index, forward in loop])
        for loop in loops
    ]
    flat = [shapely.LinearRing(ring @ frame[:2].T) for ring in rings]
    outer = [ring for ring in flat if ring.is_ccw]
    if len(outer) == 1:
        outline = shapely.Polygon(outer[0], [ring for ring in flat if not ring.is_ccw])
        if outline.is_valid:
            shapely.prepare(outline)
            return outline
    raise PartError(f"The edges of a patch cross near {point(rings[0].mean(axis=0).tolist())}.")


def _solids(skin: Skin, network: Network) -> list[list[list[int]]]:
    """The faces of each shell of each solid: the outer one, and then those of its cavities."""
    pairs = np.array([(one.left, one.right) for one in network.chains], dtype=int).reshape(-1, 2)
    shells = components(len(skin.forms), pairs)[1]
    corners = skin.points[skin.nodes].reshape(-1, 3, 3)
    surfaces = [corners[own] for own in members(shells[skin.faces[::3]])]
    volumes = np.array([np.linalg.det(own - own[0, 0]).sum() for own in surfaces])
    outer = [shell for shell in np.argsort(volumes) if volumes[shell] > 0]
    solids = {shell: [np.flatnonzero(shells == shell).tolist()] for shell in outer}
    for cavity in np.flatnonzero(volumes <= 0):
        around = [shell for shell in outer if _encloses(surfaces[shell], surfaces[cavity][0, 0])]
        if not around:
            raise PartError("The part has a piece that is too small for its surface mesh.")
        solids[around[0]].append(np.flatnonzero(shells == cavity).tolist())
    return list(solids.values())


def _encloses(triangles: Floats, place: Floats) -> bool:
    """By the solid angle of the triangles (Van Oosterom and Strackee)."""
    arms = unit(triangles - place)
    cosines = np.sum(arms * np.roll(arms, 1, axis=1), axis=(1, 2))
    return bool(np.arctan2(np.linalg.det(arms), 1 + cosines).sum() > np.pi)
