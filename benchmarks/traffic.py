"""Count what crosses ranks in one iteration. The `traffic` suite starts this under `mpirun`."""

import cProfile
import json
import sys
from typing import Any

import app  # noqa: F401  (starts MPI)

# isort: split
from mpi4py import MPI

from app import parallel
from app.case.load import load_case
from app.design.neighbors import nearby_cells
from app.fem.solvers.sharing import Halo
from app.run.optimization import Optimization


def count(case: str, settings: list[str]) -> dict[str, float]:
    """Counts for the first iteration; sizes are those of the rank with the most. Collective."""
    comm = MPI.COMM_WORLD
    settings = [*settings, "optimizer.strategy=admm", "solver.drop_void=false"]
    run = Optimization(load_case(case, settings), comm)
    domain, solver = run.domain, run.physics.solver
    krylov = solver.krylov_iterations
    with cProfile.Profile() as profile:
        run.step()
    calls: dict[Any, int] = {entry.code: entry.callcount for entry in profile.getstats()}
    halo = solver.first.hierarchy.levels[0].halo
    near = nearby_cells(domain, domain.centroids, run.problem.chain.radius)
    own = len(domain.centroids)
    return {
        "ranks": comm.size,
        "cells": parallel.maximum(comm, own),
        "neighbors": parallel.maximum(comm, halo.neighbors),
        "solver halo": parallel.maximum(comm, halo.size),
        "filter halo": parallel.maximum(comm, len(near.centroids) - own),
        "Krylov iterations": solver.krylov_iterations - krylov,
        "solver exchanges": calls[Halo.exchange.__code__],
        "reductions": calls[parallel.reduce.__code__],
    }


if __name__ == "__main__":
    counts = count(sys.argv[1], sys.argv[2:])
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(counts))
