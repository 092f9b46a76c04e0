"""Fill polygons with triangles, by Gmsh, without touching their edges."""

from typing import Any

import numpy as np
import shapely

from app.arrays import Floats, Indices
from app.errors import PartError
from app.geometry.gmsh_model import gmsh_model
from app.meshdata.geometry import simplex_volumes

_OPTIONS = {
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 0,
}
_LINE = 1


def fill(
    bodies: list[list[Floats]], pins: Floats, seams: list[Floats], largest: float, growth: float
) -> tuple[Floats, Indices, Indices]:
    """Mesh polygons given as rings, the outer one first.

    Args:
        bodies: The rings of each polygon.
        pins: Points that become nodes where they are well inside.
        seams: Polylines inside, which become edges. Their ends may be points of the rings.
        largest: The size of the cells far from every edge.
        growth: The rise of the size with the distance from the finest edges.

    Returns:
        The points, the triangles, and the edges of the rings in their order.
    """
    everything = np.vstack([ring for body in bodies for ring in body])
    shapes = [shapely.Polygon(body[0], body[1:]) for body in bodies]
    with gmsh_model("mesh the part", _OPTIONS) as gmsh:
        sketch = _Sketch(gmsh.model, everything)
        geo, mesh = gmsh.model.geo, gmsh.model.mesh
        rims, inner = [], []
        for body, shape in zip(bodies, shapes, strict=True):
            curves = [sketch.curve(np.vstack([ring, ring[:1]])) for ring in body]
            rims += curves
            surface = geo.addPlaneSurface([geo.addCurveLoop([one]) for one in curves])
            own = [one for one in seams if shapely.intersects_xy(shape, *one[len(one) // 2])]
            clear = shape.buffer(-1e-4 * sketch.span).difference(
                shapely.MultiLineString(own).buffer(1e-3 * sketch.span)
            ) if len(pins) else shape  # fmt: skip
            points = [sketch.point(pin) for pin in pins[shapely.contains_xy(clear, *pins.T)]]
            inner.append((surface, points, [sketch.curve(one) for one in own]))
        geo.synchronize()
        for surface, points, lines in inner:
            mesh.embed(0, points, 2, surface)
            mesh.embed(1, lines, 2, surface)
        sizes = mesh.field.add("Extend")
        mesh.field.setNumbers(sizes, "CurvesList", list(sketch.edges))
        mesh.field.setNumber(sizes, "SizeMax", largest / sketch.span)
        mesh.field.setNumber(sizes, "DistMax", largest / sketch.span / growth)
        mesh.field.setAsBackgroundMesh(sizes)
        mesh.generate(2)
        tags, coordinates, _ = mesh.getNodes()
        triangles = mesh.getElementsByType(2)[1]
    edges = np.vstack([sketch.edges[one] for one in rims])
    row = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    row[tags] = np.arange(len(tags))
    nodes = coordinates.reshape(-1, 3)[:, :2] * sketch.span + sketch.origin
    nodes[row[edges[:, 0]]] = everything
    cells = row[triangles].reshape(-1, 3)
    area = np.abs(simplex_volumes(nodes, cells)).sum()
    if not np.isclose(area, sum(shape.area for shape in shapes), rtol=1e-6, atol=0):
        raise PartError("Gmsh could not fill the part's outline with triangles.")
    return nodes, cells, row[edges]


class _Sketch:
    """Meshed curves, scaled to a unit box because Gmsh's tolerances are absolute."""

    def __init__(self, model: Any, points: Floats) -> None:
        self._model, self.origin = model, points.min(axis=0)
        self.span = float(np.ptp(points, axis=0).max())
        self._tags: dict[tuple[float, ...], int] = {}
        self.edges: dict[int, Indices] = {}
        """The node tags of each curve's edges."""

    def point(self, place: Floats) -> int:
        return self._model.geo.addPoint(*(place - self.origin) / self.span, 0)

    def curve(self, places: Floats) -> int:
        scaled, known = ((places - self.origin) / self.span).round(10), len(self._tags)
        tags = np.array(
            [self._tags.setdefault(tuple(one), len(self._tags) + 1) for one in scaled.tolist()]
        )
        new, first = np.unique(tags, return_index=True)
        curve, mesh = self._model.addDiscreteEntity(1), self._model.mesh
        points = np.pad(scaled[first[new > known]], ((0, 0), (0, 1)))
        mesh.addNodes(1, curve, new[new > known], points.ravel())
        self.edges[curve] = np.column_stack([tags[:-1], tags[1:]])
        mesh.addElementsByType(curve, _LINE, [], self.edges[curve].ravel())
        return curve
