"""Time the whole command, from the CAD file to the STEP solid. Use a machine that is idle."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.launch import MPIRUN, ROOT
from benchmarks.parts.options import checkout

_INTERVAL = 0.25
"""The seconds between two looks at the processes."""
_ALONE = 1.25
"""Up to so many busy cores count as one. A rank that waits for rank 0 sleeps."""


@dataclass(frozen=True)
class Usage:
    """What one command took, with all the processes that it started."""

    exit_code: int
    seconds: float
    serial_share: float
    """Of those seconds, in which no more than one core was busy."""
    gigabytes: float


def watched(words: list[str], environment: dict[str, str], log: Path) -> Usage:
    """Run a command to its end."""
    with log.open("w") as output:
        process = psutil.Popen(
            words, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    started = last = time.monotonic()
    used, alone, most = dict[int, float](), 0.0, 0
    while process.poll() is None:
        time.sleep(_INTERVAL)
        busy = memory = 0
        with suppress(psutil.Error):
            for one in [process, *process.children(recursive=True)]:
                with suppress(psutil.Error):
                    seconds, sizes = sum(one.cpu_times()[:2]), one.memory_info()
                    busy, used[one.pid] = busy + seconds - used.get(one.pid, 0.0), seconds
                    memory += sizes.rss - getattr(sizes, "shared", 0)
        now = time.monotonic()
        alone += (now - last) * (busy < _ALONE * (now - last))
        most, last = max(most, memory), now
    return Usage(process.returncode, last - started, alone / (last - started), most / 1e9)


def run(
    source: Path, case: Path, ranks: int, out: Path, settings: list[str]
) -> tuple[Usage, float]:
    """What a checkout takes for a case, and the volume of its part."""
    words = [MPIRUN, "-n", ranks, sys.executable, "-P", "-m", "app", "run", case, "--out", out]
    words += [word for one in settings for word in ("--set", one)]
    out.parent.mkdir(parents=True, exist_ok=True)
    environment = dict(os.environ) | {"PYTHONPATH": str(source)}
    usage = watched([*map(str, words), "--overwrite"], environment, out.with_suffix(".log"))
    summary = out / "summary.json"
    part = json.loads(summary.read_text()).get("part") if summary.exists() else None
    return usage, part["volume"] if part else float("nan")


def main() -> None:
    """Print a line for each run, with its ratios to the case's first."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.whole", description=__doc__)
    add = parser.add_argument
    add("cases", type=Path, nargs="+", metavar="CASE")
    add("--ranks", type=int, nargs="+", default=[2, 1], metavar="N", help="default 2 1")
    add("--baseline", type=checkout, metavar="CHECKOUT", help="also run this, on the first count")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="not for the baseline")
    add("--out", type=Path, metavar="DIR", help="keep the runs there")
    options = parser.parse_args()
    runs = [("this", ROOT, one) for one in options.ranks]
    runs += [("baseline", options.baseline, options.ranks[0])] * bool(options.baseline)
    with tempfile.TemporaryDirectory() as scratch:
        for index, case in enumerate(options.cases):
            found = []
            for name, source, ranks in runs:
                out = (options.out or Path(scratch)) / f"{index}-{name}-{ranks}"
                usage, volume = run(source, case, ranks, out, options.set * (name == "this"))
                found.append((usage, volume))
                print(
                    f"{case}, {name} on {ranks}: exit {usage.exit_code}, {usage.seconds:.0f} s "
                    f"({usage.seconds / found[0][0].seconds:.2f}), one core busy for "
                    f"{usage.serial_share:.0%}, {usage.gigabytes:.2f} GB, volume {volume:.5g} "
                    f"({volume / found[0][1]:.3f})",
                    flush=True,
                )


if __name__ == "__main__":
    main()
