"""Runs that the tests of the optimizers share."""

from pathlib import Path

from mpi4py import MPI

from app.case.load import load_case, parse_case
from app.run.optimization import Optimization

STRATEGIES = ["admm", "hybrid", "mma", "gcmma", "gcmma+mma", "simultaneous"]


def start(case, strategy="admm", settings=None):
    """An optimization of a built-in case or a file, with some keys changed."""
    overrides = {"optimizer.strategy": strategy} | (settings or {})
    return Optimization(load_case(case, overrides), MPI.COMM_WORLD)


def small_beam(strategy="admm", settings=None):
    """The L-beam on 576 cells, with a limit that binds at that size."""
    small = {
        "mesh.cells": [30, 30],
        "load": [{"where": {"y": 60, "x": [140, 150]}, "force": [0, -1]}],
        "problem.volume_fraction": 0.4,
        "problem.stress_limit": 0.27,
        "design.filter_radius": 9.0,
    }
    return start("l-beam", strategy, small | (settings or {}))


def bar(strategy, **problem):
    """A bar whose stress is at least 10."""
    tables = {
        "mesh": {"box": [[0, 0], [2, 1]], "cells": [12, 6]},
        "material": {"young": 1000.0, "poisson": 0.3},
        "support": [{"where": {"x": 0}, "fix": ["x"]}, {"where": {"x": 0, "y": 0}, "fix": ["y"]}],
        "load": [{"where": {"x": 2}, "traction": [10, 0]}],
        "problem": problem,
        "optimizer": {"strategy": strategy},
    }
    return Optimization(parse_case(tables, Path()), MPI.COMM_WORLD)


def finish(run):
    """Run to the end, and return the summary."""
    while run.status is None:
        run.step()
    return run.finish().summary


def history(run, iterations):
    """The compliance and peak stress over its limit in the next iterations."""
    rows = [run.step() for _ in range(iterations)]
    return [[row.compliance, row.stress_ratio] for row in rows]
