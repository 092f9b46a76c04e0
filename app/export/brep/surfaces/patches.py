"""Fit a B-spline patch to one chart of a free form, and through the edges around it."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.interpolate import BSpline, NdBSpline
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.export.brep.geometry import Patch, abscissae
from app.export.brep.surfaces.forms import Facet
from app.export.brep.surfaces.meeting import fading
from app.geometry.forms import Form
from app.meshdata.geometry import unit

_FIRST_SPAN, _LEAST_SPAN, _MARGIN = 1.2, 0.06, 0.15
"""In lattice steps: the distances between knots, and how far a patch reaches past its edges."""
_MOST_SPANS = 20_000
"""Of one patch, which then takes 2 MB."""
_KINK = 250.0
"""The degrees that a patch may lean from the form at a seam, for each step of tolerance."""
_EDGE_WEIGHT, _SLOPE_WEIGHT, _STIFFNESS = 6.0, 1.0, 2e-3
"""Beside a sample of the form: a point of an edge, the slope at a seam, and a bend of the net."""


@dataclass(frozen=True)
class Rim:
    """The edges around a patch."""

    outline: shapely.Polygon
    """As the patch's frame sees them, in the case's unit."""
    points: Floats
    """Close samples of them."""
    seams: Floats
    """Those samples at which the next patch must be tangent."""
    normals: Floats
    """The form's normals at those points."""


@dataclass(frozen=True)
class Fit:
    """A patch, and how well it meets its edges."""

    patch: Patch
    gaps: Floats
    """At the rim's `points`."""
    normals: Floats
    """The patch's own normals at the rim's `seams`."""


def fit_patch(
    form: Form, frame: Floats, nodes: Floats, rim: Rim, step: float, tolerance: float
) -> Fit:
    """Halve the spans where the patch is off by more than `tolerance`, which is in steps.

    `nodes` are points of the form all over the chart, to start from. A facet just spans its rim.
    """
    origin = rim.points.mean(axis=0)

    def local(points: Floats) -> Floats:
        return (points - origin) @ frame.T / step

    edge, seams, normals = local(rim.points), local(rim.seams), rim.normals @ frame.T
    slopes = -normals[:, :2] / np.maximum(normals[:, 2:], 0.2)
    lower, upper = edge[:, :2].min(axis=0) - _MARGIN, edge[:, :2].max(axis=0) + _MARGIN
    counts = np.ceil((upper - lower) / _FIRST_SPAN).astype(int)
    breaks = [np.linspace(lower[axis], upper[axis], counts[axis] + 1) for axis in range(2)]
    # Where it grazes a wall, an edge can be slightly off the form, and the patch must follow it.
    offsets, tree = rim.points - form.nearest(rim.points)[0], KDTree(edge)
    spline = _solved(breaks, local(nodes), edge, seams, slopes, 20 * _STIFFNESS)
    while True:
        places = np.dstack(np.meshgrid(*map(_samples, breaks))).reshape(-1, 2)
        places = places[shapely.contains_xy(rim.outline, *(step * places + frame[:2] @ origin).T)]
        guesses = origin + step * np.column_stack([places, spline(places)]) @ frame
        feet, facing = form.nearest(guesses)
        # Elsewhere the form has a pinhole or a fold that the part does not.
        feet = feet[(facing @ frame[2] > 0.25) & (not isinstance(form, Facet))]
        apart, nearest = tree.query(local(feet), distance_upper_bound=3)
        inner = local(feet + fading(apart)[:, None] * offsets.take(nearest, axis=0, mode="clip"))
        inner = inner[((inner[:, :2] > lower) & (inner[:, :2] < upper)).all(axis=1)]
        spline = _solved(breaks, inner, edge, seams, slopes, _STIFFNESS)
        own = _normals(spline, seams[:, :2])
        kinked = np.degrees(np.linalg.norm(own - normals, axis=1)) > _KINK * tolerance
        gaps, misses = (np.abs(spline(one[:, :2]) - one[:, 2]) for one in (edge, inner))
        astray = np.vstack([inner[misses > tolerance], edge[gaps > tolerance / 2], seams[kinked]])
        finer = _halved(breaks, astray, spline)
        if not len(breaks[0]) * len(breaks[1]) < len(finer[0]) * len(finer[1]) < _MOST_SPANS:
            knots = step * spline.t[0], step * spline.t[1]
            patch = Patch(origin, frame, knots, step * spline.c)
            return Fit(patch, step * gaps, own @ frame)
        breaks = finer


def _normals(spline: NdBSpline, places: Floats) -> Floats:
    slopes = np.column_stack([spline(places, nu=nu) for nu in np.eye(2, dtype=int)])
    return unit(np.column_stack([-slopes, np.ones(len(places))]))


def _samples(breaks: Floats) -> Floats:
    """Two in each span, near the knot and near the middle, where a fit errs the most."""
    return (breaks[:-1, None] + np.diff(breaks)[:, None] * [0.05, 0.55]).ravel()


def _halved(breaks: list[Floats], astray: Floats, spline: NdBSpline) -> list[Floats]:
    """Halve the span of each such place, in the direction in which the spline is the rougher."""
    spans = [_spans(own, astray[:, axis]) for axis, own in enumerate(breaks)]
    widths = np.array([np.diff(own)[rows] for own, rows in zip(breaks, spans, strict=True)])
    rough = np.abs([spline(astray[:, :2], nu=nu) for nu in 3 * np.eye(2, dtype=int)])
    rough = (rough + 0.1 * rough.sum(axis=0) + 1e-9) * widths**3
    chosen = (rough >= 0.5 * rough.max(axis=0)) & (widths >= 2 * _LEAST_SPAN)
    return [
        np.union1d(own, (own[rows[some]] + own[rows[some] + 1]) / 2)
        for own, rows, some in zip(breaks, spans, chosen, strict=True)
    ]


def _spans(breaks: Floats, places: Floats) -> Indices:
    return (np.searchsorted(breaks, places, side="right") - 1).clip(0, len(breaks) - 2)


def _solved(
    breaks: list[Floats],
    inner: Floats,
    edge: Floats,
    seams: Floats,
    slopes: Floats,
    stiffness: float,
) -> NdBSpline:
    """The heights of least squares. A slight stiffness carries them on past the edges."""
    knots = tuple(np.pad(own, 3, mode="edge") for own in breaks)
    shape = tuple(len(own) + 2 for own in breaks)
    places = np.vstack([inner, edge, seams, seams])
    starts = np.cumsum([len(inner), len(edge), len(seams), len(seams)])
    weights = np.repeat([1, _EDGE_WEIGHT, _SLOPE_WEIGHT, _SLOPE_WEIGHT], np.diff(starts, prepend=0))
    wanted = weights * np.concatenate([inner[:, 2], edge[:, 2], *slopes.T])
    columns, values = [], []
    for axis in range(2):
        basis, sloped = BSpline(knots[axis], np.eye(shape[axis]), 3), slice(*starts[axis + 1 :][:2])
        dense = basis(places[:, axis])
        dense[sloped] = basis(places[sloped, axis], 1)
        columns.append(_spans(breaks[axis], places[:, axis])[:, None] + np.arange(4))
        values.append(np.take_along_axis(dense, columns[-1], axis=1))
    # The shorter side is numbered first, for a narrow band.
    numbers = np.arange(np.prod(shape)).reshape(shape, order="C" if shape[0] > shape[1] else "F")
    blocks = [
        (
            numbers[columns[0][:, :, None], columns[1][:, None]].reshape(-1, 16),
            (values[0][:, :, None] * values[1][:, None]).reshape(-1, 16) * weights[:, None],
        ),
        *_bends(knots, numbers, stiffness),
    ]
    widths = np.concatenate([np.full(len(rows), rows.shape[1]) for rows, _ in blocks])
    indices, entries = (
        np.concatenate([one.ravel() for one in both]) for both in zip(*blocks, strict=True)
    )
    design = csr_array((entries, indices, np.append(0, widths.cumsum())))
    normal = (design.T @ design).tocoo()
    below = normal.row >= normal.col
    band = np.zeros((3 * min(shape) + 4, numbers.size))
    band[(normal.row - normal.col)[below], normal.col[below]] = normal.data[below]
    pull = design.T @ np.pad(wanted, (0, len(widths) - len(wanted)))
    return NdBSpline(knots, solveh_banded(band, pull, lower=True, check_finite=False)[numbers], 3)


def _bends(
    knots: tuple[Floats, ...], numbers: Indices, stiffness: float
) -> list[tuple[Indices, Floats]]:
    """Rows for the change of slope along each line of the control net, and for its twist."""
    blocks, gaps = [], [np.diff(abscissae(own)) for own in knots]
    for lines, own in zip((numbers.T, numbers), gaps, strict=True):
        row = np.column_stack([own[1:], -own[1:] - own[:-1], own[:-1]])
        row = np.tile(stiffness * row / -row[:, 1:2], (len(lines), 1))
        blocks.append(
            (np.dstack([lines[:, :-2], lines[:, 1:-1], lines[:, 2:]]).reshape(-1, 3), row)
        )
    cells = np.dstack([numbers[:-1, :-1], numbers[1:, :-1], numbers[:-1, 1:], numbers[1:, 1:]])
    twist = np.tile(stiffness / 2 * np.array([1, -1, -1, 1]), (cells[..., 0].size, 1))
    return [*blocks, (cells.reshape(-1, 4), twist)]
