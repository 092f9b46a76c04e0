"""Optimize the random problems again with a buckling factor of 2, and with a least frequency.

That frequency is 1.5 times the one that the part had with no such limit. Where a run fails, the
table gives the whole design space's own figure. Finished runs are kept.
"""

import argparse
import csv
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.parts.options import add_problem_options, folders_of
from benchmarks.parts.steps import Outcome, Steps

FACTOR, RISE = 2.0, 1.5
_KEYS = {"buckling_factor": "problem.buckling_factor", "frequency": "problem.min_frequency"}
_PLAIN = ["material.density=1", "problem.buckling_factor=0"]
"""Any density will do, since only ratios of frequencies count."""


def _summary(out: Path) -> dict[str, Any]:
    path = out / "summary.json"
    return json.loads(path.read_text()) if path.exists() else {}


def _check_share(out: Path) -> float:
    """The time from the last round to the verdict, which holds the search, over that before."""
    with (out / "history.csv").open() as rows:
        before = float(list(csv.DictReader(rows))[-1]["seconds"])
    return _summary(out)["seconds"] / before - 1


def _limited(steps: Steps, folder: Path, name: str, checkout: Path) -> dict[str, Any] | None:
    """One run with that limit, beside the plain one."""
    plain = _summary(folder / "run").get("part") or {}
    if not plain.get("frequency"):
        return None
    limit = FACTOR if name == "buckling_factor" else RISE * plain[name]
    steps.run(checkout, folder / name, [*_PLAIN, f"{_KEYS[name]}={limit}"])
    before, after = (Outcome.read(folder / one / "outcome.json") for one in ("run", name))
    found = {
        "met": after.exit_code == 0,
        "before": plain[name] and plain[name] / limit,
        "after": ((_summary(folder / name).get("part") or {}).get(name) or float("nan")) / limit,
        "stress": after.ratio,
        "volume": after.volume and after.volume / plain["volume"],
        "time": after.cpu_seconds / before.cpu_seconds,
    }
    if not found["met"]:
        steps.analyze(checkout, folder / "solid", [*_PLAIN, "output.modes=true"])
        found["whole space"] = (_summary(folder / "solid").get(name) or float("nan")) / limit
    return found


def main(arguments: list[str] | None = None) -> None:
    """Print a row for each run, with its figure over the limit, and then the totals."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.parts.modes", description=__doc__)
    add_problem_options(parser)
    parser.add_argument("--limits", nargs="*", choices=_KEYS, default=list(_KEYS))
    options = parser.parse_args(arguments)
    steps, folders = (
        Steps(options.timeout, options.memory, options.pause_while),
        folders_of(options),
    )

    def work(seed: int, folder: Path) -> dict[str, Any]:
        steps.generate(options.family, seed, folder)
        steps.run(options.checkout, folder / "run", _PLAIN)
        return {name: _limited(steps, folder, name, options.checkout) for name in options.limits}

    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in options.limits}
    with ThreadPoolExecutor(options.jobs) as pool:
        for folder, row in zip(folders, pool.map(work, options.seeds, folders), strict=True):
            for name, found in row.items():
                runs[name] += [found] if found else []
                words = (f"{key} {value or 0:.3f}" for key, value in (found or {}).items())
                print(f"{folder.name} {name:15}", *words, flush=True)
    for name, done in runs.items():
        if met := [one for one in done if one["met"]]:
            times = [one["time"] for one in done]
            print(
                f"{name}: {len(met)} of {len(folders)} exited with 0, and are "
                f"{geometric_mean(one['volume'] for one in met):.3f} times as heavy. CPU time: "
                f"{geometric_mean(times):.2f} times the plain run's, and at most {max(times):.2f}."
            )
    shares = [_check_share(one / "run") for one in folders if _summary(one / "run").get("part")]
    if shares:
        print(f"The check adds {sum(shares) / len(shares):.1%}, and at most {max(shares):.1%}.")


if __name__ == "__main__":
    main()
