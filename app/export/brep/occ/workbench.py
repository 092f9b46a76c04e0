"""The calls that the CAD kernel's process answers. Lengths come and go in the case's unit."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepBuilderAPI import BRepBuilderAPI_Transform
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.GeomAbs import GeomAbs_Cylinder, GeomAbs_Plane
from OCP.gp import gp_Trsf
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.ShapeAnalysis import ShapeAnalysis_ShapeTolerance
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopAbs import TopAbs_SHELL, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location

from app.arrays import Floats, Indices
from app.export.brep.geometry import Boundary, Pocket
from app.export.brep.occ.assembly import Assembly
from app.export.brep.occ.milling import milled
from app.geometry.forms import Cylinder, Plane
from app.geometry.occ.shapes import (
    bounds_of,
    faces_of,
    nearest_on,
    parts_of,
    read_shape,
    triangles_of,
    volume_of,
)

_STEP_UNITS = {1.0: "MM", 10.0: "CM", 1000.0: "M", 25.4: "INCH"}
_TURN = 0.9
"""Radians between neighboring triangles of a tessellation."""


class Workbench:
    """Holds the design space's surfaces, and the solid that was last read from a file."""

    def __init__(self, millimeters: float) -> None:
        self._millimeters = millimeters
        self._imported: list[Any] = []
        self._faces: list[Any] = []
        self._solid: Any = None

    def read_space(self, path: Path) -> list[tuple[Plane | Cylinder | None, Floats, float]]:
        """For each face: its plane or cylinder if it is one, a box around it, and its tolerance."""
        shape, scale = read_shape(path), self._millimeters
        if path.suffix.lower() == ".brep":  # It states no unit, so its numbers are the case's.
            (scaling := gp_Trsf()).SetScaleFactor(scale)
            shape = BRepBuilderAPI_Transform(shape, scaling, True).Shape()
        faces = faces_of(shape)
        self._imported = [BRep_Tool.Surface_s(face) for face in faces]
        return [
            (self._simple(face), bounds_of(face) / scale, _tolerance(face) / scale)
            for face in faces
        ]

    def nearest(self, face: int, points: Floats) -> tuple[Floats, Floats]:
        """`Form.nearest` for the surface of one of those faces."""
        feet, normals = nearest_on(self._imported[face], self._millimeters * points)
        return feet / self._millimeters, normals

    def write(self, boundary: Boundary, path: Path, pockets: Sequence[Pocket], solids: int) -> None:
        """Write a boundary's solids as STEP, less any pockets."""
        shape = Assembly(boundary, self._millimeters, self._imported).shape()
        if pockets:
            shape = milled(shape, pockets, self._millimeters, solids)
        STEPControl_Writer()  # The settings exist only once a writer does.
        Interface_Static.SetCVal_s("write.step.unit", _STEP_UNITS[self._millimeters])
        Interface_Static.SetCVal_s("write.step.product.name", "part")
        writer = STEPControl_Writer()
        done = writer.Transfer(shape, STEPControl_AsIs) == IFSelect_RetDone
        if not done or writer.Write(str(path)) != IFSelect_RetDone:
            raise OSError("the file could not be written")

    def read_back(self, path: Path, solids: int) -> tuple[float, dict[str, int], float]:
        """The volume, the count of each kind of face, and the tolerance of a valid STEP file."""
        shape = self._solid = read_shape(path)
        self._faces, found = faces_of(shape), len(parts_of(shape, TopAbs_SOLID))
        if not BRepCheck_Analyzer(shape).IsValid():
            faulty = [face for face in self._faces if not BRepCheck_Analyzer(face).IsValid()]
            middle = bounds_of(faulty[0] if faulty else shape).mean(axis=0) / self._millimeters
            raise ValueError(f"it is invalid around ({', '.join(f'{x:.4g}' for x in middle)})")
        if found != solids or not all(map(BRep_Tool.IsClosed_s, parts_of(shape, TopAbs_SHELL))):
            raise ValueError("its faces do not close")
        kinds = Counter(BRepAdaptor_Surface(face).GetType().name for face in self._faces)
        return (
            volume_of(shape) / self._millimeters**3,
            {_kind(name): count for name, count in kinds.most_common()},
            _tolerance(shape) / self._millimeters,
        )

    def tessellate(self, deflection: float) -> tuple[Floats, Indices, Indices, Floats]:
        """That solid's points, its triangles, and each triangle's face and parameters."""
        BRepMesh_IncrementalMesh(self._solid, self._millimeters * deflection, False, _TURN, False)
        points, triangles, faces, parameters, count = [], [], [], [], 0
        for index, face in enumerate(self._faces):
            places, own = triangles_of(face)
            if not len(own):
                raise ValueError("one of its faces gets no triangles")
            mesh = BRep_Tool.Triangulation_s(face, TopLoc_Location())
            on_face = np.array([mesh.UVNode(one + 1).Coord() for one in range(len(places))])
            points.append(places)
            triangles.append(own + count)
            faces.append(np.full(len(own), index))
            parameters.append(on_face[own].mean(axis=1))
            count += len(places)
        joined = np.vstack(triangles), np.concatenate(faces), np.vstack(parameters)
        return np.vstack(points) / self._millimeters, *joined

    def project(self, points: Floats, faces: Indices, parameters: Floats) -> Floats:
        """Each point on the surface of a face of that solid, near some parameters."""
        feet = self._millimeters * points
        for face in np.unique(faces):
            surface, rows = BRep_Tool.Surface_s(self._faces[face]), faces == face
            feet[rows] = nearest_on(surface, feet[rows], parameters[rows])[0]
        return feet / self._millimeters

    def _simple(self, face: Any) -> Plane | Cylinder | None:
        surface = BRepAdaptor_Surface(face)
        if surface.GetType() not in (GeomAbs_Plane, GeomAbs_Cylinder):
            return None
        flat = surface.GetType() == GeomAbs_Plane
        axis = (surface.Plane() if flat else surface.Cylinder()).Axis()
        origin = np.array(axis.Location().Coord()) / self._millimeters
        direction = np.array(axis.Direction().Coord())
        if flat:
            return Plane(origin, direction)
        return Cylinder(origin, direction, surface.Cylinder().Radius() / self._millimeters)


def _tolerance(shape: Any) -> float:
    return ShapeAnalysis_ShapeTolerance().Tolerance(shape, 1)


def _kind(name: str) -> str:
    """OpenCASCADE's `GeomAbs_SurfaceOfRevolution` as `revolution`."""
    return name.removeprefix("GeomAbs_").replace("SurfaceOf", "").removesuffix("Surface").lower()


def answer(millimeters: float, method: str, *arguments: Any) -> Any:
    """Call a method of this process's workbench."""
    return getattr(_workbench(millimeters), method)(*arguments)


_workbench = cache(Workbench)
