"""Measure the limits on the part as a whole only in the rounds in which they may matter.

A search for modes costs as much as a round. So each limit's ratio is taken to grow with the moves
since it was last measured, and it is measured again once that could have brought it near 1.
That is only a guess, so a part that is about to be kept is measured in full.
"""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.fem.limit_entry import LimitEntry
from app.limits import global_limits
from app.optimize.auto_settings import RoundSettings
from app.part.check.solver import PartSolver
from app.part.space.design_space import DesignSpace
from app.shape.progress import Attempt


@dataclass(frozen=True)
class Measured:
    """The limits that one round has measured."""

    entries: dict[str, LimitEntry]
    """By the names of their limits."""
    ratios: Floats
    """Those of the limits that are near, in the order of `PartSolver.global_gradients`."""


def measure_due(
    space: DesignSpace,
    solver: PartSolver,
    attempt: Attempt,
    settings: RoundSettings,
    complete: Measured | None = None,
) -> Measured:
    """Measure on the solver's latest mesh, and note in the attempt what was found.

    To `complete` what this round has measured, every other limit is measured too.
    """
    near, known = settings.near_ratio, complete or Measured({}, np.zeros(0))
    entries, ratios = dict(known.entries), [known.ratios]
    for name in (one.name for one in global_limits(space.case, space.dim)):
        last, moved = attempt.sensed.get(name, (0.0, np.inf))
        far = moved < np.inf and last * np.exp(settings.ratio_growth * moved) < near
        if name in entries or (far and not complete):
            continue
        if last < near:
            entry = solver.measure(name, to_step=False)[0]
        if last >= near or entry.ratio >= near:
            entry, own = solver.measure(name, to_step=True)
            ratios.append(own)
            if entry.value is None and entry.met:  # That search leaves out the modes that are far.
                entry = solver.measure(name, to_step=False)[0]
        entries[name] = entry
        attempt.sensed[name] = (min(entry.ratio, 1.0) or settings.far_ratio, 0.0)
    return Measured(entries, np.concatenate(ratios))


def note_step(attempt: Attempt, settings: RoundSettings) -> None:
    """Count the latest step. A member that it cut may have braced another."""
    moved = attempt.move + settings.cut_move * bool(attempt.cuts)
    attempt.sensed = {name: (last, own + moved) for name, (last, own) in attempt.sensed.items()}
