"""A checked part's figures beside the limits of its case."""

from dataclasses import replace

from app.case.model import Case
from app.fem.limit_entry import LimitEntry, limit_entry
from app.fem.measures import CELL_TOLERANCE
from app.part.findings import Findings


def part_limits(case: Case, found: Findings, bodies: int) -> list[LimitEntry]:
    """Every limit but the design rules. `bodies` is the count of the design space's own pieces."""
    entries, problem = [], case.problem
    if (ratio := found.stress_ratio) is not None and (limit := found.stress_limit) is not None:
        entries.append(
            LimitEntry("part_stress", ratio * limit, limit, found.verified, found.location)
        )
    for index, entry in enumerate(found.displacement_limits):
        entries.append(replace(entry, name=f"part_displacement_limit[{index}]"))
    entries += [replace(entry, name=f"part_{entry.name}") for entry in found.global_limits]
    if problem and problem.minimize == "compliance" and problem.volume_fraction:
        allowed = problem.volume_fraction
        entries.append(
            limit_entry("volume_fraction", found.volume_fraction, allowed, CELL_TOLERANCE)
        )
    if case.design.one_piece:
        entries.append(limit_entry("part_pieces", found.pieces, bodies, 0.0))
    if found.bores:
        opened = [bore.center for bore in found.bores if bore.state == "open"]
        entries.append(
            limit_entry("part_open_bores", len(opened), 0, 0.0, next(iter(opened), None))
        )
    return entries
