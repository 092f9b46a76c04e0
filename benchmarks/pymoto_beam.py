"""The L-beam in pyMOTO, with a p-norm stress constraint and its MMA. Runs in pyMOTO's Python.

These settings are the fastest that we found for it: CHOLMOD with its symbolic phase kept, no
unknowns or design variables in the cut-out, and a loose tolerance on MMA's subproblem.
"""

import argparse
import resource
import time
from typing import Any

import numpy as np
import pymoto as pym
from scipy.sparse import csc_matrix, csr_matrix, diags
from scipy.spatial import KDTree

from benchmarks.record import Record, is_finished

VOLUME_FRACTION, STRESS_LIMIT, FILTER_RADIUS = 0.3, 0.5, 3.0


class Beam(pym.VoxelDomain):
    """A square of unit cells without its top right, of which only the L has nodes and cells."""

    def __init__(self, side: int) -> None:
        super().__init__(side, side)
        points, arm = self.get_node_position().T, round(0.4 * side)
        kept = (points[self.conn].mean(axis=1) < arm).any(axis=1)
        used, conn = np.unique(self.conn[kept], return_inverse=True)
        self.conn, self.points = conn.reshape(-1, 4), points[used]
        self.nel, self.nnodes = len(self.conn), len(used)
        x, y = self.points.T
        self.clamped = np.flatnonzero(np.repeat(y == side, 2))
        start = side - max(1, round(side * 4 / 150))
        shares = ((y == arm) & (x >= start)) * np.where((x == start) | (x == side), 0.5, 1.0)
        self.force = np.column_stack([np.zeros_like(shares), -shares / shares.sum()]).ravel()


class Densities(pym.Module):
    """The cone filter and the projection."""

    def __init__(self, beam: Beam) -> None:
        tree = KDTree(beam.points[beam.conn].mean(axis=1))
        pairs = tree.sparse_distance_matrix(tree, FILTER_RADIUS, output_type="ndarray")
        weights = csr_matrix((FILTER_RADIUS - pairs["v"], (pairs["i"], pairs["j"])))
        self.filter, self.sharpness = diags(1 / np.ravel(weights.sum(axis=1))) @ weights, 1.0

    def __call__(self, design: Any) -> Any:
        step, half = (
            np.tanh(self.sharpness * (self.filter @ design - 0.5)),
            np.tanh(self.sharpness / 2),
        )
        self.slope = self.sharpness * (1 - step**2) / (2 * half)
        return np.clip((half + step) / (2 * half), 1e-12, 1.0)

    def _sensitivity(self, seed: Any) -> Any:
        return self.filter.T @ (seed * self.slope)


class RelaxedStress(pym.Module):
    """ρ^0.5 times the von Mises stress, over the limit."""

    # pyMOTO's Stress module returns twice the shear stress, hence 3/4 in place of 3.
    FORM = np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 0.75]])

    def __call__(self, density: Any, stress: Any) -> Any:
        self.density, self.weighted = density, self.FORM @ stress
        self.square = (stress * self.weighted).sum(axis=0) + 1e-30
        self.ratio = np.sqrt(density * self.square) / STRESS_LIMIT
        return self.ratio

    def _sensitivity(self, seed: Any) -> Any:
        seed = seed * self.ratio
        return seed / (2 * self.density), self.weighted * (seed / self.square)


def optimize(side: int, iterations: int, *, until_met: bool) -> Record:
    """Double β every 50 iterations up to 16, then shrink the moves so that the peak settles."""
    beam = Beam(side)
    design, densities = pym.Signal("design", np.full(beam.nel, VOLUME_FRACTION)), Densities(beam)
    with pym.Network() as network:
        density = densities(design)
        scale = pym.MathExpression("1e-9 + (1 - 1e-9) * inp0^3")(density)
        assemble = pym.AssembleStiffness(
            beam, bc=beam.clamped, plane="stress", matrix_type=csc_matrix
        )
        solver = pym.solvers.SolverSparseCholeskyScikit()
        displacement = pym.LinSolve(hermitian=True, solver=solver)(assemble(scale), beam.force)
        compliance = pym.EinSum("i,i->")(displacement, beam.force)
        ratio = RelaxedStress()(density, pym.Stress(beam, plane="stress")(displacement))
        peak = pym.PNorm(p=8, scaling=pym.AggScaling("max", damping=0.5))(ratio)
        responses = [
            pym.Scaling(scaling=100.0)(compliance),
            pym.Scaling(scaling=10.0, maxval=VOLUME_FRACTION * beam.nel)(
                pym.EinSum("i->")(density)
            ),
            pym.Scaling(scaling=10.0, maxval=1.0)(peak),
        ]
    mma = pym.MMA(design, responses, network, move=0.1, epsimin=1e-7, verbosity=0)
    values, seconds, met = design.state, [], False
    while len(seconds) < iterations and not (met and until_met):
        densities.sharpness = min(2.0 ** (len(seconds) // 50), 16.0)
        mma.move = 0.1 * 0.99 ** max(0, len(seconds) - 200)
        start = time.perf_counter()
        values = mma.step(x=values)[0]
        seconds.append(time.perf_counter() - start)
        met = is_finished(
            stress_ratio=float(ratio.state.max()),
            volume_ratio=float(density.state.mean() / VOLUME_FRACTION),
            grayness=float(np.mean(4 * density.state * (1 - density.state))),
        )
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6
    return Record(beam.nel, 1, seconds, float(compliance.state), megabytes, met=met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", type=int)
    parser.add_argument("iterations", type=int)
    parser.add_argument("--until-met", action="store_true")
    options = parser.parse_args()
    optimize(options.side, options.iterations, until_met=options.until_met).emit()
