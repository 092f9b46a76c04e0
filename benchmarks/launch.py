"""Start each program in a process of its own, and read back what it measured."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.record import Record, parse

ROOT = Path(__file__).resolve().parent.parent
MPIRUN = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"


def on_ranks(ranks: int, module: str, *arguments: object) -> str:
    """The output of a module of this package, run with this environment's MPI."""
    # Under mpi4py's runner, an error on one rank ends them all.
    python = [sys.executable, "-m", "mpi4py", "-m"]
    start = [MPIRUN, "-n", ranks] if ranks > 1 else []
    return _run([*start, *python, f"benchmarks.{module}", *arguments], ROOT)[0]


def stresstopo(case: object, iterations: int, *settings: str, ranks: int) -> Record:
    """Our run with the paper's ADMM. `settings` are KEY=VALUE, then the worker's flags."""
    return parse(on_ranks(ranks, "worker", case, iterations, "optimizer.strategy=admm", *settings))


def pymoto(python: str, side: int, iterations: int, *flags: str) -> Record:
    """The L-beam by pyMOTO, which has no MPI. Threads only slow it down at this size."""
    return parse(_run([python, "-m", "benchmarks.pymoto_beam", side, iterations, *flags], ROOT)[0])


def topopt(
    program: Path, mpirun: str, cells: Sequence[int], iterations: int, *, ranks: int
) -> Record:
    """TopOpt_in_PETSc's own timings of its default problem, on this mesh."""
    nodes = [
        word for axis, count in zip("xyz", cells, strict=True) for word in (f"-n{axis}", count + 1)
    ]
    command = [*shlex.split(mpirun), "-n", ranks, program.resolve(), *nodes, "-maxItr", iterations]
    with tempfile.TemporaryDirectory() as scratch:
        output, megabytes = _run([*command, "-restart", "false"], Path(scratch))
    rows = re.findall(r"^It\.: \d+, True fx: (\S+),.* time: (\S+)", output, re.MULTILINE)
    if not rows:
        raise SystemExit(f"{program} printed no iteration:\n{output[-2000:]}")
    krylov = sum(map(int, re.findall(r"State solver:\s+iter: (\d+)", output))) / len(rows)
    seconds = [float(row[1]) for row in rows]
    return Record(math.prod(cells), ranks, seconds, float(rows[-1][0]), ranks * megabytes, krylov)


def openmp(program: Path, cells: Sequence[int], iterations: int, *, threads: int) -> Record:
    """TopOpt-in-OpenMP's own timings of its default problem, on this mesh with four levels."""
    if any(count % 8 for count in cells):
        raise SystemExit(f"TopOpt-in-OpenMP needs multiples of 8 cells, not {list(cells)}.")
    coarse = [f"-{axis}{count // 8}" for axis, count in zip("xyz", cells, strict=True)]
    with tempfile.TemporaryDirectory() as scratch:
        command = [program.resolve(), *coarse, "-l4", f"-i{iterations}"]
        output, megabytes = _run(command, Path(scratch), threads)
    rows = re.findall(r"^It\.:.* Obj\.:(\S+).* iters: +(\d+) time: +(\S+)", output, re.MULTILINE)
    if not rows:
        raise SystemExit(f"{program} printed no timed iteration:\n{output[-2000:]}")
    krylov, seconds = sum(int(row[1]) for row in rows) / len(rows), [float(row[2]) for row in rows]
    return Record(math.prod(cells), threads, seconds, float(rows[-1][0]), megabytes, krylov)


def _run(command: Sequence[object], directory: Path, threads: int = 1) -> tuple[str, float]:
    """The output, and the peak memory of the largest process in megabytes."""
    words = [str(word) for word in command]
    environment = dict(os.environ) | {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        process = subprocess.Popen(words, cwd=directory, env=environment, text=True, **streams)
    except OSError as error:
        raise SystemExit(f"Cannot start {words[0]}: {error.strerror}.") from None
    with process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"{shlex.join(words)} failed:\n{output[-2000:]}")
    return output, usage.ru_maxrss * 1024e-6
