"""Assign cells to ranks by recursive coordinate bisection.

Unlike a graph partitioner it repeats exactly, and on a lattice it gives each rank a box.
"""

import numpy as np
from mpi4py import MPI

from app import parallel
from app.arrays import Floats, Indices

_BINS = 2048


def bisect(comm: parallel.Comm, centroids: Floats) -> Indices:
    """The rank for each of the cells that this rank holds now. Collective."""
    first = np.zeros(len(centroids), dtype=np.int32)
    spans = [(0, comm.size)]
    while spans := [(start, count) for start, count in spans if count > 1]:
        halves = []
        for start, count in spans:
            members = np.flatnonzero(first == start)
            left = count // 2
            first[members[_beyond_cut(comm, centroids[members], left / count)]] += left
            halves += [(start, left), (start + left, count - left)]
        spans = halves
    return first


def _beyond_cut(comm: parallel.Comm, points: Floats, share: float) -> Indices:
    """The points past the cut, across the longest side, that leaves `share` of all before it."""
    ends = [points.max(axis=0, initial=-np.inf), (-points).max(axis=0, initial=-np.inf)]
    upper, negated_lower = parallel.reduce(comm, ends, MPI.MAX)
    sides = upper + negated_lower
    axis = int(np.argmax(sides))
    if not sides[axis] > 0:
        return np.zeros(0, dtype=np.int64)
    # An irrational offset keeps a layer of a lattice off the edge between two bins.
    position = (points[:, axis] + negated_lower[axis]) / sides[axis] * (_BINS - 1) + 1 / np.pi
    bins = position.astype(np.int64)
    below = np.cumsum(parallel.reduce(comm, np.bincount(bins, minlength=_BINS)))
    return np.flatnonzero(bins > np.argmin(np.abs(below - share * below[-1])))
