"""The table of a set of problems, from the files that the steps left."""

from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from benchmarks.parts.problem import Problem
from benchmarks.parts.steps import Outcome
from benchmarks.parts.verdict import Verdict

_COLUMNS = (
    f"{'status':15} {'exit':>4} {'volume':>6} {'own':>6} {'judged':>6} {'buckle':>6} {'cpu s':>6}"
)


@dataclass(frozen=True)
class Result:
    """One finished run, with its verdict if it was judged."""

    outcome: Outcome
    verdict: Verdict | None

    @classmethod
    def read(cls, out: Path) -> "Result | None":
        if not (out / "outcome.json").exists():
            return None
        judged = out / "verdict.json"
        verdict = Verdict.read(judged) if judged.exists() else None
        return cls(Outcome.read(out / "outcome.json"), verdict)

    @property
    def volume(self) -> float | None:
        return self.verdict.volume if self.verdict else self.outcome.volume

    @property
    def is_met(self) -> bool:
        return self.outcome.exit_code == 0

    @property
    def is_solved(self) -> bool:
        return self.is_met and self.verdict is not None and not self.verdict.faults


def header(names: list[str]) -> str:
    """Two lines. `volume` is a fraction; `own` and `judged` are the peak over the limit.

    `buckle` is the judge's lowest buckling factor of a plate.
    """
    titles = " | ".join(f"{name:{len(_COLUMNS)}}" for name in names)
    return (
        f"{'':18} | {titles}\n{'problem':12} {'slack':>5} | "
        + f"{_COLUMNS} | " * len(names)
        + "faults"
    )


def row(folder: Path, names: list[str]) -> str:
    """One problem. Its slack is the limit over the witness's peak."""
    if not (folder / "problem.json").exists():
        return f"{folder.name:12} is not generated"
    problem, cells, faults = Problem.read(folder / "problem.json"), [], []
    for name in names:
        if not (result := Result.read(folder / name)):
            cells.append(f"{'-':{len(_COLUMNS)}}")
            continue
        outcome, verdict = result.outcome, result.verdict
        judged = verdict.peak.ratio if verdict and verdict.peak else None
        factor = min(filter(None, (verdict and verdict.buckling) or ()), default=None)
        share = result.volume and result.volume / problem.volume
        numbers = (share, outcome.ratio, judged, factor)
        shown = " ".join(f"{'-':>6}" if one is None else f"{one:6.3f}" for one in numbers)
        cells.append(
            f"{outcome.status:15} {outcome.exit_code:4} {shown} {outcome.cpu_seconds:6.1f}"
        )
        if verdict and verdict.faults:
            faults.append(f"{name}: {', '.join(verdict.faults)}")
        elif not verdict and (folder / name / "judge.log").exists():
            faults.append(f"{name}: no verdict, see judge.log")
    slack = problem.limit / (problem.witness_peak or problem.limit)
    return " | ".join([f"{folder.name:12} {slack:5.2f}", *cells, "; ".join(faults)])


def totals(folders: list[Path], names: list[str]) -> str:
    """The counts of each set of runs, and the first over the second in the geometric mean."""
    results = [[Result.read(folder / name) for folder in folders] for name in names]
    lines = []
    for name, column in zip(names, results, strict=True):
        done = [one for one in column if one]
        lines.append(
            f"{name}: {sum(one.is_solved for one in done)} of {len(folders)} solved; {len(done)} "
            f"ran, {sum(one.is_met for one in done)} exited with 0, and "
            f"{sum(one.verdict is not None for one in done)} were judged."
        )
    pairs = [(a, b) for a, b in zip(*results, strict=True) if a and b] if names[1:] else []
    parts = [(a, b) for a, b in pairs if a.volume and b.volume]
    ratios = {
        "volume, where both exited with 0": [
            a.volume / b.volume for a, b in parts if a.is_met and b.is_met
        ],
        "volume, where both have a part": [a.volume / b.volume for a, b in parts],
        "CPU time": [a.outcome.cpu_seconds / b.outcome.cpu_seconds for a, b in pairs],
    }
    lines += [
        f"{names[0]} over {names[1]}, {what}: {geometric_mean(values):.3f} (n = {len(values)})"
        for what, values in ratios.items()
        if values
    ]
    return "\n".join(lines)
