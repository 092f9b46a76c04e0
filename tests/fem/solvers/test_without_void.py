"""Solves that leave the void out, against those that keep it."""

import numpy as np
import pytest
from mpi4py import MPI

from app import parallel
from app.case.load import parse_case
from app.fem.adjoint import elasticity
from app.fem.adjoint.elasticity import Elasticity
from app.fem.model.structure import Structure
from app.mesh.build import make_domain
from tests.support import ROOT, on_ranks

COMM = MPI.COMM_WORLD
END = {"x": 24, "y": [0, 3], "z": [0, 4]}


def block(method, *, pinned=False, **solver):
    """A cantilever that may drop its void, though it is small."""
    tables = {
        "mesh": {"box": [[0, 0, 0], [24, 14, 6]], "cells": [24, 14, 6]},
        "material": {"young": 1.0, "poisson": 0.3},
        "support": [{"where": {"x": 0}}],
        "rigid": [{"where": END}] * pinned,
        "load": [
            {"where": END, "force": [0, 0, -1], "case": "down"},
            {"where": END, "force": [0, 1, 0], "case": "aside"},
        ],
        "solver": {"method": method, "tolerance": 1e-9} | solver,
    }
    case = parse_case(tables, ROOT)
    structure = Structure(make_domain(case, COMM, order=1), case)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elasticity, "MULTIGRID_FROM", {3: 0})
        return Elasticity(structure, case.solver, may_drop=True)


def beam(physics, width):
    """One of that width, with a speck in the void and another that hangs on its edge."""
    x, y, z = physics.domain.centroids.T.astype(int)
    specks = (x == 20) & (y == 12) & (z == 3) | (x == 9) & (y == 4) & (z == 5)
    return np.where((y < width) & (z < 5) | specks, 1.0, 0.0)


def measured(physics, density):
    response = physics.solve(density)
    gradient = physics.gradient(response, compliance=np.ones(2), stress=response.stress)
    sums = [parallel.total(COMM, one**2) for one in (response.stress, gradient)]
    return [*response.compliance.tolist(), *sums], parallel.total(COMM, response.dropped)


def growing_beam(method, pinned):
    """The figures of a beam, of a wider one, and of that with all cells; and the cells left out."""
    physics = block(method, pinned=pinned)
    found = [measured(physics, beam(physics, width)) for width in (4, 7)]
    physics.stop_dropping()
    physics.solve(beam(physics, 7), again=True)
    return [*found, measured(physics, beam(physics, 7))], physics.solver.name


@pytest.mark.parametrize(
    ("method", "pinned", "ranks"),
    [
        ("direct", False, 1),
        ("direct", True, 2),
        ("multigrid", False, 1),
        ("multigrid", True, 2),
        ("amg", False, 1),
        pytest.param("multigrid", True, 5, marks=pytest.mark.full),
    ],
)
def test_the_void_goes_and_comes_back_with_no_effect(method, pinned, ranks):
    physics = block("direct", pinned=pinned, drop_void=False)
    whole = [measured(physics, beam(physics, width)) for width in (4, 7, 7)]
    found, name = (
        growing_beam(method, pinned)
        if ranks == 1
        else on_ranks(ranks, growing_beam, method, pinned)
    )
    assert name.startswith(method)  # GAMG can need help with the void
    assert [count for _, count in whole] == [0, 0, 0]
    assert found[0][1] > 1400 and 1100 < found[1][1] < 1200 and found[2][1] == 0
    for (figures, _), (exact, _) in zip(found, whole, strict=True):
        assert figures == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_load_that_rests_on_the_void_is_still_far_too_soft(method):
    physics = block(method, tolerance=1e-5)
    sound = physics.solve(beam(physics, 4)).compliance
    cut = beam(physics, 4) * (np.abs(physics.domain.centroids[:, 0] - 12) > 2)
    assert (physics.solve(cut).compliance > 1e4 * sound).all()


@pytest.mark.parametrize("method", ["multigrid", "amg"])
def test_the_choice_of_cells_resumes_exactly(method):
    first, second = block(method), block(method)
    first.solve(beam(first, 5))
    faint = np.maximum(beam(first, 5), 0.01 * beam(first, 7))  # too faint for a new choice
    first.solve(faint)
    second.restore(first.state())
    one, other = (physics.solve(0.9 * faint) for physics in (first, second))
    assert one.dropped[faint == 0.01].all()
    assert np.array_equal(one.displacement, other.displacement)
