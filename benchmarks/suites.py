"""The comparisons. Each prints its runs as they end, then its ratios."""

import json
import statistics
import tempfile
import tomllib
from argparse import Namespace
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from benchmarks import launch
from benchmarks.record import Record

CANTILEVER = launch.ROOT / "benchmarks" / "cantilever.toml"
LUG = launch.ROOT / "meshes" / "lug.toml"
STRESS_LIMIT = "problem.stress_limit=2.2"
"""About three quarters of the peak that the cantilever has with no limit."""


def plane(options: Namespace) -> None:
    """The L-beam against pyMOTO: time per iteration, and time to a finished design."""
    side, count = options.side, options.iterations
    most, flags = (count, ()) if options.quick else (options.most_iterations, ("--until-met",))
    runs = [
        _shown("stresstopo", launch.stresstopo("l-beam", most, *_beam(side), *flags, ranks=ranks))
        for ranks in sorted({1, options.ranks})
    ]
    if options.pymoto is None:
        print("  No peer: name a Python that has pymoto and scikit-sparse with --pymoto.")
        return
    peer = _shown("pyMOTO", launch.pymoto(options.pymoto, side, most, *flags))
    for run in runs:
        who = f"pyMOTO over stresstopo on {run.ranks}"
        _ratio(f"{who}, first {count} iterations", peer.mean(count), run.mean(count))
        if run.met:
            bound = "" if peer.met else ", at least (pyMOTO did not get there)"
            _ratio(f"{who}, to a finished design{bound}", sum(peer.seconds), sum(run.seconds))


def solid(options: Namespace) -> None:
    """The cantilever against TopOpt_in_PETSc, or else CG + GAMG; and the cost of a stress limit."""
    ours, count = _cantilever(options), options.peer_iterations or options.iterations
    limited = _cantilever(options, STRESS_LIMIT)
    if options.topopt:
        name = "TopOpt_in_PETSc"
        peer = launch.topopt(
            options.topopt, options.topopt_mpirun, options.cells, count, ranks=options.ranks
        )
    else:
        name, settings = "CG + GAMG", (_mesh(options.cells), "--baseline")
        peer = launch.stresstopo(CANTILEVER, count, *settings, ranks=options.ranks)
    _shown(name, peer)
    count = min(len(peer.seconds), len(ours.seconds))
    _ratio(f"{name} over stresstopo, first {count} iterations", peer.mean(count), ours.mean(count))
    _ratio("with the stress limit over without", limited.mean(), ours.mean())


def openmp(options: Namespace) -> None:
    """A cantilever against TopOpt-in-OpenMP, with its volume fraction and filter radius."""
    if options.openmp is None:
        print("  No peer: name a built TopOpt-in-OpenMP with --openmp.")
        return
    cells, count = options.openmp_cells, options.size_iterations
    settings = _thick_cantilever(cells, radius=1.5)
    ours = _shown(
        "stresstopo", launch.stresstopo(CANTILEVER, count, *settings, ranks=options.ranks)
    )
    peer = launch.openmp(options.openmp, cells, count, threads=options.ranks)
    _shown("TopOpt-in-OpenMP", peer)
    _ratio(f"TopOpt-in-OpenMP over stresstopo, first {count} iterations", peer.mean(), ours.mean())


def ranks(options: Namespace) -> None:
    """The cantilever with a stress limit: on one rank, on several, and as separate runs."""
    work, count = (
        (CANTILEVER, options.iterations, _mesh(options.cells), STRESS_LIMIT),
        options.ranks,
    )
    rounds = []
    for _ in range(options.rounds):
        one, several = (
            _shown("alone", launch.stresstopo(*work, ranks=some)).mean() for some in (1, count)
        )
        with ThreadPoolExecutor(count) as pool:
            apart = [pool.submit(launch.stresstopo, *work, ranks=1) for _ in range(count)]
        each = sum(_shown("at once", run.result()).mean() for run in apart) / count**2
        rounds.append((one / several, one / each, each / several))
    names = (
        f"1 rank over {count}",
        f"the gain of {count} separate runs",
        "the first over the second",
    )
    for name, ratios in zip(names, zip(*rounds, strict=True), strict=True):
        _median(name, ratios)


def size(options: Namespace) -> None:
    """The same two problems with a stress limit, on about ten times the cells."""
    count, finer = (
        options.size_iterations,
        [round(n * 10 ** (1 / 3) / 2) * 2 for n in options.cells],
    )
    beams = [
        ("l-beam", count, *_beam(side))
        for side in (options.side, 5 * round(options.side * 10**0.5 / 5))
    ]
    boxes = [(CANTILEVER, count, _mesh(cells), STRESS_LIMIT) for cells in (options.cells, finer)]
    for name, pair in (("2D", beams), ("3D", boxes)):
        small, large = (_shown(name, launch.stresstopo(*run, ranks=options.ranks)) for run in pair)
        _ratio(f"{name} cells", large.cells, small.cells)
        _ratio(f"{name} time per iteration", large.mean(), small.mean())
        _ratio(f"{name} memory", large.megabytes, small.megabytes)


def growth(options: Namespace) -> None:
    """Odd cell counts, with a stress limit and a radius of 2.5 cells: 150x75x75 over 70x35x35."""
    runs = [
        (CANTILEVER, 15, *_thick_cantilever([2 * side, side, side], radius=2.5), STRESS_LIMIT)
        for side in (35, 75)
    ]
    ratios = []
    for _ in range(options.rounds):
        small, large = (_shown("3D", launch.stresstopo(*run, ranks=options.ranks)) for run in runs)
        ratios.append(large.mean() / small.mean())
    _ratio("cells", large.cells, small.cells)
    _median("time per iteration", ratios)


def voxels(options: Namespace) -> None:
    """A CAD part on voxels: the cost of its rigid couplings, and of its further load cases."""
    tables = tomllib.loads(options.case.read_text())
    load_cases = len({load.get("case") for load in tables["load"]})

    def timed(name: str, *settings: str) -> float:
        grid = ("mesh.voxels=true", f"mesh.size={options.voxel}")
        work = (options.case.resolve(), options.size_iterations, *grid, *settings)
        return _shown(name, launch.stresstopo(*work, ranks=options.ranks)).mean()

    couplings, loads = [], []
    for _ in range(options.rounds):
        loose = timed("with no coupling", "rigid=[]")
        if tables.get("rigid"):
            couplings.append(timed("with couplings") / loose)
        if load_cases > 1:
            loads.append(loose / timed("with one load case", "rigid=[]", "--one-load-case"))
    if couplings:
        _median("with couplings over without", couplings)
    if loads:
        _median(f"{load_cases} load cases over one", loads)


def factors(options: Namespace) -> None:
    """Our Cholesky factorization against libraries: in 2D, on tetrahedra and a quadratic part."""
    part = options.part.resolve() if options.part else LUG
    problems = {
        "2D": ("l-beam", _mesh([2 * options.side] * 2), "mesh.order=1"),
        "tetrahedra": (LUG, "mesh.size=2.0", "mesh.order=1"),
        "quadratic": (part, "mesh.order=2"),
    }
    for name, problem in problems.items():
        for count in sorted({1, options.ranks}):
            found = json.loads(launch.on_ranks(count, "factors", *problem).splitlines()[-1])
            print(f"  {name}: {found['unknowns']:,} unknowns, {count} rank(s)")
            for peer, times in found["peers"].items():
                for phase, own in found["ours"].items():
                    _ratio(f"{peer} over our {1e3 * own:.1f} ms, {phase}", times[phase], own)


def million(options: Namespace) -> None:
    """A million hexahedra with a stress limit."""
    settings = (_mesh(options.large_cells), STRESS_LIMIT)
    _shown(
        "stresstopo",
        launch.stresstopo(CANTILEVER, options.size_iterations, *settings, ranks=options.ranks),
    )


def memory(options: Namespace) -> None:
    """Rank 0's peak memory over the others', on 8 ranks at four million cells, with its files."""
    with tempfile.TemporaryDirectory() as out:
        for name, last in (("started", 1), ("resumed", 2)):
            work = (_mesh(options.memory_cells), STRESS_LIMIT, f"optimizer.max_iterations={last}")
            output = launch.on_ranks(8, "memory", CANTILEVER, out, *work)
            found = json.loads(output.splitlines()[-1])
            first, *others = found["megabytes"]
            print(f"  {name}: {found['cells']:,} cells; MB:", *map(round, found["megabytes"]))
            _ratio("rank 0 over the least of the others", first, min(others))


def traffic(options: Namespace) -> None:
    """Halo sizes and message counts by rank count. These are counts, so cores may be few."""
    for count in options.traffic_ranks:
        output = launch.on_ranks(count, "traffic", CANTILEVER, _mesh(options.cells), STRESS_LIMIT)
        row = json.loads(output.splitlines()[-1])
        print("  " + ", ".join(f"{name} {value:g}" for name, value in row.items()), flush=True)


SUITES: dict[str, Callable[[Namespace], None]] = {
    "2d": plane,
    "3d": solid,
    "openmp": openmp,
    "ranks": ranks,
    "size": size,
    "growth": growth,
    "voxels": voxels,
    "factors": factors,
    "million": million,
    "memory": memory,
    "traffic": traffic,
}


def _mesh(cells: Sequence[int]) -> str:
    return f"mesh.cells={list(cells)}"


def _beam(side: int) -> list[str]:
    """The L-beam on this many cells a side, with the filter's radius kept at three cells."""
    return [_mesh([side, side]), f"design.filter_radius={3 * 150 / side}"]


def _thick_cantilever(cells: Sequence[int], radius: float) -> list[str]:
    """The cantilever with a fifth of its volume, and a filter radius of so many cells."""
    return [
        _mesh(cells),
        "problem.volume_fraction=0.2",
        f"design.filter_radius={radius / cells[1]}",
    ]


def _cantilever(options: Namespace, *settings: str) -> Record:
    work = (CANTILEVER, options.iterations, _mesh(options.cells), *settings)
    name = "stresstopo, stress limit" if settings else "stresstopo"
    return _shown(name, launch.stresstopo(*work, ranks=options.ranks))


def _shown(name: str, run: Record) -> Record:
    print(
        f"  {name}: {run.cells:,} cells, {run.ranks} rank(s), {1e3 * run.mean():.1f} ms per"
        f" iteration over {len(run.seconds)} ({sum(run.seconds):.1f} s), {run.krylov:.1f} Krylov"
        f" iterations, {run.megabytes:.0f} MB, compliance {run.compliance:.5g}"
        + (", finished" if run.met else "")
    )
    if run.phases:
        phases = ", ".join(
            f"{phase} {1e3 * spent:.1f}" for phase, spent in sorted(run.phases.items())
        )
        print(f"    set-up {run.setup:.1f} s; ms per iteration: {phases}")
    print(end="", flush=True)
    return run


def _ratio(name: str, numerator: float, denominator: float) -> None:
    print(f"  => {name}: {numerator / denominator:.2f}", flush=True)


def _median(name: str, ratios: Sequence[float]) -> None:
    spread = f"{name}, median of {min(ratios):.2f} to {max(ratios):.2f}"
    _ratio(spread, statistics.median(ratios), 1.0)
