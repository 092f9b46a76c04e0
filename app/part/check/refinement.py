"""Cut the part out of a design, and analyze it on meshes that fit it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from app import parallel
from app.arrays import Floats
from app.case.model import Case
from app.geometry.spline_field import SplineField
from app.limits import global_limits
from app.part.check.assess import assess
from app.part.check.evaluation import StressEvaluation
from app.part.check.result import CheckedPart
from app.part.check.solver import PartSolver
from app.part.check.touchiness import with_touchiness
from app.part.meshing.extractor import SolidExtractor
from app.part.meshing.grading import Gradable
from app.part.meshing.part_mesh import PartMesh, Solid
from app.part.space.design_space import DesignSpace
from app.part.space.field import DesignField
from app.runtime.messages import Activity

_UNSETTLED = {2: 1.02, 3: 1.03}
"""The rise of the peak that calls for a third mesh, which costs little in 2D. What the finer mesh
still misses can be 1.5 times that rise, since a thin wall keeps the coarser one fine too."""
_UNSETTLED_GRADED = 1.15
"""The same after a graded mesh, whose cells at a peak are several times smaller."""
_NEAR = 0.9
"""From this ratio to a limit on the first mesh, modes are sought on the finest."""


class Check:
    """The meshes for the verdict on a solid, each made when it is first needed. Serial.

    With `more_solves`, the solver keeps the finest for so many. Its members raise `PartError` if
    the solid cannot be meshed or solved.
    """

    def __init__(self, solid: Solid, solver: PartSolver, more_solves: int = 0) -> None:
        self._solid, self._solver, self._more_solves = solid, solver, more_solves

    @cached_property
    @Activity("checking the part")
    def readings(self) -> list[StressEvaluation]:
        """The solutions on two meshes. In 3D, the second's cells follow the stress on the first.

        If the peak is still rising, a third mesh that is finer around it tells whether it is
        singular.
        """
        coarse, graded = self._coarse, isinstance(self._solid, Gradable)
        unsettled = _UNSETTLED_GRADED if graded else _UNSETTLED[self._solid.space.dim]
        readings = [coarse, fine := self._read(self._fit(), self._more_solves)]
        if fine.rise_from(coarse) > unsettled or fine.peaks_at_corner:
            # A graded mesh has resolved the other hot spots already.
            spots = fine.around_peak if graded else fine.rising_spots(coarse)
            readings.append(self._read(self._fit(spots), self._more_solves))
        return readings

    def verdict(self) -> CheckedPart:
        """What those say, but for the limits on the part as a whole."""
        return assess(self._solid, self.readings)

    @Activity("seeking the modes of the part")
    def with_modes(self, checked: CheckedPart, *, figures: bool = True) -> CheckedPart:
        """The verdict with those limits, and if `figures` are wanted with the lowest modes.

        Modes hardly depend on the mesh, so in 3D the first one serves unless a limit is near.
        """
        solid, model, first = self._solid, checked.model, self._coarse.solution.fitted
        assert model is not None
        figures &= solid.space.case.output.modes is not False
        if not (figures or global_limits(solid.space.case, solid.space.dim)):
            return checked
        mesh = first if solid.space.dim == 3 else model.fitted
        found = self._solver.survey(solid, mesh, figures=figures)
        if mesh is first and any(one.ratio > _NEAR for one in found.limits):
            found = self._solver.survey(solid, mesh := model.fitted, figures=figures)
        shapes = found.shapes
        if mesh is first and shapes:
            carry = first.interpolation(model.fitted.mesh.points)
            shapes = {name: _unit_peak(carry @ shape) for name, shape in shapes.items()}
        return replace(
            checked,
            findings=replace(checked.findings, modes=found.figures, global_limits=found.limits),
            warnings=checked.warnings + found.warnings,
            model=replace(model, point=model.point | shapes),
        )

    @cached_property
    def _coarse(self) -> StressEvaluation:
        return self._read(self._solid.fit(2), 0)

    def _fit(self, spots: Floats | None = None) -> PartMesh:
        if not isinstance(solid := self._solid, Gradable):
            return solid.fit(1, spots)
        return solid.fit_graded(self._coarse.grading, spots)

    def _read(self, fitted: PartMesh, more_solves: int) -> StressEvaluation:
        solid, solver = self._solid, self._solver
        # A notch is tighter as it is drawn than with the tolerance taken off.
        drawn = (
            solver.solve(solid, fitted, depth=0.0) if solid.space.case.design.tolerance else None
        )
        solution = solver.solve(solid, fitted, more_solves=more_solves)
        return StressEvaluation(solid, solution.or_worse(drawn) if drawn else solution)


def _unit_peak(shape: Floats) -> Floats:
    return shape / np.linalg.norm(shape, axis=1).max()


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
    shape: SplineField | None = None,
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
    solver = PartSolver(comm)

    def check() -> CheckedPart:
        assert field is not None
        extractor = SolidExtractor(DesignSpace(case, field))
        solid = extractor.from_layout() if shape is None else extractor.from_shape(shape)
        if quick:
            return assess(solid, [StressEvaluation(solid, solver.solve(solid, solid.fit(1)))])
        whole = Check(solid, solver)
        return with_touchiness(whole.with_modes(whole.verdict()), solver)

    return shared(solver.lead(check), comm)
