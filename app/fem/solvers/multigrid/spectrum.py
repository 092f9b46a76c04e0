"""The largest eigenvalue of a level's D⁻¹ A, which its smoother must know."""

import numpy as np
import scipy.linalg

from app.arrays import Floats
from app.fem.solvers.multigrid.lattice import Lattice
from app.fem.solvers.multigrid.sweep import Operator, Sweep
from app.parallel import reduce

_STEPS = 8


class Lanczos:
    """Lanczos's method on one level. All collective."""

    def __init__(self, operator: Operator) -> None:
        self._lattice = lattice = operator.lattice
        self._noise = _noise(lattice)
        self._kernels = lattice.kernels("vectors.c", operator.dtype)
        self._span = lattice.span(operator.dtype, 1)
        self._scaled, self._product = (lattice.zeros(operator.dtype) for _ in range(2))
        self._multiply = Sweep(operator, 1).product(self._scaled, self._product)
        self._sum_product = lattice.summing(self._product)

    def largest_eigenvalue(self, diagonal: Floats, weight: Floats) -> float:
        """An estimate from below, from D and D⁻¹."""
        kernels, span, ghosts = self._kernels, self._span, self._lattice.ghosts
        scaled, product, sums = self._scaled, self._product, np.zeros(2)
        now, before = np.sqrt(diagonal) * self._noise, np.zeros_like(diagonal)
        np.multiply(now, weight, out=scaled)
        entries: list[float] = []
        norms: list[float] = []
        for _ in range(_STEPS):
            self._multiply()
            self._sum_product()
            kernels.lanczos_sums(*span, len(ghosts), ghosts, scaled, now, product, sums)
            square, energy = reduce(self._lattice.comm, sums).tolist()
            if not (square > (1e-8 if entries else 0) and np.isfinite(energy)):
                break
            entries.append(energy / square)
            norms.append(norm := square**0.5)
            # Neither vector is normalized, which saves two passes over them.
            factors = (1 / norm, -entries[-1] / norm, -norm / norms[-2] if len(norms) > 1 else 0.0)
            kernels.lanczos_step(*span, weight, product, now, before, scaled, *factors)
            before, now = now, before
        return float(scipy.linalg.eigvalsh_tridiagonal(entries, norms[1:])[-1]) if entries else 1.0


def _noise(lattice: Lattice) -> Floats:
    """A number in (-0.5, 0.5) for each unknown, hashed so that no partition changes it."""
    dim, result = lattice.dim, lattice.zeros(np.float32)
    mixed = (lattice.numbers() * dim + np.arange(dim)[:, None] + 1).ravel().astype(np.uint64)
    for _ in range(2):
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    result[lattice.unknowns(lattice.nodes)] = mixed.astype(np.uint32) / 2**32 - 0.5
    return result
