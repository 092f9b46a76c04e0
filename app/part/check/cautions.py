"""The warnings that go with a checked part."""

import numpy as np

from app.fem.analysis.measures import motion_warnings, yield_warning
from app.part.check.evaluation import StressEvaluation
from app.part.findings import Findings
from app.part.meshing.part_mesh import Solid
from app.text import point


def part_warnings(solid: Solid, last: StressEvaluation, found: Findings) -> list[str]:
    """What is doubtful about a part, by its finest mesh."""
    warnings = list(dict.fromkeys(solid.notes))
    case, solution, size = (
        solid.space.case,
        last.solution,
        float(np.ptp(solid.space.points, axis=0).max()),
    )
    stress = solution.stress.max(axis=0) * last.counted
    node = int(np.argmax(stress / solution.strength))
    warnings += yield_warning(case, stress[node], solution.strength[node], last.points[node], size)
    warnings += motion_warnings(case, found.max_displacement, size)
    if found.singular:
        peaks = ", ".join(f"{mesh.max_stress:.4g}" for mesh in found.meshes)
        warnings.append(
            f"The part's stress is singular at {point(found.location)}: its peak keeps "
            f"rising as the mesh is refined ({peaks}). Round that corner."
        )
    if islands := found.islands:
        largest = max(islands, key=lambda island: island.volume)
        share = sum(island.volume for island in islands) / found.volume
        count = (
            "1 island that carries" if len(islands) == 1 else f"{len(islands)} islands that carry"
        )
        warnings.append(
            f"Dropped {count} no load to a support, {share:.2%} of the part's volume; "
            f"the largest is at {point(largest.location)}."
        )
    target = solid.space.field.volume
    if target and abs(change := solution.fitted.volumes.sum() / target - 1) > 0.02:
        warnings.append(
            f"The part's volume differs from the design's by {change:+.1%}, because the design "
            "has gray or barely connected members."
        )
    for bore in found.bores:
        # The center comes from a fit, which is far less exact than round-off.
        hole = f"The hole of {bore.name} at {point(bore.center, scale=1e5 * bore.diameter)}"
        if bore.state == "gone" and bore.optional:
            warnings.append(f"{hole} is optional and not needed, so the part does without it.")
        elif bore.state == "gone":
            warnings.append(
                f"{hole} is missing. The strategy auto keeps it, and so does a solid [[keep]] "
                "around it. If the part may do without it, set optional = true on its support."
            )
        elif bore.state == "open":
            warnings.append(f"{hole} is open on one side, so nothing can be fastened in it.")
    supports = solid.space.of_kind("support")
    bolts = [bore for bore in found.bores if bore.name in supports]
    only_bolts = {bore.name for bore in bolts} == set(supports)
    if only_bolts and sum(bore.state != "gone" for bore in bolts) == 1 < len(bolts):
        warnings.append(
            "The part hangs on one bolt. A support keeps its hole from turning, which a real bolt "
            "does by friction alone."
        )
    for name in supports:
        place = last.solution.transfer.places[name]
        if place.is_empty or place.moved:
            effect = "holds its nearest point instead" if place.moved else "is not used"
            warnings.append(f"The part does not reach {name}, which {effect}.")
    return warnings
