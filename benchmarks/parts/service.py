"""What service and the shop do to a part: loads that tilt, a surface that is worn, and a cutter."""

from itertools import product

import numpy as np
import pyvista
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from benchmarks.parts.problem import Array, Load, Problem
from benchmarks.parts.quadratic import Body, UnsoundError, sides
from benchmarks.parts.surface import Surface

_FADING = 8.0
"""In depths, how far from a joint the wear fades."""
_SAME_PLANE = 0.03
"""Triangles whose normals differ by less than about 20° count as one plane."""
_VOXELS_PER_RADIUS = 6


def swept(problem: Problem) -> Problem:
    """With a load case for each of many directions, and in a plane for all their combinations."""
    loads = list[Load]()
    for name in problem.cases:
        own = [_tilted(one, problem.cone) for one in problem.loads if one.case == name]
        for number, some in enumerate(product(*own)):
            loads += [one.but(case=f"{name}/{number}") for one in some]
    return problem.but(loads=tuple(loads))


def _tilted(load: Load, degrees: float) -> list[Load]:
    if load.kind not in ("force", "bearing") or not degrees:
        return [load]
    value, angle = np.array([*load.value, 0.0][:3]), np.radians(degrees)
    if len(load.value) == 2:
        turns = np.outer(np.linspace(-angle, angle, 9), [0, 0, 1])
    else:
        around = (np.arange(8) + 0.5) * np.pi / 4
        turns = angle * np.c_[np.cos(around), np.sin(around)] @ np.linalg.svd([value])[2][1:]
    values = Rotation.from_rotvec(turns).apply(value)[:, : len(load.value)]
    return [load.but(value=tuple(one.tolist())) for one in values]


def worn_face(problem: Problem, face: shapely.Geometry) -> shapely.Geometry:
    """A plate's face with its tolerance taken off all its outline, but for its joints."""

    def worn(ring: shapely.LinearRing) -> Array:
        points = shapely.get_coordinates(ring)[:-1]
        sides = np.roll(points, -1, axis=0) - points
        inward = (sides / np.linalg.norm(sides, axis=1, keepdims=True))[:, ::-1] * [-1, 1]
        both, free = inward + np.roll(inward, 1, axis=0), _is_free(problem, points)
        miter = both / np.maximum(np.sum(both * inward, axis=1, keepdims=True), 0.4)
        return _moved(problem, points, miter, free, ~free & (np.roll(free, 1) | np.roll(free, -1)))

    face = shapely.orient_polygons(shapely.remove_repeated_points(face, 0.01 * problem.cell))
    face = shapely.segmentize(face, 0.5 * problem.cell)
    bodies = [[worn(ring) for ring in shapely.get_rings(one)] for one in shapely.get_parts(face)]
    whole = shapely.MultiPolygon([shapely.Polygon(one[0], one[1:]) for one in bodies])
    # Close points cross over each other at a sharp corner, and leave specks.
    pieces = shapely.get_parts(shapely.make_valid(whole, method="structure", keep_collapsed=False))
    rings = [shapely.get_rings(one) for one in pieces if one.area > problem.cell**2]
    rings = [
        [a for a in one if shapely.Polygon(a).area > problem.tolerance_depth**2] for one in rings
    ]
    return shapely.MultiPolygon([shapely.Polygon(one[0], one[1:]) for one in rings])


def wear(problem: Problem, body: Body) -> None:
    """The same for a solid's mesh, whose nodes are moved. Its own triangles would cross at edges.

    Raises:
        UnsoundError: If that would crush many cells.
    """
    points, triangles, cells = body.points, body.facets[:, :3], body.cells[:, :4]
    areas = np.cross(*(points[triangles[:, 1:]] - points[triangles[:, :1]]).swapaxes(0, 1))
    normals = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    count, skin = cells.max() + 1, np.unique(triangles)
    planes, sums = np.zeros((count, 3, 3)), np.zeros((count, 3))
    np.add.at(planes, triangles, (areas[:, :, None] * normals[:, None])[:, None])
    np.add.at(sums, triangles, areas[:, None])
    # Each node goes to where the planes around it meet, once each has moved.
    inward = -(np.linalg.pinv(planes[skin], _SAME_PLANE) @ sums[skin, :, None])[..., 0]
    free, rim = np.zeros((2, count), dtype=bool)
    free[skin] = _is_free(problem, points[skin])
    rim[triangles[free[triangles].any(axis=1)]] = True
    shifts = np.zeros((count, 3))
    shifts[skin] = _moved(problem, points[skin], inward, free[skin], (rim & ~free)[skin])
    shifts[skin] -= points[skin]
    ends, inner = cells[:, sides(3)].reshape(-1, 2), np.setdiff1d(np.arange(count), skin)
    stiffness = 1 / np.sum(np.diff(points[ends], axis=1) ** 2, axis=(1, 2))
    links = sparse.csr_array((stiffness, ends.T), shape=(count, count))
    springs = sparse.csr_array(csgraph.laplacian(links + links.T))[inner]
    shifts[inner] = splu(springs[:, inner].tocsc()).solve(-springs @ shifts)
    shares, before = np.ones(count), body.least_jacobians(points)
    for kept in (0.7, 0.7, 0.7, 0.5, 0.5, *[0.0] * 20):
        moved = np.pad(shares[:, None] * shifts, ((0, len(points) - count), (0, 0)))
        moved[body.cells[:, 4:]] = moved[cells[:, sides(3)]].mean(axis=2)
        crushed = body.least_jacobians(points + moved) < 0.2 * before
        if not crushed.any():
            break
        shares[cells[crushed]] *= kept
    if (
        crushed.any()
        or shares[triangles].mean(axis=1) @ np.abs(areas).sum(1) < 0.98 * np.abs(areas).sum()
    ):
        raise UnsoundError("its cells are too small to be thinned")
    body.move_to(points + moved)


def _is_free(problem: Problem, points: Array) -> Array:
    return np.all([one.distance(points) > problem.tolerance(one) for one in problem.places], axis=0)


def _moved(problem: Problem, points: Array, inward: Array, free: Array, rim: Array) -> Array:
    depth = problem.tolerance_depth
    away = np.minimum(KDTree(points[rim]).query(points)[0] / (_FADING * depth), 1.0)
    return points + (depth * free * away**2 * (3 - 2 * away))[:, None] * inward


def left_by_cutter(problem: Problem, part: Surface, space: Surface) -> float:
    """What a ball-end cutter from above and from below leaves, over the part's volume.

    The ball is lowered onto the part over each pixel, and takes all that it has passed through.
    """
    radius = problem.cutter / 2
    size, reach = radius / _VOXELS_PER_RADIUS, _VOXELS_PER_RADIUS
    lower = space.points.min(axis=0) - (reach + 0.5) * size
    counts = np.ceil(np.ptp(space.points, axis=0) / size).astype(int) + 2 * reach + 2
    stock, solid = (_voxels(one, lower, size, counts) for one in (space, part))
    rings = np.hypot(*np.indices((2 * reach + 1,) * 2) - reach)
    ball = {"footprint": rings < reach, "structure": np.sqrt(np.maximum(reach**2 - rings**2, 0))}
    left, levels = stock & ~solid, np.arange(counts[2])
    for way in (1, -1):
        tops = np.where(solid[..., ::way], levels + 0.5, -3.0 * reach).max(axis=2)
        left[..., ::way] &= levels < ndimage.grey_closing(tops, **ball)[..., None] - 0.5
    return float(left.sum() / solid.sum())


def _voxels(surface: Surface, lower: Array, size: float, counts: Array) -> Array:
    from vtkmodules.vtkImagingStencil import vtkImageStencilToImage, vtkPolyDataToImageStencil

    stencil, image = vtkPolyDataToImageStencil(), vtkImageStencilToImage()
    stencil.SetInputData(surface.polydata)
    stencil.SetOutputOrigin(*lower)
    stencil.SetOutputSpacing(size, size, size)
    stencil.SetOutputWholeExtent(*np.c_[0 * counts, counts - 1].ravel().tolist())
    image.SetInputConnection(stencil.GetOutputPort())
    image.Update()
    return np.reshape(pyvista.wrap(image.GetOutput()).active_scalars > 0, counts, order="F")
