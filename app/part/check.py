"""Cut the part out of a design, and analyze it on meshes that fit it."""

from dataclasses import replace

from app.arrays import Floats
from app.case.model import Case
from app.part.assess import Reading, assess
from app.part.carver import Carver
from app.part.field import DesignField
from app.part.fitted import Solid
from app.part.level import Lattice
from app.part.result import CheckedPart
from app.part.solve import Analyst
from app.part.space import Space
from app.runtime import parallel

_UNSETTLED = {2: 1.02, 3: 1.03}
"""The rise of the peak that calls for a third mesh, which costs little in 2D. What the finer mesh
still misses can be 1.5 times that rise, since a thin wall keeps the coarser one fine too."""


def check_solid(solid: Solid, analyst: Analyst, fine: Reading | None = None) -> CheckedPart:
    """The verdict of two meshes, of which the finer may be at hand. Serial, with the analyst.

    If the peak is still rising, a third mesh that is finer around it tells whether it is singular.

    Raises:
        PartError: If the solid cannot be meshed or solved.
    """
    fine = fine or read(solid, analyst, 1)
    readings = [Reading(solid, analyst.solve(solid, solid.fit(2), static=True)), fine]
    if fine.rise_from(readings[0]) > _UNSETTLED[solid.space.dim] or fine.peaks_at_corner:
        readings.append(read(solid, analyst, 1, fine.hot_spots))
    return assess(solid, readings)


def read(solid: Solid, analyst: Analyst, scale: float, spots: Floats | None = None) -> Reading:
    """Mesh the solid as `Solid.fit` does, and solve it."""
    return Reading(solid, analyst.solve(solid, solid.fit(scale, spots)))


def with_modes(checked: CheckedPart, analyst: Analyst) -> CheckedPart:
    """The part with its buckling factors, its frequency and their shapes, if they are wanted."""
    model = checked.model
    assert model is not None
    if model.solid.space.case.output.modes is False:
        return checked
    found = analyst.survey(model.solid, model.fitted)
    return replace(
        checked,
        findings=replace(checked.findings, modes=found.figures),
        warnings=checked.warnings + found.warnings,
        model=replace(model, point=model.point | found.shapes),
    )


def shared(checked: CheckedPart | None, comm: parallel.Comm) -> CheckedPart:
    """Rank 0's part on every rank; only rank 0 keeps its mesh and shape. Collective."""
    bare = comm.bcast(checked and replace(checked, model=None, shape=None))
    return checked or bare


def check_part(
    case: Case,
    field: DesignField | None,
    comm: parallel.Comm,
    *,
    quick: bool = False,
    shape: Lattice | None = None,
) -> CheckedPart:
    """Cut out a design's part, and give its verdict. Collective.

    Args:
        case: The case that the design was made for.
        field: The design, on rank 0.
        comm: The ranks that take part.
        quick: Use one mesh only, which never finds a singularity, and seek no modes.
        shape: On rank 0, the part's own shape, to take in place of the field's level.

    Raises:
        PartError: On every rank, if the design has no load path or cannot be meshed.
    """
    analyst = Analyst(comm)

    def check() -> CheckedPart:
        assert field is not None
        carver = Carver(Space(case, field))
        solid = carver.from_layout() if shape is None else carver.from_shape(shape)
        if quick:
            return assess(solid, [read(solid, analyst, 1)])
        return with_modes(check_solid(solid, analyst), analyst)

    return shared(analyst.lead(check), comm)
