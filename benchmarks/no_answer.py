"""Two problems that `auto` calls infeasible, tried by other means.

All of the design space is kept but for a spline that relieves one inner corner. A direct search
shapes that spline for the least stress along it, which scikit-fem computes. PolyStress's
L-bracket has an answer, and shows that the search finds one. Run `python -m benchmarks.no_answer`.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
import skfem
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from skfem.helpers import ddot, eye, sym_grad, trace

from tests.shape.independent import triangles

MIDDLE = (np.array([[0.5]]), np.ones(1))


class Corner(NamedTuple):
    """The corner is at the origin, between a clamped stem on its left and an arm under it."""

    outline: list[Any]
    stem: float
    loaded: shapely.LineString
    force: float
    """Downward, over the thickness and the stress limit. The T has its left case, mirrored."""
    poisson: float
    room: float
    """How far the relief may reach along the arm."""


HOOK = Corner(
    [(0, 0), (0, 45), (-45, 45), (-45, -45), (55, -45), (55, 0)],
    45,
    shapely.LineString([(21, 0), (35, 0)]),
    20 / 12 / 0.33,
    0.34,
    21,
)
T_BRACKET = Corner(
    [(0, 0), (0, 85), (-70, 85), (-70, 0), (-155, 0), (-155, -55), (85, -55), (85, 0)],
    85,
    shapely.LineString([(85, -35), (85, -20)]),
    6000 / 8 / 130,
    0.3,
    80,
)
L_BRACKET = Corner(
    [(0, 0), (0, 60), (-40, 60), (-40, -40), (60, -40), (60, 0)],
    60,
    shapely.LineString([(60, -6), (60, 0)]),
    100 * 2 / 100,
    0.25,
    55,
)
"""PolyStress's, a hundred times as large. It has an answer, so the search must find one."""


def peak(corner: Corner, values: Any, cells: int = 60) -> float:
    """The largest stress over the limit along a relief, whose control points these values give."""
    start, end, *inner = values * corner.room
    controls = np.array([(0, start), *np.reshape(inner, (-1, 2)), (end, 0)])
    knots = np.r_[0, 0, 0, np.linspace(0, 1, len(controls) - 2), 1, 1, 1]
    curve = BSpline(knots, controls, 3)(np.linspace(0, 1, 400))
    relief = shapely.Polygon([*curve, (end, start)])
    if not (0 < start < 0.8 * corner.stem and 0 < end < corner.room and relief.is_valid):
        return np.inf
    part, line = shapely.Polygon(corner.outline) - relief, shapely.LineString(curve)
    if part.geom_type != "Polygon" or part.intersects(shapely.Point(0, 0)):
        return np.inf
    size = line.length / cells
    mesh = triangles(part, size, growth=8)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))

    def stress(field: Any) -> Any:
        strain = sym_grad(field)
        return strain + eye(corner.poisson / (1 - corner.poisson) * trace(strain), 2)

    def near(line: Any, reach: float) -> Any:
        return lambda places: shapely.dwithin(line, shapely.points(places.T), reach)

    loaded = basis.boundary(mesh.facets_satisfying(near(corner.loaded, 1e-6), True))
    forces = skfem.LinearForm(lambda v, _: -v[1]).assemble(loaded)
    forces *= corner.force / -forces.sum()
    matrix = skfem.BilinearForm(lambda u, v, _: ddot(stress(u), sym_grad(v))).assemble(basis)
    clamp = basis.get_dofs(lambda places: places[1] > corner.stem - 1e-6)
    moved = skfem.solve(*skfem.condense(matrix, forces, D=clamp))
    contour = mesh.facets_satisfying(near(line, 1.5 * size), True)
    middles = skfem.FacetBasis(mesh, basis.elem, facets=contour, quadrature=MIDDLE)
    (xx, xy), (_, yy) = stress(middles.interpolate(moved))
    return np.sqrt(xx**2 + yy**2 - xx * yy + 3 * xy**2).max()


def least_peak(corner: Corner) -> float:
    """From a broad groove that cuts into the arm, since the stem carries more."""
    values = np.array([0.6, 0.9, -0.03, 0.3, -0.06, -0.1, 0.2, -0.3, 0.6, -0.25])
    for _ in range(2):
        simplex = values - 0.1 * np.eye(len(values) + 1, len(values))
        options = {"maxfev": 300, "adaptive": True, "initial_simplex": simplex}
        values = minimize(partial(peak, corner), values, method="Nelder-Mead", options=options).x
    return peak(corner, values, cells=150)


if __name__ == "__main__":
    for name, one in (("hook", HOOK), ("t-bracket", T_BRACKET), ("l-bracket", L_BRACKET)):
        print(f"{name}: {least_peak(one):.2f} times the limit", flush=True)
