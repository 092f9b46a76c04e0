"""Cut pockets out of a solid."""

from collections.abc import Sequence
from typing import Any

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakeWire,
)
from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
from OCP.gp import gp_Dir, gp_Pln, gp_Pnt, gp_Vec
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopoDS import TopoDS_Compound

from app.export.brep.geometry import Pocket, Spline
from app.export.brep.occ.assembly import curve_of, joined
from app.geometry.occ.shapes import parts_of, volume_of


def milled(blank: Any, pockets: Sequence[Pocket], millimeters: float, pieces: int) -> Any:
    """The largest solids that are left. Any others are offcuts."""
    for pocket in pockets:
        tools = [_prism(rings, pocket, millimeters) for rings in pocket.areas]
        cut = BRepAlgoAPI_Cut(blank, joined(TopoDS_Compound(), tools))
        if not cut.IsDone():
            raise ValueError("a pocket could not be cut")
        blank = cut.Shape()
    solids = sorted(parts_of(blank, TopAbs_SOLID), key=volume_of)[-pieces:]
    return solids[0] if len(solids) == 1 else joined(TopoDS_Compound(), solids)


def _prism(rings: list[list[Spline]], pocket: Pocket, millimeters: float) -> Any:
    floor = gp_Pln(gp_Pnt(*(millimeters * rings[0][0].poles[0])), gp_Dir(*pocket.up))
    wires = []
    for ring in rings:
        wire = BRepBuilderAPI_MakeWire()
        for spline in ring:
            wire.Add(BRepBuilderAPI_MakeEdge(curve_of(spline, millimeters)).Edge())
        wires.append(wire.Wire())
    face = BRepBuilderAPI_MakeFace(floor, wires[0], False)
    for wire in wires[1:]:
        face.Add(wire)
    sweep = gp_Vec(*(millimeters * pocket.depth * pocket.up))
    return BRepPrimAPI_MakePrism(face.Face(), sweep).Shape()
