"""Samples of the edges: what each patch must pass through, and how well all faces meet."""

import re
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.interpolate import BSpline

from app.arrays import Floats
from app.errors import PartError
from app.export.brep.geometry import Edge, Loop, Spline
from app.export.brep.surfaces.forms import is_exact
from app.export.brep.surfaces.patches import Fit, Rim
from app.geometry.forms import Circle, Form, Line, distances
from app.meshdata.geometry import unit
from app.text import point

_SPACING = 0.12
"""Of the samples, in lattice steps."""


class Flawed(PartError):
    """The faces do not meet at some places."""

    def __init__(self, places: Floats) -> None:
        super().__init__(f"Its faces do not meet near {point(places[0].tolist())}.")
        self.places = places


class Rims:
    """`beside` has the forms on the two sides of each edge."""

    def __init__(
        self, vertices: Floats, edges: list[Edge], beside: Sequence[tuple[Form, Form]], step: float
    ) -> None:
        self._points = [
            _samples(edge.curve, step)
            if isinstance(edge.curve, Spline)
            else vertices[list(edge.ends)]
            for edge in edges
        ]
        self._gaps = [np.zeros(len(points)) for points in self._points]
        self._wall_gap = 0.0
        """Walls that do not quite meet are the input's, and no flaw that could be mended."""
        self._normals: dict[int, Floats] = {}
        for index, (points, (left, right)) in enumerate(zip(self._points, beside, strict=True)):
            if left is right:
                normals, along = left.nearest(points)[1], _samples(edges[index].curve, step, 1)
                self._normals[index] = unit(np.cross(along, np.cross(normals, along)))
            for form in filter(is_exact, (left, right)):
                self._wall_gap = max(self._wall_gap, float(distances(form, points).max()))
        self._fitted: dict[int, list[Floats]] = {index: [] for index in self._normals}

    def around(self, loops: dict[int, list[Loop]], frames: dict[int, Floats]) -> dict[int, Rim]:
        """The rim of each face that has a frame.

        Raises:
            Flawed: If edges cross, as those frames see them.
        """
        rims, crossings = {}, []
        for face, frame in frames.items():
            rings = [
                np.vstack([self._points[edge][:: 1 if ahead else -1][:-1] for edge, ahead in loop])
                for loop in loops[face]
            ]
            flat = [shapely.LinearRing(ring @ frame[:2].T) for ring in rings]
            flat.sort(key=lambda ring: -shapely.Polygon(ring).area)
            outline = shapely.Polygon(flat[0], flat[1:])
            if not outline.is_valid:
                place = re.findall(r"[-+]?\d[-+.\de]*", shapely.is_valid_reason(outline))
                apart = np.vstack(rings) @ frame[:2].T - np.array(place, dtype=float)
                crossings.append(np.vstack(rings)[np.linalg.norm(apart, axis=1).argmin()])
            elif not flat[0].is_ccw or any(ring.is_ccw for ring in flat[1:]):
                crossings.append(min(rings, key=len)[0])
            shapely.prepare(outline)
            edges, seams = self._edges_of(loops[face])
            points, on_seams = (_stacked(self._points, some) for some in (edges, seams))
            rims[face] = Rim(outline, points, on_seams, _stacked(self._normals, seams))
        if crossings:
            raise Flawed(np.array(crossings))
        return rims

    def note(self, loops: list[Loop], fit: Fit) -> None:
        """Take in how the patch within those loops meets them."""
        edges, seams = self._edges_of(loops)
        for edge, gaps in zip(edges, self._split(fit.gaps, edges), strict=True):
            self._gaps[edge] = np.maximum(self._gaps[edge], gaps)
        for edge, normals in zip(seams, self._split(fit.normals, seams), strict=True):
            self._fitted[edge].append(normals)

    @property
    def gap(self) -> float:
        """The farthest that an edge is from one of its faces."""
        return float(max([self._wall_gap, *(gaps.max() for gaps in self._gaps)]))

    @property
    def kink(self) -> float:
        """The largest angle at a seam, in degrees."""
        return float(np.degrees(max((own.max() for own in self._kinks().values()), default=0)))

    def flaws(self, gap: float, kink: float) -> Floats:
        """The worst point of each edge with a wider gap to a patch, or a sharper kink (radians)."""
        excess = [gaps / gap for gaps in self._gaps]
        for edge, angles in self._kinks().items():
            excess[edge] = np.maximum(excess[edge], angles / kink)
        pairs = zip(self._points, excess, strict=True)
        return np.array([points[own.argmax()] for points, own in pairs if own.max() > 1])

    def _kinks(self) -> dict[int, Floats]:
        return {
            edge: 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=1) / 2, 1))
            for edge, (first, second) in self._fitted.items()
        }

    def _edges_of(self, loops: list[Loop]) -> tuple[list[int], list[int]]:
        """All of them, and the seams among them."""
        edges = [edge for loop in loops for edge, _ in loop]
        return edges, [edge for edge in edges if edge in self._normals]

    def _split(self, values: Floats, edges: list[int]) -> list[Floats]:
        return np.split(values, np.cumsum([len(self._points[edge]) for edge in edges], dtype=int))[
            :-1
        ]


def _stacked(values: Sequence[Floats] | dict[int, Floats], edges: list[int]) -> Floats:
    return np.vstack([np.zeros((0, 3)), *(values[edge] for edge in edges)])


def _samples(curve: Line | Circle | Spline, step: float, derivative: int = 0) -> Floats:
    assert isinstance(curve, Spline)
    breaks = curve.knots[3:-3]
    counts = np.ceil(np.diff(breaks) / (_SPACING * step)).astype(int).clip(4)
    stations = np.append(0, counts.cumsum())
    along = np.interp(np.arange(stations[-1] + 1), stations, breaks)
    return BSpline(curve.knots, curve.poles, 3)(along, derivative)
