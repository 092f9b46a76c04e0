"""Find a solid's lowest modes of every kind, whether or not the case limits them."""

from collections.abc import Callable
from dataclasses import dataclass

from app.arrays import Floats
from app.case.model import Case
from app.errors import SolverError
from app.fem.analysis import Analysis
from app.fem.modes.figures import ModeFigures
from app.fem.modes.kinds import BUCKLING, VIBRATION, Kind
from app.fem.modes.plate import is_plate, plate_modes
from app.fem.modes.solid import Mode, SolidModes, largest_motion

SOLVES = 60
"""Roughly what one search takes, which decides whether a factor pays."""
OUT_OF_PLANE = "out_of_plane_buckling_mode"

type _Lowest = tuple[float | None, str | None]
"""A figure, and the load case that has it."""
_NONE: _Lowest = (None, None)


@dataclass(frozen=True)
class Survey:
    """What the searches found."""

    figures: ModeFigures
    shapes: dict[str, Floats]
    """The lowest modes by their field's name, each with a largest motion of 1."""
    warnings: list[str]


def survey(analysis: Analysis) -> Survey:
    """Search an analysis that kept its solver. A search that fails leaves a warning. Collective."""
    structure, case = analysis.structure, analysis.structure.case
    shapes, warnings = dict[str, Floats](), list[str]()

    def lowest(kind: Kind, name: str, search: Callable[[], list[Mode]]) -> _Lowest:
        try:
            found = search()
        except SolverError as error:
            warnings.append(f"The {name.replace('_', ' ')} is not known. {error}")
            return _NONE
        if not found:
            return _NONE
        shapes[name] = found[0].shape / largest_motion(analysis, found[0].shape)[0]
        return kind.figure(found[0].eigenvalue), structure.names[found[0].load_case]

    within = lowest(BUCKLING, BUCKLING.field, lambda: SolidModes(analysis, BUCKLING).found)
    across = vibration = _NONE
    if is_plate(structure):
        across = lowest(BUCKLING, OUT_OF_PLANE, lambda: plate_modes(analysis))
    if case.has_density:
        vibration = lowest(
            VIBRATION, VIBRATION.field, lambda: SolidModes(analysis, VIBRATION).found
        )
    cautions = _cautions(case, within, across) if case.output.physical else []
    return Survey(
        ModeFigures(*within, *across, vibration[0], cautions), shapes, warnings + cautions
    )


def _cautions(case: Case, within: _Lowest, across: _Lowest) -> list[str]:
    limit, cautions = case.problem and case.problem.buckling_factor, []

    def load(name: str | None) -> str:
        return f'the load of case "{name}"' if len(case.load_cases) > 1 else "its load"

    if not limit and within[0] and within[0] < 1:
        cautions.append(
            f"It buckles at {within[0]:.3g} times {load(within[1])}. "
            "To prevent that, set problem.buckling_factor, for example to 1.5."
        )
    if across[0] and across[0] < (limit or 1):
        cautions.append(
            f"Unless something holds it flat, it buckles out of its plane at {across[0]:.3g} times "
            f"{load(across[1])}. Raise mesh.thickness, or design it in 3D with "
            "problem.buckling_factor."
        )
    return cautions
