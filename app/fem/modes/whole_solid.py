"""The modes and the global limits of the full solid, for `analyze`."""

from dataclasses import replace

from app.arrays import Floats
from app.case.model import Case
from app.fem.analysis import Analysis
from app.fem.global_limits import global_limits
from app.fem.modes.survey import SOLVES, Survey, survey
from app.mesh.domain import Domain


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


def on_corners(values: Floats, finer: Domain, domain: Domain) -> Floats:
    """A mesh that was raised to second order has its former nodes first."""
    if finer is domain:
        return values
    whole = finer.gather_nodes(values)
    return domain.scatter_nodes(None if whole is None else whole[: domain.index_map.size_global])
