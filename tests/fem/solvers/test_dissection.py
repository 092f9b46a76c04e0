"""The order in which our Cholesky factorization eliminates an unstructured mesh."""

import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

from app.fem.solvers.blocks import BlockPattern
from app.fem.solvers.cholesky import tree
from app.fem.solvers.cholesky.factor import Factor


def factor(points, cells):
    blocks = BlockPattern(cells, len(points))
    numbers, centroids = np.arange(len(points)), points[cells].mean(axis=1)
    pattern = tree.Pattern(numbers, blocks.rows, blocks.columns, cells, centroids)
    return Factor(MPI.COMM_SELF, pattern), blocks


def scattered(count):
    points = np.random.default_rng(0).random((count, 3))
    return points, Delaunay(points).simplices


def test_the_narrowest_cuts_take_fewer_operations_than_planes(monkeypatch):
    mesh = scattered(3000)
    narrowed = factor(*mesh)[0].operations
    monkeypatch.setattr(tree, "_neighbors", lambda _: np.zeros(0, dtype=np.int32))
    assert narrowed < 0.8 * factor(*mesh)[0].operations


def test_loose_pieces_and_repeated_cells_are_solved():
    points, cells = scattered(400)
    cells = np.vstack([cells, cells[::7], cells + len(points)])
    points = np.vstack([points, points + 0.3])
    solver, blocks = factor(points, cells)
    values = np.where(blocks.rows == blocks.columns, 100.0, -1.0)
    solver.factorize(values[:, None, None] * np.eye(3))
    lower = csr_array((values, (blocks.rows, blocks.columns)))
    load = np.random.default_rng(1).random(points.shape)
    solved = solver.solve(load.ravel()).reshape(load.shape)
    assert np.allclose((lower + lower.T) @ solved - 100 * solved, load)
