"""Move points to where several surfaces and curves meet."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.part.cad.forms import Facet, is_free
from app.part.cad.geometry import Circle, Form, Line

_DAMPING = 0.005
"""A point slides toward the line where a free form meets a wall, unless the squared sine between
them is under this. The mesh knows best where such a grazing line is."""
_FIRMNESS = 100.0
"""The weight of an exact surface beside a free form, which can be fitted to the edge instead."""


def met(points: Floats, forms: Sequence[Form], reach: Floats) -> Floats:
    """The points on all those forms, by damped Gauss-Newton steps of at most `reach` in all."""
    forms = [one for one in forms if not isinstance(one, Facet)]
    if len(forms) < 2:
        return forms[0].nearest(points)[0] if forms else points
    start, firm = points, [one for one in forms if not is_free(one)]
    for _ in range(4):
        points = start + limited(_stepped(points, forms) - start, reach)
    return _stepped(_stepped(points, firm), firm)


def each_met(points: Floats, meeting: Sequence[Sequence[Form]], reach: Floats) -> Floats:
    """Like `met`, with forms of its own for each point."""
    alike, points = defaultdict(list), points.copy()
    for row, forms in enumerate(meeting):
        alike[frozenset(map(id, forms))].append(row)
    for rows in alike.values():
        distinct = {id(form): form for form in meeting[rows[0]]}
        points[rows] = met(points[rows], list(distinct.values()), reach[rows])
    return points


def limited(shift: Floats, reach: Floats) -> Floats:
    """Each vector, shortened to its reach."""
    return shift * np.minimum(1, reach / (np.linalg.norm(shift, axis=1) + 1e-300))[:, None]


def _stepped(points: Floats, forms: Sequence[Form]) -> Floats:
    stiffness, pull = np.tile(_DAMPING * np.eye(3), (len(points), 1, 1)), np.zeros_like(points)
    for form in forms:
        feet, directions = form.nearest(points)
        along = directions[:, :, None] * directions[:, None, :]
        weight = 1.0 if is_free(form) else _FIRMNESS
        stiffness += weight * (np.eye(3) - along if isinstance(form, Line | Circle) else along)
        pull += weight * (feet - points)
    return points + np.linalg.solve(stiffness, pull[..., None])[..., 0]
