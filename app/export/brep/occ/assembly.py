"""Make OpenCASCADE's solids from the records of a boundary."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.collections import Array1_double, Array1_gp_Pnt, Array1_gp_Pnt2d, Array1_int, Array2_gp_Pnt
from OCP.ElCLib import ElCLib
from OCP.Geom import (
    Geom_BSplineCurve,
    Geom_BSplineSurface,
    Geom_Circle,
    Geom_CylindricalSurface,
    Geom_Line,
    Geom_Plane,
)
from OCP.Geom2d import Geom2d_BSplineCurve
from OCP.gp import gp_Ax2, gp_Ax3, gp_Dir, gp_Pnt, gp_Pnt2d
from OCP.ShapeBuild import ShapeBuild_ReShape
from OCP.ShapeFix import ShapeFix_Face
from OCP.TopAbs import TopAbs_FORWARD, TopAbs_REVERSED
from OCP.TopoDS import (
    TopoDS,
    TopoDS_Compound,
    TopoDS_Edge,
    TopoDS_Face,
    TopoDS_Shell,
    TopoDS_Solid,
    TopoDS_Vertex,
    TopoDS_Wire,
)

from app.arrays import Floats
from app.export.brep.geometry import Boundary, Edge, Face, Patch, Spline
from app.geometry.forms import Circle, Cylinder, Line, Plane
from app.geometry.occ.shapes import nearest_on
from app.meshdata.geometry import unit

_LEAST_TOLERANCE = 1e-7


class Assembly:
    """Builds in millimeters, which OpenCASCADE's tolerances are meant for.

    Args:
        boundary: What to build.
        millimeters: The length of the boundary's unit.
        imported: The surfaces of the input CAD, in millimeters.
    """

    def __init__(self, boundary: Boundary, millimeters: float, imported: Sequence[Any]) -> None:
        self._boundary, self._scale, self._imported = boundary, millimeters, imported
        self._builder = BRep_Builder()
        self._tolerance = max(1.5 * millimeters * boundary.gap, _LEAST_TOLERANCE)
        self._vertices = [TopoDS_Vertex() for _ in boundary.vertices]
        for vertex, place in zip(self._vertices, boundary.vertices, strict=True):
            self._builder.MakeVertex(vertex, self._point(place), self._tolerance)
        self._edges = [self._edge(edge) for edge in boundary.edges]

    def shape(self) -> Any:
        """One solid, or a compound of them."""
        faces, changes = [self._face(face) for face in self._boundary.faces], ShapeBuild_ReShape()
        for face, record in zip(faces, self._boundary.faces, strict=True):
            if not isinstance(record.surface, Patch):
                # This finds the edges in the surface's parameters, and gives a bore its seam.
                mender = ShapeFix_Face(TopoDS.Face(changes.Apply(face)))
                mender.SetContext(changes)
                mender.SetPrecision(max(self._tolerance / 100, _LEAST_TOLERANCE))
                mender.SetMaxTolerance(10 * self._tolerance)
                mender.Perform()
        solids = [
            joined(
                TopoDS_Solid(),
                [joined(TopoDS_Shell(), [faces[one] for one in own]) for own in shells],
            )
            for shells in self._boundary.solids
        ]
        whole = solids[0] if len(solids) == 1 else joined(TopoDS_Compound(), solids)
        return changes.Apply(whole)

    def _point(self, place: Floats) -> Any:
        return gp_Pnt(*(self._scale * place))

    def _edge(self, record: Edge) -> Any:
        shape, (start, end) = record.curve, self._boundary.vertices[list(record.ends)]
        if isinstance(shape, Line):
            curve = Geom_Line(self._point(start), gp_Dir(*unit(end - start)))
            first, last = 0.0, self._scale * float(np.linalg.norm(end - start))
        elif isinstance(shape, Circle):
            axes = gp_Ax2(
                self._point(shape.center), gp_Dir(*shape.axis), gp_Dir(*unit(start - shape.center))
            )
            curve = Geom_Circle(axes, self._scale * shape.radius)
            first, last = 0.0, ElCLib.Parameter_s(curve.Circ(), self._point(end))
        else:
            curve = curve_of(shape, self._scale)
            first, last = curve.FirstParameter(), curve.LastParameter()
        edge = TopoDS_Edge()
        self._builder.MakeEdge(edge, curve, self._tolerance)
        for vertex, sense in zip(record.ends, (TopAbs_FORWARD, TopAbs_REVERSED), strict=True):
            self._builder.Add(edge, self._vertices[vertex].Oriented(sense))
        self._builder.Range(edge, first, last)
        return edge

    def _face(self, record: Face) -> Any:
        surface, face, outward = self._surface(record), TopoDS_Face(), True
        self._builder.MakeFace(face, surface, _LEAST_TOLERANCE)
        if isinstance(patch := record.surface, Patch):
            for index, _ in (step for loop in record.loops for step in loop):
                curve = self._boundary.edges[index].curve
                assert isinstance(curve, Spline)
                flat = self._scale * (curve.poles - patch.origin) @ patch.frame[:2].T
                poles = _filled(Array1_gp_Pnt2d, [gp_Pnt2d(*one) for one in flat])
                trace = Geom2d_BSplineCurve(poles, *_knots(self._scale * curve.knots), 3)
                self._builder.UpdateEdge(self._edges[index], trace, face, self._tolerance)
        else:
            normal = nearest_on(surface, self._scale * record.probe[:1])[1][0]
            outward = normal @ record.probe[1] > 0
        for loop in record.loops:
            edges = [
                self._edges[index].Oriented(TopAbs_FORWARD if ahead == outward else TopAbs_REVERSED)
                for index, ahead in (loop if outward else loop[::-1])
            ]
            self._builder.Add(face, joined(TopoDS_Wire(), edges))
        return face if outward else face.Reversed()

    def _surface(self, record: Face) -> Any:
        shape = record.surface
        if isinstance(shape, Plane):
            outward = np.sign(shape.normal @ record.probe[1]) * shape.normal
            return Geom_Plane(self._point(shape.origin), gp_Dir(*outward))
        if isinstance(shape, Cylinder):
            axes = gp_Ax3(self._point(shape.origin), gp_Dir(*shape.axis))
            return Geom_CylindricalSurface(axes, self._scale * shape.radius)
        if isinstance(shape, int):
            return self._imported[shape].Copy()
        poles = Array2_gp_Pnt(1, shape.heights.shape[0], 1, shape.heights.shape[1])
        for row, line in enumerate((self._scale * shape.poles).tolist(), 1):
            for column, pole in enumerate(line, 1):
                poles.SetValue(row, column, gp_Pnt(*pole))
        (first, first_repeats), (second, second_repeats) = (
            _knots(self._scale * one) for one in shape.knots
        )
        return Geom_BSplineSurface(poles, first, second, first_repeats, second_repeats, 3, 3)


def joined(whole: Any, parts: list[Any]) -> Any:
    """An empty wire, shell, solid or compound, filled with those parts."""
    builder = BRep_Builder()
    getattr(builder, f"Make{type(whole).__name__.removeprefix('TopoDS_')}")(whole)
    for part in parts:
        builder.Add(whole, part)
    whole.Closed(isinstance(whole, TopoDS_Shell | TopoDS_Wire))
    return whole


def curve_of(spline: Spline, millimeters: float) -> Any:
    """That of a record whose unit is so long."""
    poles = _filled(Array1_gp_Pnt, [gp_Pnt(*one) for one in millimeters * spline.poles])
    return Geom_BSplineCurve(poles, *_knots(millimeters * spline.knots), 3)


def _knots(knots: Floats) -> tuple[Any, Any]:
    values, repeats = np.unique(knots, return_counts=True)
    return _filled(Array1_double, values.tolist()), _filled(Array1_int, repeats.tolist())


def _filled(kind: Any, values: list[Any]) -> Any:
    array = kind(1, len(values))
    for index, value in enumerate(values, 1):
        array.SetValue(index, value)
    return array
