"""The levels of a cycle: Chebyshev smoothing on all but the last, which is factorized."""

from typing import Protocol

import numpy as np
import scipy.linalg

from app.arrays import Floats, Indices
from app.fem.solvers.blocks import BlockMatrix
from app.fem.solvers.cholesky.factor import Factor
from app.fem.solvers.cholesky.tree import Pattern
from app.fem.solvers.multigrid.cells import CellOperator, load_kernels
from app.fem.solvers.multigrid.lattice import Coarsening, Lattice
from app.fem.solvers.multigrid.stencil import StencilOperator
from app.fem.solvers.system import CellMatrices
from app.parallel import reduce

LANCZOS_STEPS = 8
RATIO = 10
MARGIN = 1.1
_SHIFT = 1e-12
"""Added to the coarsest diagonal, relatively: supports can make two coarse unknowns alike."""


class Level(Protocol):
    """What a level asks of the next coarser one."""

    load: Floats
    """This rank's term of the right-hand side, to be filled before `cycle`."""

    def cycle(self) -> Floats:
        """An approximate solution, complete on shared nodes. Collective."""
        ...


class Coarsest:
    """The level that is solved exactly."""

    def __init__(self, lattice: Lattice, cells: Indices, terms: CellMatrices) -> None:
        """`cells` has the cell of each term. Collective."""
        self.load, self._solution = lattice.zeros(np.float64), lattice.zeros(np.float64)
        self._terms, dim = terms, lattice.dim
        self._entries = lattice.unknowns(lattice.nodes).reshape(dim, -1).T.ravel()
        cell_nodes = np.searchsorted(lattice.nodes, lattice.cells[:, None] + lattice.corners)
        none_fixed = np.zeros((len(lattice.nodes), dim), dtype=bool)
        self._matrix = BlockMatrix(lattice.comm, cell_nodes.astype(np.int32)[cells], none_fixed)
        pairs = (self._matrix.pattern.rows, self._matrix.pattern.columns)
        pattern = Pattern(
            lattice.numbers(), *pairs, cell_nodes, lattice.indices(lattice.cells) + 0.5
        )
        self._factor = Factor(lattice.comm, pattern)

    def update(self, scale: Floats) -> None:
        self._matrix.assemble(self._terms, scale)
        entries, diagonal = self._matrix.blocks.reshape(-1), self._matrix.diagonal
        # An unknown that moves fixed nodes only has no stiffness, and gets no load either.
        entries[diagonal] = entries[diagonal] * (1 + _SHIFT) + 1e-30
        self._factor.factorize(self._matrix.blocks)

    def cycle(self) -> Floats:
        self._solution[self._entries] = self._factor.solve(self.load[self._entries])
        return self._solution


class Smoothed:
    """A level that smooths, hands its residual to `coarser`, and smooths again."""

    coarser: Level

    def __init__(
        self,
        step: Coarsening,
        operator: CellOperator | StencilOperator,
        *,
        degree: int,
        visits: int = 1,
    ) -> None:
        """With two `visits`, a cycle is run twice over. Collective."""
        lattice, dtype = step.fine, operator.dtype
        self.lattice, self.operator, self._degree, self._visits = lattice, operator, degree, visits
        self.kernels = load_kernels(
            lattice, "vectors.c", "float" if dtype == np.float32 else "double"
        )
        self.halo = lattice.halo(dtype)
        self.fixed: Indices = np.zeros(0, dtype=np.int64)
        self.load, self._weight, self._product, self._x, self._other = (
            lattice.zeros(dtype) for _ in range(5)
        )
        chunks, rows = lattice.chunks(lattice.nodes, operator.lanes), step.rows()
        self._span = (len(chunks), chunks, lattice.size)
        self._rows = (len(rows), rows, int(step.halved[0]), lattice.size, step.coarse.size)
        self._coarse, self._line = step.coarse.zeros(dtype), np.zeros(lattice.extent[0], dtype)
        self._noise = lattice.zeros(dtype)
        self._noise[lattice.unknowns(lattice.nodes)] = _noise(lattice.numbers(), lattice.dim)
        self.margin = MARGIN

    def update(self, scale: Floats) -> None:
        self.operator.update(scale)
        diagonal = self.operator.diagonal()
        self.halo.add(diagonal)
        diagonal[self.fixed] = 0.0
        np.divide(1, diagonal, out=self._weight, where=diagonal > 0)
        self._largest = self._largest_eigenvalue(np.sqrt(diagonal) * self._noise)

    def cycle(self) -> Floats:
        self.halo.add(self.load)
        for visit in range(self._visits):
            self._smooth(from_zero=visit == 0)
            self._correct()
            self._smooth(from_zero=False)
        return self._x

    def _multiply(self, values: Floats) -> None:
        self.operator.add_product(values, self._product)
        self.halo.add(self._product)

    def _smooth(self, *, from_zero: bool) -> None:
        """Chebyshev's three-term recurrence on the upper part of the spectrum of D⁻¹ A."""
        top = self.margin * self._largest
        center, radius = top * (1 + 1 / RATIO) / 2, top * (1 - 1 / RATIO) / 2
        keep, gain, ratio = 0.0, 1 / center, radius / center
        for count in range(self._degree):
            if from_zero and count == 0:
                self.kernels.first_step(*self._span, gain, self._weight, self.load, self._x)
            else:
                self._multiply(self._x)
                forget = 0.0 if from_zero and count == 1 else keep
                vectors = (self._weight, self.load, self._product, self._x, self._other)
                self.kernels.step(*self._span, keep, forget, gain, *vectors)
                self._x, self._other = self._other, self._x
            following = 1 / (2 * center / radius - ratio)
            keep, gain, ratio = following * ratio, 2 * following / radius, following

    def _correct(self) -> None:
        # The residual stays a sum over the ranks, with the load counted once: no exchange.
        ghosts, coarse = self.lattice.ghosts, self._coarse
        self.operator.add_product(self._x, self._product)
        if len(ghosts):
            self._product[ghosts] += self.load[ghosts]
        self.kernels.residual(*self._span, self._weight, self.load, self._product)
        coarse.fill(0.0)
        self.kernels.restrict_to(*self._rows, self._product, coarse, self._line)
        self.coarser.load[:] = coarse
        coarse[:] = self.coarser.cycle()
        self.kernels.interpolate(*self._rows, self._weight, self._x, coarse, self._line)

    def _largest_eigenvalue(self, residual: Floats) -> float:
        """Of D⁻¹ A, from below, by Lanczos steps from a start that no partition changes."""
        ghosts, product = self.lattice.ghosts, self._product
        diagonal, below, before = [], [], np.zeros_like(residual)
        for _ in range(LANCZOS_STEPS):
            np.multiply(residual, self._weight, out=self._x)
            self._multiply(self._x)
            dots = [self._x @ v - self._x[ghosts] @ v[ghosts] for v in (residual, product)]
            square, energy = reduce(self.lattice.comm, dots).tolist()
            if not square > (1e-8 if diagonal else 0):
                break
            norm = square**0.5
            diagonal.append(energy / square)
            below.append(norm)
            residual *= 1 / norm
            before *= -norm
            before -= diagonal[-1] * residual
            product *= 1 / norm
            before += product
            product.fill(0.0)
            before, residual = residual, before
        product.fill(0.0)
        if not diagonal or not np.isfinite(diagonal).all():
            return 1.0
        return float(scipy.linalg.eigvalsh_tridiagonal(diagonal, below[1:])[-1])


def _noise(numbers: Indices, dim: int) -> Floats:
    """A number in (-0.5, 0.5) for each unknown, hashed from its node's number."""
    mixed = (numbers * dim + np.arange(dim)[:, None] + 1).ravel().astype(np.uint64)
    for _ in range(2):
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return mixed.astype(np.uint32) / 2**32 - 0.5
