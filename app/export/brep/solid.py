"""Write a 3D part as a STEP solid, read it back, and check it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from app.case.units import MILLIMETERS
from app.design.rules import design_rules
from app.errors import PartError
from app.export.brep.boundary import Draft
from app.export.brep.check import solve_pocketed, solve_solid
from app.export.brep.geometry import Boundary, Pocket
from app.export.brep.grazes import grazed
from app.export.brep.kernel import Kernel
from app.export.brep.pockets import pockets_of
from app.export.brep.subdivided import SubdividedSurface
from app.export.brep.surfaces.creases import Creases
from app.export.brep.surfaces.forms import contour_of
from app.export.brep.surfaces.walls import wall_forms
from app.export.formats.unit import length_unit
from app.geometry.filling.tetrahedra import FREE
from app.part.check.result import CheckedPart
from app.part.findings import Findings
from app.part.meshing.spatial.body import Body, ShapeBody
from app.runtime.messages import Activity, log
from app.shape.levelset.grid import LevelSetGrid
from app.shape.levelset.terraces import CORNER, terraces_of
from app.text import point

TOLERANCES = (3e-3, 7e-4)
"""How far a patch may be from the part, in lattice steps: at first, and when the fit is refined."""
_SCALES = (1.3, 1.0, 0.75)
"""The sizes of the surface meshes to try, each of which divides the part into other faces."""
_FEW_FACETS = 20
"""So many triangular faces can be the fault of one mesh. More are that of a ragged part."""
_GROWTH, _MOST_GROWTH, _SPARE = 3.0, 0.45, 0.02
"""Flat floors: the lattice steps that walls grow for an excess of 1, the most in all, and what is
added to that excess. Bolts and obstacles have more room than that most."""
_STRESS_AGREEMENT, _VOLUME_AGREEMENT = 0.03, 0.01


@dataclass(frozen=True, kw_only=True)
class StepFindings:
    """The solid as OpenCASCADE reads it from the file: the summary's `part.step`."""

    verified: bool
    """Whether the part is verified, and this solid's stress is within the limit too."""
    unit: str
    faces: int
    surfaces: dict[str, int]
    """The count of faces of each kind."""
    facets: int
    """The faces that are single triangles, where the part is too ragged for a patch."""
    tolerance: float
    """The widest gap between an edge or vertex and its faces."""
    kink: float
    """The largest angle between two patches, in degrees."""
    volume: float
    mass: float | None
    max_stress: float
    stress_ratio: float | None
    location: list[float]
    floor_radius: float | None = None
    """With flat floors, the radius that the check has between those and the walls."""
    refined: bool = False
    """Whether the first fit was off in its stress, and a closer one was taken."""
    seconds: float


@Activity("making the STEP solid")
def write_solid(path: Path, checked: CheckedPart) -> StepFindings:
    """Write the file, and add to `checked.warnings` what there is to say of it. Serial.

    Raises:
        PartError: If no valid solid can be made, or none that holds where the part does.
    """
    assert checked.model is not None
    body = checked.model.solid
    log.info("Making the part's STEP solid; output.step = false skips this.")
    try:
        with Kernel(MILLIMETERS[length_unit(body.space)]) as kernel:
            milled = isinstance(body, ShapeBody) and body.space.case.design.flat
            found = (_PocketWriter if milled else _Writer)(kernel, checked, path).write()
    except PartError:
        raise
    except Exception as error:
        # A degenerate face can upset any step of the fit, and the run's other files are sound.
        raise PartError(f"The solid could not be fitted or solved: {error!r}.") from error
    if checked.findings.verified and (over := (found.stress_ratio or 0) - 1) > _STRESS_AGREEMENT:
        raise PartError(
            f"The closest solid is {over:.1%} over the stress limit at {point(found.location)}, "
            "where the part itself holds. Use part.stl, or try another part.mesh_size."
        )
    checked.warnings.extend(_warnings(found, checked.findings))
    return found


class _Writer:
    def __init__(self, kernel: Kernel, checked: CheckedPart, path: Path) -> None:
        assert checked.model is not None and isinstance(checked.model.solid, Body)
        self._started, self._kernel, self._path = time.monotonic(), kernel, path
        self._model, self._part, body = checked.model, checked.findings, checked.model.solid
        space, surface = body.space, body.surface
        self._step, self._unit = float(surface.level.spacing.min()), length_unit(space)
        walls, labels, forms = wall_forms(space, surface.walls, kernel)
        self._creases = Creases(space, walls, labels, forms, self._step * TOLERANCES[1])
        self._forms = [*forms, contour_of(surface.level, surface.threshold)]
        self._body = self._fitted_to(body).within(walls)
        # The form of each patch of the walls, and last that of the free surface.
        self._labels = np.append(labels[np.unique(walls.patches, return_index=True)[1]], len(forms))

    def write(self) -> StepFindings:
        faults: list[PartError] = []
        solids = self._solids(faults)
        if (best := next(solids, None)) is None:
            raise faults[0]
        if not _is_off(best, self._part):
            return best
        kept, peak = self._path.read_bytes(), self._part.max_stress
        try:
            for found in solids:
                if not _is_off(found, self._part):
                    return found
                if found.floor_radius or abs(found.max_stress - peak) < abs(best.max_stress - peak):
                    best, kept = found, self._path.read_bytes()
        except Exception as error:
            # One solid is valid, and a warning says how far off it is.
            log.info(f"Another fit of the solid failed: {error!r}.")
        self._path.write_bytes(kept)
        return replace(best, seconds=time.monotonic() - self._started)

    def _fitted_to(self, part: Body) -> Body:
        return part

    def _solids(self, faults: list[PartError]) -> Iterator[StepFindings]:
        """Write each in turn: the first valid one, its closer fit, and those of other meshes."""
        first = True
        for draft, boundary in self._drafts(faults):
            try:
                yield self._written(boundary)
                if first:
                    first = False
                    yield replace(self._written(draft.boundary(TOLERANCES[1])), refined=True)
            except PartError as error:
                faults.append(error)

    def _drafts(self, faults: list[PartError]) -> Iterator[tuple[Draft, Boundary]]:
        """One for each surface mesh that gives a boundary. The others add to `faults`.

        One with a few triangular faces waits, since the next mesh may need none.
        """
        body, waiting = self._body, list[tuple[Draft, Boundary]]()
        for scale in _SCALES:
            try:
                shell = body.shell(scale)
                specks = grazed(body.space, body.surface, shell)
                labels = self._labels[np.where(specks, FREE, shell.patches)]
                mesh = SubdividedSurface.of(shell.points, shell.facets, labels, self._forms)
                draft = Draft(mesh, self._creases, self._step)
                boundary = draft.boundary(TOLERANCES[0])
            except PartError as error:
                faults.append(error)
                continue
            if boundary.facets and (waiting or boundary.facets <= _FEW_FACETS):
                waiting.append((draft, boundary))
            else:
                yield draft, boundary
        yield from sorted(waiting, key=lambda one: one[1].facets)

    def _written(self, boundary: Boundary, pockets: Sequence[Pocket] = ()) -> StepFindings:
        kernel, path, pieces = self._kernel, self._path, self._part.pieces
        kernel.ask("write", "build the solid", boundary, path, pockets, pieces)
        volume, surfaces, gap = kernel.ask("read_back", "accept the solid", path, pieces)
        found = self._solved(volume)
        return StepFindings(
            verified=self._part.verified and found.verified,
            unit=self._unit,
            faces=sum(surfaces.values()),
            surfaces=surfaces,
            facets=boundary.facets,
            tolerance=gap,
            kink=boundary.kink,
            volume=found.volume,
            mass=found.mass,
            max_stress=found.max_stress,
            stress_ratio=found.stress_ratio,
            location=found.location,
            seconds=time.monotonic() - self._started,
        )

    def _solved(self, volume: float) -> Findings:
        return solve_solid(self._kernel, self._model, volume, self._step)


class _PocketWriter(_Writer):
    """Fits the faces of the whole design space, and cuts the part's pockets out of that."""

    def _fitted_to(self, part: Body) -> Body:
        space, self._shape = part.space, part.surface.level
        grid = LevelSetGrid.around(space, self._step)
        self._terraces = terraces_of(space, grid, design_rules(space.case.design, space.dim))
        return part.of_shape(grid.shape(np.full(grid.size, self._step)))

    def _solids(self, faults: list[PartError]) -> Iterator[StepFindings]:
        """Sharp outer edges have a little more stress than round ones, so the walls may grow."""
        assert self._terraces is not None
        for _, blank in self._drafts(faults):
            growth = 0.0
            while growth < _MOST_GROWTH:
                try:
                    found = self._written(blank, pockets_of(self._terraces, self._shape, growth))
                except PartError as error:
                    faults.append(error)
                    growth += _MOST_GROWTH / 3
                    continue
                yield replace(found, floor_radius=CORNER * self._step, refined=growth > 0)
                growth += _GROWTH * max((found.stress_ratio or 0) - 1 + _SPARE, _SPARE)
            return

    def _solved(self, volume: float) -> Findings:
        return solve_pocketed(self._path, self._model, volume, CORNER * self._step)


def _is_off(solid: StepFindings, part: Findings) -> bool:
    """Whether the solid alone is over the limit, or its peak is far from the part's."""
    far = abs(solid.max_stress - part.max_stress) > _STRESS_AGREEMENT * part.max_stress
    return (far and not (part.singular or solid.floor_radius)) or solid.verified != part.verified


def _warnings(solid: StepFindings, part: Findings) -> list[str]:
    warnings = []
    if solid.facets:
        warnings.append(
            f"part.step has {solid.facets:,} small triangular faces, where the part's surface is "
            "too ragged or too sharp for smooth patches."
        )
    if _is_off(solid, part):
        over = (solid.stress_ratio or 0) - 1
        warnings.append(
            f"The peak stress of part.step, at {point(solid.location)}, differs from the part's by "
            f"{solid.max_stress / part.max_stress - 1:+.2%}"
            + (f", which puts it {over:.2%} over the limit." if over > 0 and part.verified else ".")
        )
    change = solid.volume / part.volume - 1
    if solid.floor_radius:
        warnings.append(
            f"The edges of part.step are sharp, for CAM, and its volume is {change:+.1%} from the "
            "part's. Mill those between floors and walls to a radius of "
            f"{solid.floor_radius:.2g} {solid.unit} or more, as they were checked."
        )
    elif abs(change) > _VOLUME_AGREEMENT:
        warnings.append(f"The volume of part.step differs from the part's by {change:+.1%}.")
    return warnings
