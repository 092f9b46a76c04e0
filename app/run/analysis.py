"""Analyze the full solid."""

import numpy as np

from app.case.model import Case
from app.fem.analysis import analyze
from app.fem.measures import Solved, per_load_case
from app.fem.modes.whole_solid import survey_solid
from app.fem.surface import surface_stress
from app.mesh.build import make_domain
from app.mesh.domain import Domain
from app.run.outcome import Outcome
from app.runtime.parallel import Comm


def analyze_solid(case: Case, comm: Comm, domain: Domain | None = None) -> tuple[Domain, Outcome]:
    """Solve with the mesh's own elements, and judge by the stress at the surface. Collective."""
    domain = domain or make_domain(case, comm, order=case.mesh.order, assembled=True)
    analysis = analyze(domain, case)
    structure = analysis.structure
    stress = [
        structure.allowable.equivalent(one, row)[0] for row, one in enumerate(analysis.cell_stress)
    ]
    solved = Solved(
        structure,
        np.ones(len(domain.cell_ids)),
        analysis.displacement,
        np.array(stress),
        analysis.compliance,
        analysis.resultant,
    )
    fields = solved.fields()
    tensors = np.pad(analysis.node_stress, ((0, 0), (0, 0), (0, 6 - 2 * domain.dim)))
    fields.point.update(per_load_case("stress_tensor", structure.names, tensors))

    surface = surface_stress(analysis)
    modes, limits = survey_solid(analysis)
    fields.point.update(modes.shapes)
    return domain, Outcome(
        figures=surface.within(solved.figures(case.problem)),
        fields=fields,
        status="analyzed",
        limits=surface.limits + limits,
        warnings=solved.warnings(with_yield=False) + surface.warnings + modes.warnings,
        solves=len(structure.names),
        modes=modes.figures,
    )
