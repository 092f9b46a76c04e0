"""Cut the part out of a design, and analyze it on meshes that fit it."""

from dataclasses import replace
from functools import cached_property

from app import parallel
from app.arrays import Floats
from app.case.model import Case
from app.geometry.spline_field import SplineField
from app.limits import global_limits
from app.part.check.assess import assess
from app.part.check.evaluation import StressEvaluation
from app.part.check.result import CheckedPart
from app.part.check.solver import PartSolver
from app.part.meshing.extractor import SolidExtractor
from app.part.meshing.grading import Gradable, Grading
from app.part.meshing.part_mesh import PartMesh, Solid
from app.part.space.design_space import DesignSpace
from app.part.space.field import DesignField

_UNSETTLED = {2: 1.02, 3: 1.03}
"""The rise of the peak that calls for a third mesh, which costs little in 2D. What the finer mesh
still misses can be 1.5 times that rise, since a thin wall keeps the coarser one fine too."""
_UNSETTLED_GRADED = 1.15
"""The same after a graded mesh, whose cells at a peak are several times smaller."""


class Check:
    """The meshes for the verdict on a solid's stress, each made when it is first needed. Serial.

    Its members raise `PartError` if the solid cannot be meshed or solved.
    """

    def __init__(self, solid: Solid, solver: PartSolver) -> None:
        self._solid, self._solver = solid, solver

    @cached_property
    def mesh(self) -> PartMesh:
        """The second. If the solid is gradable, its cells follow the stress on the first."""
        return self._fit()

    def verdict(self, fine: StressEvaluation | None = None) -> CheckedPart:
        """That of two meshes, of which the second may have been solved.

        If the peak is still rising, a third mesh that is finer around it tells whether it is
        singular.
        """
        readings = [self._coarse, fine := fine or self._read(self.mesh)]
        graded = isinstance(self._solid, Gradable)
        unsettled = _UNSETTLED_GRADED if graded else _UNSETTLED[self._solid.space.dim]
        if fine.rise_from(self._coarse) > unsettled or fine.peaks_at_corner:
            # A graded mesh has resolved the other hot spots already.
            spots = fine.around_peak if graded else fine.rising_spots(self._coarse)
            readings.append(self._read(self._fit(spots)))
        return assess(self._solid, readings)

    @cached_property
    def _coarse(self) -> StressEvaluation:
        return self._read(self._solid.fit(2))

    def _fit(self, spots: Floats | None = None) -> PartMesh:
        if not isinstance(solid := self._solid, Gradable):
            return solid.fit(1, spots)
        coarse = self._coarse
        grading = Grading.of(coarse.solution.fitted, coarse.all_scores, coarse.counted)
        return solid.fit_graded(grading, spots)

    def _read(self, fitted: PartMesh) -> StressEvaluation:
        return StressEvaluation(self._solid, self._solver.solve(self._solid, fitted))


def with_modes(checked: CheckedPart, solver: PartSolver, *, figures: bool = True) -> CheckedPart:
    """The part with its global limits, and if `figures` are wanted with its lowest modes."""
    model = checked.model
    assert model is not None
    space = model.solid.space
    figures &= space.case.output.modes is not False
    if not (figures or global_limits(space.case, space.dim)):
        return checked
    found = solver.survey(model.solid, model.fitted, figures=figures)
    return replace(
        checked,
        findings=replace(checked.findings, modes=found.figures, global_limits=found.limits),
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
        return with_modes(Check(solid, solver).verdict(), solver)

    return shared(solver.lead(check), comm)
