"""Find a solid's lowest modes of every kind, whether or not the case limits them."""

from dataclasses import dataclass, field, replace

from app.arrays import Floats
from app.case.model import Case
from app.errors import SolverError
from app.fem.analysis.solid import Analysis
from app.fem.analysis.unlocked import on_corners
from app.fem.limit_entry import LimitEntry, worst_by_name
from app.fem.modes.figures import ModeFigures
from app.fem.modes.kinds import BUCKLING, PLATE_BUCKLING, PLATE_VIBRATION, VIBRATION, Kind
from app.fem.modes.solid import largest_motion, lowest_mode
from app.limits import global_limits
from app.mesh.domain import Domain

SOLVES = 60
"""Roughly what one search takes, which decides whether a factor pays."""

type _Lowest = tuple[float | None, str | None]
"""A figure, and the load case that has it."""
_NONE: _Lowest = (None, None)


@dataclass(frozen=True)
class Survey:
    """What the searches found."""

    figures: ModeFigures = field(default_factory=ModeFigures)
    shapes: dict[str, Floats] = field(default_factory=dict)
    """The lowest modes by their field's name, each with a largest motion of 1."""
    warnings: list[str] = field(default_factory=list)
    limits: list[LimitEntry] = field(default_factory=list)
    """The entries of the case's global limits."""


def survey(analysis: Analysis, case: Case, *, figures: bool = True) -> Survey:
    """Measure the case's global limits, and with `figures` seek the lowest mode of every kind.

    The analysis must have kept its solver. A search that fails leaves a warning. Collective.
    """
    structure = analysis.structure
    limits = global_limits(case, structure.domain.dim)
    entries = worst_by_name(one.on_solid(analysis, to_step=False).entry for one in limits)
    if not figures:
        return Survey(limits=entries)
    shapes, warnings = dict[str, Floats](), list[str]()

    def lowest(*kinds: Kind) -> _Lowest:
        try:
            found = [mode for kind in kinds if (mode := lowest_mode(analysis, kind))]
        except SolverError as error:
            warnings.append(f"The {kinds[0].field.replace('_', ' ')} is not known. {error}")
            return _NONE
        if not found:
            return _NONE
        mode = max(found, key=lambda one: one.eigenvalue)
        shapes[kinds[0].field] = mode.motion / largest_motion(analysis, mode.motion)[0]
        return kinds[0].figure(mode.eigenvalue), structure.names[mode.load_case]

    plate = structure.materials.plane_stress and not case.mesh.held_flat
    within, across = lowest(BUCKLING), lowest(*[PLATE_BUCKLING] * plate)
    vibrations = [VIBRATION, *[PLATE_VIBRATION] * (plate and case.may_leave_plane)]
    frequency = lowest(*vibrations * case.has_density)[0]
    cautions = _cautions(case, within, across) if case.output.physical else []
    return Survey(
        ModeFigures(*within, *across, frequency, cautions), shapes, warnings + cautions, entries
    )


def _cautions(case: Case, within: _Lowest, across: _Lowest) -> list[str]:
    """Sentences on the buckling that no limit counts."""
    limit, cautions = case.problem and case.problem.buckling_factor, []

    def load(name: str | None) -> str:
        return f'the load of case "{name}"' if len(case.load_cases) > 1 else "its load"

    if not limit and within[0] and within[0] < 1:
        cautions.append(
            f"It buckles at {within[0]:.3g} times {load(within[1])}. "
            "To prevent that, set problem.buckling_factor, for example to 1.5."
        )
    if across[0] and across[0] < (limit or 1) and not (limit and case.may_leave_plane):
        cautions.append(
            f"Unless something holds it flat, it buckles out of its plane at {across[0]:.3g} times "
            f"{load(across[1])}. To prevent that, give mesh.thickness and problem.buckling_factor."
        )
    return cautions


def survey_solves(case: Case, dim: int) -> int:
    """Roughly the solves that `survey_solid` takes: none unless there is a limit or a wish."""
    return SOLVES * len(case.load_cases) * bool(case.output.modes or global_limits(case, dim))


def survey_solid(finer: Analysis, case: Case, domain: Domain) -> Survey:
    """Search an analysis that has `survey_solves` left, with shapes on `domain`. Collective."""
    if not survey_solves(case, domain.dim):
        return Survey()
    found = survey(finer, case, figures=case.output.modes is not False)
    shapes = {
        name: on_corners(shape, finer.structure.domain, domain)
        for name, shape in found.shapes.items()
    }
    return replace(found, shapes=shapes)
