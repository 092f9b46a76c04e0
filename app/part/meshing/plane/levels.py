"""The areas of a plate that have one thickness each."""

import numpy as np
import shapely

from app.meshdata.geometry import area_vectors, sum_at, unit
from app.part.space.design_space import DesignSpace


def thinner_areas(space: DesignSpace) -> dict[float, shapely.Geometry]:
    """For each thickness but the greatest, where the plate is no thicker, from the thinnest up.

    The line between two thicknesses goes on past the design space, where an edge may be curved.
    """
    if not np.ptp(space.thicknesses):
        return {}
    # Each boundary facet gets an apron, which has the thickness of its cell.
    ends = space.points[space.facets]
    outward = sum_at(
        space.facets, np.stack([area_vectors(space.points, space.facets)] * 2, 1), len(space.points)
    )
    beyond = ends + 0.3 * space.sizes[space.owners, None, None] * unit(outward)[space.facets]
    aprons = shapely.convex_hull(shapely.multipoints(np.concatenate([ends, beyond], axis=1)))
    cells = shapely.polygons(space.points[space.corners])
    around = shapely.box(*shapely.total_bounds(aprons)).buffer(space.detail, join_style="mitre")
    areas = {}
    for thickness in np.unique(space.thicknesses)[:-1].tolist():
        thick = space.thicknesses > thickness
        covered = shapely.union_all([*cells[thick], *aprons[thick[space.owners]]])
        areas[thickness] = (around - covered).simplify(1e-6 * space.detail)
    return areas


def level_faces(
    bodies: list[shapely.Polygon], areas: dict[float, shapely.Geometry], thickest: float
) -> tuple[list[shapely.Polygon], list[float]]:
    """The bodies cut into faces of one thickness, which share their vertices, and each one's."""
    if not areas:
        return bodies, [thickest] * len(bodies)
    lines = shapely.union_all(shapely.boundary([*bodies, *areas.values()]))
    faces = shapely.get_parts(shapely.polygonize([lines]))
    faces = faces[shapely.intersects(shapely.MultiPolygon(bodies), shapely.point_on_surface(faces))]
    return list(faces), [
        next((own for own, area in areas.items() if area.intersects(point)), thickest)
        for point in shapely.point_on_surface(faces)
    ]
