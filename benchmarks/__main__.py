"""Time stresstopo and its peers in turn on the same work. Use a machine that is otherwise idle."""

import argparse
from pathlib import Path

from benchmarks import launch
from benchmarks.suites import CANTILEVER, LUG, SUITES

_DEFAULT_SUITES = ("2d", "3d", "ranks", "size", "million")


def make_parser() -> argparse.ArgumentParser:
    """The command line."""
    listed = "\n".join(f"  {name:8} {suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=f"suites:\n{listed}\n\nFor the quality of parts, see python -m benchmarks.parts.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, sizes = parser.add_argument, {"type": _count, "nargs": 3, "metavar": "N"}
    add("suites", nargs="*", metavar="SUITE", help="by default " + ", ".join(_DEFAULT_SUITES))
    add("--pymoto", metavar="PYTHON", help="a Python that has pymoto and scikit-sparse")
    add("--topopt", type=Path, metavar="PROGRAM", help="a built TopOpt_in_PETSc")
    add("--topopt-mpirun", default="mpirun", metavar="COMMAND", help="the launcher of its MPI")
    add("--openmp", type=Path, metavar="PROGRAM", help="a built TopOpt-in-OpenMP")
    add("--openmp-cells", **sizes, default=[96, 48, 48], help="in openmp; default 96 48 48")
    add("--case", type=Path, default=LUG, help="a CAD case for voxels; default meshes/lug.toml")
    add("--voxel", type=float, default=1.6, help="their size; default 1.6")
    add("--part", type=Path, metavar="DECK", help="a run's part.inp for factors; default the lug")
    add("--ranks", type=_count, default=2, help="default 2")
    add("--rounds", type=_count, default=5, help="in ranks, growth and voxels; default 5")
    add("--iterations", type=_count, default=50, help="iterations to average; default 50")
    add("--peer-iterations", type=_count, help="fewer iterations for the 3D peer")
    add("--size-iterations", type=_count, default=20, help="on the large meshes; default 20")
    add("--most-iterations", type=_count, default=600, help="to a finished design; default 600")
    add("--quick", action="store_true", help="in 2d, do not go on to a finished design")
    add("--side", type=_count, default=150, help="cells along the L-beam's side; default 150")
    add("--cells", **sizes, default=[64, 32, 32], help="of the cantilever; default 64 32 32")
    add("--large-cells", **sizes, default=[160, 80, 80], help="in million; default 160 80 80")
    add("--memory-cells", **sizes, default=[256, 128, 128], help="in memory; default 256 128 128")
    add("--traffic-ranks", type=_count, nargs="+", metavar="N", default=[2, 4, 8, 16, 32])
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number from 1 up")
    return int(text)


def main() -> None:
    """Run the chosen suites."""
    parser = make_parser()
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite {', '.join(sorted(unknown))}; choose from {', '.join(SUITES)}")
    # Compile the kernels first, so that no timed run does.
    for case, cells in (("l-beam", [75, 75]), (CANTILEVER, [32, 16, 16])):
        launch.stresstopo(case, 1, f"mesh.cells={cells}", "solver.method=multigrid", ranks=1)
    for name in options.suites or _DEFAULT_SUITES:
        print(f"{name}: {SUITES[name].__doc__}", flush=True)
        SUITES[name](options)


if __name__ == "__main__":
    main()
