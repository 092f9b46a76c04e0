"""Time one optimization by stresstopo. The suites start this under `mpirun`."""

import argparse
import resource
import time
from collections import Counter
from typing import Any

import app  # noqa: F401  (starts MPI)

# isort: split
from mpi4py import MPI

from app.case.load import load_case
from app.run.optimization import Optimization
from app.run.outcome import Iteration
from benchmarks.baseline import PlainGamg
from benchmarks.record import Record, is_finished


class Phases:
    """Wall-clock time inside chosen methods, not counting other chosen methods that they call."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = Counter()  # type: ignore[assignment]
        self._inner = 0.0

    def watch(self, phase: str, owner: Any, name: str) -> None:
        """Count the calls of `owner.name` toward a phase."""
        method = getattr(owner, name)

        def timed(*arguments: Any, **options: Any) -> Any:
            outer, self._inner, start = self._inner, 0.0, time.perf_counter()
            result = method(*arguments, **options)
            elapsed = time.perf_counter() - start
            self.seconds[phase] += elapsed - self._inner
            self._inner = outer + elapsed
            return result

        setattr(owner, name, timed)


def watch_phases(run: Optimization) -> Phases:
    """Split the time of `run.step` into phases."""
    phases = Phases()
    phases.watch("factor or levels", run.physics.solver, "update")
    phases.watch("solves", run.physics.solver, "solve")
    phases.watch("stress and gradient", run.physics, "solve")
    phases.watch("stress and gradient", run.physics, "gradient")
    phases.watch("filter and optimizer", run, "step")
    return phases


def measure(options: argparse.Namespace) -> Record:
    """Run the iterations. Collective."""
    comm, start = MPI.COMM_WORLD, time.perf_counter()
    case = load_case(options.case, options.set)
    if options.one_load_case:
        loads = [load for load in case.load if load.case == case.load[0].case]
        case = case.model_copy(update={"load": loads})
    run = Optimization(case, comm)
    if options.baseline:
        unknowns = run.structure.constraints.unknowns
        run.physics.solver = PlainGamg(unknowns, run.physics.operators.stiffness)
    comm.Barrier()
    setup, phases = time.perf_counter() - start, watch_phases(run)
    krylov, seconds = run.physics.solver.krylov_iterations, []
    while True:
        start = time.perf_counter()
        row = run.step()
        seconds.append(time.perf_counter() - start)
        met = _is_met(run, row)
        if run.status or len(seconds) == options.iterations or (met and options.until_met):
            break
    return Record(
        cells=run.domain.cell_count,
        ranks=comm.size,
        seconds=seconds,
        compliance=row.compliance,
        megabytes=comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) * 1024e-6,
        krylov=(run.physics.solver.krylov_iterations - krylov) / len(seconds),
        setup=setup,
        phases={name: spent / len(seconds) for name, spent in phases.seconds.items()},
        met=met,
    )


def _is_met(run: Optimization, row: Iteration) -> bool:
    volume_ratio = row.volume_fraction / (run.problem.volume_limit or 1.0)
    return is_finished(
        stress_ratio=row.stress_ratio or 0.0, volume_ratio=volume_ratio, grayness=row.grayness
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("iterations", type=int)
    parser.add_argument("set", nargs="*", help="KEY=VALUE")
    parser.add_argument("--until-met", action="store_true")
    parser.add_argument("--one-load-case", action="store_true")
    parser.add_argument("--baseline", action="store_true")
    record = measure(parser.parse_args())
    if MPI.COMM_WORLD.rank == 0:
        record.emit()
