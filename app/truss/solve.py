"""The paper's six runs on the truss (section 3.2)."""

import time
from typing import Any

from app.case.sections.optimizer import Optimizer
from app.optimize.search import Search
from app.optimize.settings import (
    NO_BUDGET,
    PAPER_PENALTY,
    Aggregation,
    Continuation,
    MarginUnderLimit,
    Moves,
    Settings,
)
from app.truss.problem import MASS_PER_AREA, Truss

RUNS = {
    "mma-p0": "MMA on P0",
    "mma": "MMA on P0M",
    "gcmma": "GCMMA on P0M",
    "simultaneous": "MMA on P1",
    "admm": "ADMM on P1",
    "hybrid": "ADMM on P1, then MMA on P0M",
}
"""Each run's name, and its optimizer and formulation."""

SETTINGS = Settings(
    continuation=Continuation(final=1.0),
    moves=Moves(decay=0.99),
    margin=MarginUnderLimit(cap=0.0),
    penalty=PAPER_PENALTY,
    aggregation=Aggregation(growth=1.0, damping=0.0, budget=NO_BUDGET),
    switch=5,
)
"""As in the paper: λ = 1, μ = 0.5, a plain p-mean, and a switch after five iterations."""


def solve_truss() -> dict[str, dict[str, Any]]:
    """Each run's `areas`, `mass`, `iterations`, `status`, `seconds`, `path` and `masses`."""
    return {name: _run(name) for name in RUNS}


def _run(name: str) -> dict[str, Any]:
    began = time.perf_counter()
    options = Optimizer.model_validate({"strategy": name.removesuffix("-p0")})
    search = Search(Truss(relaxed=name != "mma-p0"), options, settings=SETTINGS)
    path = [search.design]
    while search.status is None:
        search.step()
        path.append(search.design)
    search.finish()
    return {
        "areas": search.design.tolist(),
        "mass": search.evaluation.objective,
        "iterations": search.iteration,
        "status": search.status,
        "seconds": time.perf_counter() - began,
        "path": [areas.tolist() for areas in path],
        "masses": [float(MASS_PER_AREA @ areas) for areas in path],
    }
