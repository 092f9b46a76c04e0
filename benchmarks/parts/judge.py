"""Judge an exported STL by a route of its own, from the problem's geometry and nothing of a run."""

import argparse
import time
from pathlib import Path

import numpy as np
import pyvista
import shapely

from benchmarks.parts import cad, stl
from benchmarks.parts.buckling import LEAST_FACTOR, buckling_factors
from benchmarks.parts.contact import solve_any
from benchmarks.parts.elasticity import Solution
from benchmarks.parts.plane import mesh_outline
from benchmarks.parts.problem import Bore, Problem
from benchmarks.parts.quadratic import UnsoundError, gmsh_model
from benchmarks.parts.service import left_by_cutter, swept, worn_face
from benchmarks.parts.spatial import solve_surface
from benchmarks.parts.surface import Surface
from benchmarks.parts.verdict import Peak, Verdict

ALLOWED = {2: 1.02, 3: 1.05}
"""The largest peak over the limit that passes, in 2D and 3D."""
ALLOWED_ON_JOINTS, _ON_BOLTS = {2: 1.03, 3: 1.1}, 1.05
"""The same on real bolts and pins, and the largest share of a bolt's strength."""
_IN_SERVICE, _LEFT_OVER = {2: 1.03, 3: 1.05}, 0.02
"""The same with a cone or a tolerance, and the share of a part that a cutter may leave."""
_WIDER = 1.6
_LEAST_COVER, _MOST_BEYOND = 0.95, 0.2
"""The share of a loaded face that must be there, and the cells by which a part may stick out."""
_MOST_INTRUSION = 0.02
"""The share of a bore's radius by which a part may reach into it."""


def judge(
    problem: Problem,
    part: Surface,
    space: Surface | None = None,
    fineness: float = 1.0,
    field: Path | None = None,
) -> Verdict:
    """Measure a part and list its faults. With `field`, save its stress there for ParaView."""
    started = time.process_time()
    bores = [place for place in problem.places if isinstance(place, Bore)]
    verdict = Verdict(
        volume=float(part.volumes.sum()),
        pieces=int((part.volumes > 0).sum()),
        watertight=part.is_watertight,
        crossings=part.crossings(),
        beyond=part.beyond(space) / problem.cell if space else None,
        bores=tuple(part.fit(problem, bore) for bore in bores),
    )
    faults = _shape_faults(verdict)
    if problem.cutter and space:
        verdict = verdict.but(left_over=(left := left_by_cutter(problem, part, space)))
        faults += ["cannot be milled"] * (left > _LEFT_OVER)
    try:
        solution = solved_part(problem, part, fineness)
        stated, problem = problem, swept(problem) if problem.cone else problem
        solution = solve_any(problem, solution.body) if problem.cone else solution
    except UnsoundError as error:
        faults.append(f"not analyzed, as {error}")
    else:
        peak, wider = _peak(problem, solution, 1.0), _peak(problem, solution, _WIDER)
        verdict = verdict.but(peak=peak, peak_wider=wider, unknowns=solution.body.points.size)
        if peak.ratio > _allowed(problem):
            faults.append("over the limit")
        if problem.bolts:
            verdict = verdict.but(bolt_use=float(solution.bolt_use.max()))
            faults += ["a bolt is overloaded"] * bool(solution.bolt_use.max() > _ON_BOLTS)
        if problem.dim == 2 and not problem.is_jointed:
            factors = buckling_factors(stated, solution.body)
            verdict = verdict.but(buckling=tuple(one if one < np.inf else None for one in factors))
            faults += ["buckles"] * (min(factors) < LEAST_FACTOR)
        loaded = [place for load in problem.loads for place in load.places]
        if min(map(solution.anchors.covered, loaded)) < _LEAST_COVER:
            faults.append("a loaded face is not whole")
        if field:
            _save(problem, solution, field)
    return verdict.but(faults=tuple(faults), seconds=time.process_time() - started)


def _shape_faults(verdict: Verdict) -> list[str]:
    found = {
        f"{verdict.pieces} pieces": verdict.pieces != 1,
        "not watertight": not verdict.watertight,
        "intersects itself": verdict.crossings > 0,
        "leaves the design space": (verdict.beyond or 0) > _MOST_BEYOND,
        "a bore is gone": any(bore.state == "gone" for bore in verdict.bores),
        "a bore is open": any(bore.state == "open" for bore in verdict.bores),
        "reaches into a bore": any(bore.intrusion > _MOST_INTRUSION for bore in verdict.bores),
    }
    return [fault for fault, holds in found.items() if holds]


def _allowed(problem: Problem) -> float:
    if problem.is_jointed:
        return ALLOWED_ON_JOINTS[problem.dim]
    return (_IN_SERVICE if problem.cone or problem.tolerance_depth else ALLOWED)[problem.dim]


def solved_part(problem: Problem, part: Surface, fineness: float = 1.0) -> Solution:
    """Under the loads as they are stated, and with the problem's tolerance taken off."""
    if problem.dim == 3:
        if not part.is_watertight:
            raise UnsoundError("it encloses no solid")
        return solve_surface(problem, part, fineness)
    face = stl.bottom(part.points, part.triangles)
    if not np.isclose(shapely.area(face) * problem.thickness, part.volumes.sum(), 1e-3, 0):
        raise UnsoundError("it is no plate from z = 0 to its thickness")
    face = worn_face(problem, face) if problem.tolerance_depth else face
    return solve_any(problem, mesh_outline(problem, face, fineness))


def _peak(problem: Problem, solution: Solution, wider: float) -> Peak:
    points, stress = solution.checked(wider)
    case, point = np.unravel_index(stress.argmax(), stress.shape)
    ratio = float(stress[case, point] / problem.limit)
    return Peak(ratio=ratio, location=points[point].tolist(), case=problem.cases[case])


def _save(problem: Problem, solution: Solution, path: Path) -> None:
    body = solution.body
    kind = (
        pyvista.CellType.QUADRATIC_TRIANGLE if body.dim == 2 else pyvista.CellType.QUADRATIC_TETRA
    )
    points = np.pad(body.points, ((0, 0), (0, 3 - body.dim)))
    grid = pyvista.UnstructuredGrid({kind: body.cells}, points)
    grid["stress_ratio"] = solution.stress.max(axis=0) / problem.limit
    grid["excluded"] = (solution.anchors.clearance() < 1).astype(np.uint8)
    grid.save(path)


def _of_step(problem: Problem, step: Path) -> Surface:
    """The solid that goes to CAD, in fine triangles."""
    with gmsh_model():
        cad.read(step)
        return cad.triangulated(0.6 * problem.cell, 1.0)


def main() -> None:
    """Print the verdict on one part. Exit with 3 if it has a fault."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.parts.judge", description=__doc__)
    add = parser.add_argument
    add("run", type=Path, help="the directory of a finished run, or an STL file")
    add("--problem", type=Path, help="by default the nearest problem.json in a folder above")
    add("--fineness", type=float, default=1.0, help="divides the sizes of cells; default 1")
    add("--field", type=Path, metavar="FILE.vtu", help="save the mesh and its stress")
    add("--save", type=Path, metavar="FILE.json", help="save the verdict")
    options = parser.parse_args()
    path = options.run / "part.stl" if options.run.is_dir() else options.run
    above = [folder / "problem.json" for folder in path.resolve().parents]
    described = options.problem or next((one for one in above if one.exists()), above[0])
    for needed in (path, described):
        if not needed.is_file():
            parser.error(f"there is no file {needed}")
    space = described.with_name("space.stl")
    problem, step = Problem.read(described), path.with_suffix(".step")
    verdict = judge(
        problem,
        _of_step(problem, step) if problem.bolts and step.exists() else Surface(*stl.read(path)),
        Surface(*stl.read(space)) if space.exists() else None,
        options.fineness,
        options.field,
    )
    if options.save:
        verdict.save(options.save)
    print(verdict.model_dump_json(indent=1))
    raise SystemExit(3 if verdict.faults else 0)


if __name__ == "__main__":
    main()
