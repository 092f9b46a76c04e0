"""A plane part as lines and splines: a DXF drawing, and a STEP solid."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from app.errors import PartError
from app.part.plane.curves import Piece
from app.part.plane.outline import Outline
from app.part.session import gmsh_model

_TOLERANCE = 5e-4
"""How far a spline may be from the outline that was checked, in detail lengths."""
_SPANS = 12


def spline_of(piece: Piece, detail: float) -> BSpline:
    """A cubic spline with few control points, which follows the piece and shares its ends."""
    along = np.union1d(piece.stations, np.linspace(0, piece.stations[-1], 8)[1:-1])
    wanted, through = piece.spline(along), np.linspace(0, along[-1], 4)
    while True:
        spline = make_interp_spline(through, piece.spline(through))
        astray = np.linalg.norm(spline(along) - wanted, axis=1) > _TOLERANCE * detail
        if not astray.any():
            return spline
        spans = np.unique(np.searchsorted(through, along[astray]))
        through = np.union1d(through, (through[spans] + through[spans - 1]) / 2)


def write_dxf(path: Path, outline: Outline) -> None:
    """Write the outline, without a unit."""
    import ezdxf.filemanagement

    drawing = ezdxf.filemanagement.new(units=0)
    sheet = drawing.modelspace()
    for piece in (piece for body in outline.bodies for ring in body for piece in ring):
        if piece.is_straight:
            sheet.add_line(*piece.points[[0, -1]].tolist())
        else:
            spline = spline_of(piece, outline.space.detail)
            controls = np.pad(spline.c, ((0, 0), (0, 1))).tolist()
            sheet.add_open_spline(controls, knots=(spline.t / spline.t[-1]).tolist())
    drawing.saveas(path)


def write_step(path: Path, outline: Outline) -> None:
    """Write each body as a solid from z = 0 to the thickness."""
    space = outline.space
    with gmsh_model("write the STEP file", {}) as gmsh:
        occ = gmsh.model.occ
        for body in outline.bodies:
            face = occ.addPlaneSurface(
                [_wire(occ, ring, space.detail, hole=ring is not body[0]) for ring in body]
            )
            occ.extrude([(2, face)], 0, 0, space.thickness)
        occ.synchronize()
        volume = sum(occ.getMass(*solid) for solid in occ.getEntities(3))
        if not np.isclose(volume, outline.selection.volume * space.thickness, rtol=0.01, atol=0):
            raise PartError("OpenCASCADE could not make a solid of the part's outline.")
        with _silenced():
            gmsh.write(str(path))


def _wire(occ: Any, ring: list[Piece], detail: float, *, hole: bool) -> int:
    if hole:  # Gmsh wants every wire in the same sense, and turns the holes itself.
        ring = [Piece(piece.points[::-1], piece.sources[::-1]) for piece in ring[::-1]]
    splines = [spline for piece in ring for spline in _edges(piece, detail)]
    starts = [occ.addPoint(*spline.c[0], 0) for spline in splines]
    curves = []
    for spline, start, end in zip(splines, starts, starts[1:] + starts[:1], strict=True):
        if spline.k == 1:
            curves.append(occ.addLine(start, end))
            continue
        inner = [occ.addPoint(*point, 0) for point in spline.c[1:-1]]
        controls = [start, *inner, end]
        knots, repeats = np.unique((spline.t - spline.t[0]) / np.ptp(spline.t), return_counts=True)
        curves.append(occ.addBSpline(controls, degree=3, knots=knots, multiplicities=repeats))
        occ.remove([(0, point) for point in inner])  # or they would be written too
    return occ.addCurveLoop(curves)


def _edges(piece: Piece, detail: float) -> list[BSpline]:
    """A line, or a spline in parts: OpenCASCADE measures an edge of many spans wrongly."""
    if piece.is_straight:
        return [make_interp_spline([0, 1], piece.points[[0, -1]], k=1)]
    spline = spline_of(piece, detail)
    knots = np.unique(spline.t)
    cuts = knots[np.linspace(0, len(knots) - 1, len(knots) // _SPANS + 2).round().astype(int)]
    for cut in cuts[1:-1]:
        spline = spline.insert_knot(cut, 2)
    edges = []
    for start, end in pairwise(cuts):
        inner = knots[(knots > start) & (knots < end)]
        first = np.searchsorted(spline.t, start, side="right") - 4
        controls = spline.c[first : first + len(inner) + 4]
        edges.append(BSpline(np.concatenate([[start] * 4, inner, [end] * 4]), controls, 3))
    return edges


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide the statistics that OpenCASCADE prints straight to standard output."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
