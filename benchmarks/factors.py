"""Time our Cholesky factorization, MUMPS's and CHOLMOD's on one matrix. The suites start this."""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

import app  # noqa: F401  (starts MPI)

# isort: split
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from app.case.load import load_case
from app.fem.analysis.stiffness import Stiffness
from app.fem.model.structure import Structure
from app.fem.solvers import methods
from app.fem.solvers.cholesky.of_matrix import MatrixFactor
from app.fem.solvers.nodes import Nodes
from app.fem.solvers.reduction import Reduction
from app.mesh.build import make_domain

COMM = MPI.COMM_WORLD
_ORDERINGS = (2, 3, 4, 5)
"""MUMPS's ICNTL(7) for AMF, Scotch, PORD and METIS. MUMPS is timed at the best of them."""


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest wall-clock time of some work. Collective."""
    times = []
    for _ in range(repeats):
        COMM.Barrier()
        start = time.perf_counter()
        work()
        times.append(COMM.allreduce(time.perf_counter() - start, MPI.MAX))
    return min(times)


def ours(nodes: Nodes, matrix: Any, basis: Any, load: Any, moved: Any) -> dict[str, float]:
    """The times of the first factor with its ordering, of a later one, and of a solve."""
    made: list[MatrixFactor] = []
    return {
        "first factor": seconds(lambda: made.append(MatrixFactor(nodes, matrix, basis))),
        "later factor": seconds(lambda: made[0].factorize(matrix), 2),
        "solve": seconds(lambda: made[0].invert(load.array, moved.array), 3),
    }


def peer(options: dict[str, int | str], matrix: Any, load: Any, moved: Any) -> dict[str, float]:
    """The same for the library that those PETSc options choose, which is MUMPS by default."""
    for name, value in options.items():
        PETSc.Options().setValue(f"peer_{name}", value)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    made: list[Any] = []

    def again() -> None:
        matrix.stateIncrease()
        made[0].pc.setUp()

    times = {
        "first factor": seconds(lambda: made.append(methods.mumps(matrix, "peer_"))),
        "later factor": seconds(again, 2),
        "solve": seconds(lambda: made[0].solve(load, moved), 3),
    }
    made[0].destroy()
    return times


def compare(name: str, settings: list[str]) -> dict[str, Any]:
    """Each solver's times on the stiffness matrix of a case's whole solid. Collective."""
    case = load_case(name, settings)
    domain = make_domain(case, COMM, order=case.mesh.order)
    structure = Structure(domain, case)
    unknowns = structure.constraint_sets[0].unknowns
    stiffness = Stiffness(domain, structure.materials.solid(domain.mesh), case.mesh.element)
    matrix = Reduction(unknowns).reduce_matrix(stiffness.matrix)
    load, own, other = (matrix.createVecLeft() for _ in range(3))
    load.array[:] = np.random.default_rng(COMM.rank).random(len(load.array))
    nodes = Nodes.of(unknowns)
    MatrixFactor(nodes, matrix, unknowns.basis)  # This loads the kernels.
    own_times = ours(nodes, matrix, unknowns.basis, load, own)
    tried = [peer({"mat_mumps_icntl_7": one}, matrix, load, other) for one in _ORDERINGS]
    if (difference := (own - other).norm() / own.norm()) > 1e-6:
        raise SystemExit(f"The two solutions differ by {difference:.1e}.")
    peers = {"MUMPS": {phase: min(times[phase] for times in tried) for phase in own_times}}
    if COMM.size == 1 and PETSc.Sys.hasExternalPackage("cholmod"):
        peers["CHOLMOD"] = peer({"pc_factor_mat_solver_type": "cholmod"}, matrix, load, other)
    return {"unknowns": matrix.size[0], "ours": own_times, "peers": peers}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("set", nargs="*", help="KEY=VALUE")
    options = parser.parse_args()
    found = compare(options.case, options.set)
    if COMM.rank == 0:
        print(json.dumps(found))
