"""Cut the part out of a design, and analyze it on meshes that fit it."""

from dataclasses import replace

from app import parallel
from app.arrays import Floats
from app.case.model import Case
from app.errors import PartError
from app.part.assess import ACCURACY, Reading, assess
from app.part.field import DesignField
from app.part.fitted import Solid
from app.part.result import CheckedPart
from app.part.solve import quietly_on_root, solve
from app.part.space import Space

_UNSETTLED = {2: 1.02, 3: 1 + ACCURACY}
"""The rise of the peak that calls for a third mesh, which costs little in 2D."""


def extract(case: Case, field: DesignField) -> Solid:
    """The smooth solid that a design stands for. Serial.

    Raises:
        PartError: If it joins no load to a support.
    """
    space = Space(case, field)
    if space.dim == 2:
        from shapely.errors import ShapelyError

        from app.part.plane.outline import Outline

        try:
            return Outline(space)
        except ShapelyError as error:
            raise PartError(f"The design's outline could not be traced: {error}") from None
    from app.part.spatial.body import Body

    return Body(space)


def check_part(
    case: Case, field: DesignField | None, comm: parallel.Comm, *, quick: bool = False
) -> CheckedPart:
    """Extract the part, and solve it with quadratic cells of two sizes. Collective.

    If the peak is still rising, a third mesh that is finer around it tells whether it is singular.

    Args:
        case: The case that the design was made for.
        field: The design, on rank 0.
        comm: The ranks that take part.
        quick: Solve only the finer of the two meshes, and so never find a singularity.

    Raises:
        PartError: On every rank, if the design has no load path or cannot be meshed.
    """
    solid = quietly_on_root(comm, lambda: extract(case, field) if field else None)
    readings: list[Reading] = []

    def read(scale: float, spots: Floats | None = None) -> None:
        fitted = quietly_on_root(comm, lambda: solid.fit(scale, spots) if solid else None)
        solution = solve(solid, fitted, comm)
        if solid is not None and solution is not None:
            readings.append(Reading(solid, solution))

    for scale in (1,) if quick else (2, 1):
        read(scale)
    rising = len(readings) > 1 and (
        readings[1].rise_from(readings[0]) > _UNSETTLED[readings[1].points.shape[1]]
        or readings[1].peaks_at_corner
    )
    if comm.bcast(rising):
        read(1, readings[-1].hot_spots if readings else None)
    checked = assess(solid, readings) if solid else None
    shared = parallel.from_root(comm, lambda: checked and replace(checked, model=None))
    assert shared is not None
    return checked or shared
