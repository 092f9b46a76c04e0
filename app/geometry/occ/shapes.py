"""Read and measure OpenCASCADE's shapes."""

from pathlib import Path
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepGProp import BRepGProp
from OCP.BRepTools import BRepTools
from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher as ShapeMap
from OCP.gp import gp_Pnt, gp_Pnt2d, gp_Vec
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Reader
from OCP.ShapeAnalysis import ShapeAnalysis_Surface
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_FACE, TopAbs_REVERSED
from OCP.TopExp import TopExp
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Shape

from app.arrays import Floats, Indices
from app.meshdata.geometry import unit

_PRECISION = 1e-7


def read_shape(path: Path) -> Any:
    """The content of a STEP, IGES or BREP file. The first two come in millimeters."""
    suffix, shape = path.suffix.lower(), TopoDS_Shape()
    if suffix == ".brep":
        BRepTools.Read_s(shape, str(path), BRep_Builder())
    else:
        reader = IGESControl_Reader() if suffix in (".iges", ".igs") else STEPControl_Reader()
        if reader.ReadFile(str(path)) == IFSelect_RetDone and reader.TransferRoots():
            shape = reader.OneShape()
    if shape.IsNull():
        raise ValueError("it holds no shape")
    return shape


def parts_of(shape: Any, kind: Any) -> list[Any]:
    """Its solids, faces or edges, each once."""
    found = ShapeMap()
    TopExp.MapShapes_s(shape, kind, found)
    return [found.FindKey(index + 1) for index in range(found.Extent())]


def faces_of(shape: Any) -> list[Any]:
    """Its faces, each once."""
    return [TopoDS.Face(face) for face in parts_of(shape, TopAbs_FACE)]


def bounds_of(shape: Any) -> Floats:
    """Two corners of a box around it."""
    BRepBndLib.Add_s(shape, box := Bnd_Box())
    return np.array([box.CornerMin().Coord(), box.CornerMax().Coord()])


def volume_of(shape: Any) -> float:
    """That of its solids."""
    BRepGProp.VolumeProperties_s(shape, properties := GProp_GProps())
    return properties.Mass()


def triangles_of(face: Any) -> tuple[Floats, Indices]:
    """The points and the outward triangles that a face has been given, if it has any."""
    if (mesh := BRep_Tool.Triangulation_s(face, place := TopLoc_Location())) is None:
        return np.zeros((0, 3)), np.zeros((0, 3), dtype=np.int64)
    moved = place.Transformation()
    points = [mesh.Node(one + 1).Transformed(moved).Coord() for one in range(mesh.NbNodes())]
    rows = np.array([mesh.Triangle(one + 1).Get() for one in range(mesh.NbTriangles())]) - 1
    return np.array(points), rows[:, ::-1] if face.Orientation() == TopAbs_REVERSED else rows


def nearest_on(surface: Any, points: Floats, near: Floats | None = None) -> tuple[Floats, Floats]:
    """A surface's points next to those, and its normals. `near` has parameters to start from."""
    finder, found = ShapeAnalysis_Surface(surface), np.zeros((len(points), 3, 3))
    foot, first, second = gp_Pnt(), gp_Vec(), gp_Vec()
    for row, place in enumerate(points.tolist()):
        if near is None:
            parameters = finder.ValueOfUV(gp_Pnt(*place), _PRECISION)
        else:
            parameters = finder.NextValueOfUV(gp_Pnt2d(*near[row]), gp_Pnt(*place), _PRECISION)
        surface.D1(*parameters.Coord(), foot, first, second)
        found[row] = foot.Coord(), first.Coord(), second.Coord()
    return found[:, 0], unit(np.cross(found[:, 1], found[:, 2]))
