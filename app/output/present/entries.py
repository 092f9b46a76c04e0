"""The runs of a comparison or a sweep, and their table."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app.case.model import Case
from app.output.present import verdict
from app.output.summary import Summary

BASELINE = "mma"
FIGURES = (
    "compliance",
    "volume_fraction",
    "max_stress",
    "limits_met",
    "iterations",
    "solves",
    "seconds",
)
DETAILS = ("status", "mass", "part_max_stress", "error", "directory", "warnings")
HEADINGS = ("result", "compliance", "volume", "peak stress", "iterations", "solves", "time")


@dataclass
class Entry:
    """One run of a study."""

    group: str
    """The case's name."""
    label: str
    """What sets it apart within the group: a strategy, or a value of the key that varies."""
    case: Case
    directory: Path
    summary: Summary = field(default_factory=dict)
    """Empty unless the run has finished."""
    error: str | None = None

    @property
    def figures(self) -> Summary:
        """The summary, with the figures of the finished part where there is one."""
        return self.summary | verdict.final_figures(self.summary)

    @property
    def remarks(self) -> list[str]:
        """The limits that it breaks, and its warnings."""
        words, limits = verdict.wording(self.summary), verdict.all_limits(self.summary)
        broken = [f"Not met: {verdict.limit_line(one, words)}." for one in limits if not one["met"]]
        return broken + self.summary.get("warnings", [])

    @property
    def met(self) -> bool:
        return bool(self.summary.get("limits_met"))

    @property
    def result(self) -> str:
        """How it ended, in a few words."""
        if not self.summary:
            return "failed" if self.error else "not finished"
        if not self.met:
            return "limits not met"
        if verdict.cautions(self.summary):
            return "met, but buckles"
        return "met" if self.summary["status"] == "converged" else "met, not converged"

    @property
    def objective(self) -> str:
        """The summary's key for what is minimized."""
        least_volume = self.case.problem is not None and self.case.problem.minimize == "volume"
        return "volume_fraction" if least_volume else "compliance"

    def row(self, root: Path) -> dict[str, Any]:
        """The values of `FIGURES` and `DETAILS`."""
        return self.figures | {
            "warnings": " ".join(self.remarks) or None,
            "limits_met": self.met,
            "status": self.summary.get("status", self.result.replace(" ", "_")),
            "part_max_stress": (self.summary.get("part") or {}).get("max_stress"),
            "error": self.error,
            "directory": str(self.directory.relative_to(root)),
        }

    def cells(self) -> list[str]:
        """The text under each of `HEADINGS`."""
        keys = {
            "compliance": 5,
            "volume_fraction": 4,
            "max_stress": 4,
            "iterations": 4,
            "solves": 4,
        }
        wording = verdict.wording(self.summary)
        figures = [wording.figure(self.figures, key, digits) for key, digits in keys.items()]
        time = verdict.duration(self.summary["seconds"]) if self.summary else "–"
        return [self.result, *figures, time]


@dataclass(frozen=True)
class Relative:
    """One strategy over the baseline, on each case in which both met the limits."""

    strategy: str
    objective: list[float]
    seconds: list[float]

    def cells(self) -> list[str]:
        """The strategy, the number of cases, and the mean and deviation of both ratios."""
        spreads = (
            f"{statistics.mean(ratios):.3f} ± {statistics.pstdev(ratios):.3f}"
            for ratios in (self.objective, self.seconds)
        )
        return [self.strategy, str(len(self.objective)), *spreads]


RELATIVE_HEADINGS = ("strategy", "cases", f"objective / {BASELINE}", f"time / {BASELINE}")


def relative_to_baseline(entries: Sequence[Entry]) -> list[Relative]:
    """Each strategy's ratios to the baseline. A design that breaks a limit does not count."""
    bases = {one.group: one.figures for one in entries if one.label == BASELINE and one.met}
    found: dict[str, Relative] = {}
    for one in entries:
        if one.met and one.group in bases:
            base, relative = (
                bases[one.group],
                found.setdefault(one.label, Relative(one.label, [], [])),
            )
            relative.objective.append(one.figures[one.objective] / base[one.objective])
            relative.seconds.append(one.summary["seconds"] / base["seconds"])
    return list(found.values()) if len(found) > 1 else []
