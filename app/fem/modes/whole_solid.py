"""The modes and the global limits of the full solid, for `analyze`."""

from dataclasses import replace

from app.arrays import Floats
from app.fem.analysis import Analysis
from app.fem.global_limits import global_limits
from app.fem.limit_entry import LimitEntry
from app.fem.modes.figures import ModeFigures
from app.fem.modes.survey import SOLVES, Survey, survey
from app.fem.unlocked import unlocked
from app.mesh.domain import Domain


def survey_solid(analysis: Analysis) -> tuple[Survey, list[LimitEntry]]:
    """Seek them if the case has such a limit or asks for them, on cells that do not lock.

    The shapes are on the analysis's own nodes. Collective.
    """
    domain, case = analysis.structure.domain, analysis.structure.case
    found, limits = Survey(ModeFigures(), {}, []), global_limits(case)
    if not (case.output.modes or limits):
        return found, []
    finer = unlocked(analysis, SOLVES * len(case.load_cases))[0]
    assert finer.solver is not None
    try:
        entries = [one.on_solid(finer, to_step=False).entry for one in limits]
        found = found if case.output.modes is False else survey(finer)
    finally:
        finer.solver.destroy()
    shapes = {
        name: _on_corners(shape, finer.structure.domain, domain)
        for name, shape in found.shapes.items()
    }
    return replace(found, shapes=shapes), entries


def _on_corners(values: Floats, finer: Domain, domain: Domain) -> Floats:
    """A mesh that was raised to second order has its former nodes first."""
    if finer is domain:
        return values
    whole = finer.gather_nodes(values)
    return domain.scatter_nodes(None if whole is None else whole[: domain.index_map.size_global])
