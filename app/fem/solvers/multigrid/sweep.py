"""Passes of a level's matrix over a block of vectors, as sweep.h describes them."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.lattice import Lattice
from app.runtime.native import aligned_zeros

_HAS_TERMS, _HAS_PENDING = 1, 2

type Pass = Callable[[float, float], None]
"""Takes `keep` and `gain`, which only a step uses."""


class Task(IntEnum):
    """What a pass does with this rank's term of A x."""

    PRODUCT = 0
    """out = A x."""
    RESIDUAL = 1
    """out = load − A x, on free unknowns."""
    STEP = 2
    """out = keep × before + gain × weight × (load − A x), and x += out. At shared unknowns, A x is
    left in `pending` instead."""
    LAST_STEP = 3
    """The same without `out`."""


class Term(NamedTuple):
    """A term of a matrix, as a function of operators.c takes it."""

    function: str
    arguments: tuple[Any, ...]
    places: Indices
    """The nodes at which that function has work."""
    nodes: Indices
    """Those that it reaches."""


class Operator(Protocol):
    """This rank's term of a level's matrix."""

    lattice: Lattice
    dtype: Any

    def terms(self) -> list[Term]:
        """They add up to it. The largest comes last."""
        ...


class Sweep:
    """Makes the passes for a block of so many loads. Making one is collective.

    Attributes:
        pending: What the next pass adds to A x. It may be set at shared nodes and at `places`.
        energies: For each load, the cells' passes in double precision add xᵀ A x to this.
    """

    def __init__(self, operator: Operator, width: int, places: Indices | None = None) -> None:
        lattice, dtype, terms = operator.lattice, operator.dtype, operator.terms()
        self._kernels = lattice.kernels("operators.c", dtype, width)
        self.pending, self.energies = lattice.block(dtype, width), np.zeros(width, dtype)
        nodes = self._kernels.lanes() // width
        span = 1 << int(lattice.strides.sum() + 2 * nodes).bit_length()
        ring = aligned_zeros(lattice.dim * (span + nodes) * width, dtype)
        waiting = [lattice.shared % lattice.size, *([] if places is None else [places])]
        self._terms: list[tuple[Any, ...]] = []
        for term in terms:
            chunks = lattice.chunks(lattice.nodes if term is terms[-1] else term.nodes, nodes)
            marks = np.zeros(lattice.size // nodes, dtype=np.int32)
            marks[np.concatenate(waiting) // nodes] = _HAS_PENDING
            marks[term.places // nodes] |= _HAS_TERMS
            table = (len(chunks), chunks, marks[chunks], lattice.steps)
            rest = (self.energies, span, ring, self.pending)
            self._terms.append((term.function, *table, *term.arguments, *rest))
            waiting.append(term.nodes)

    def of(self, task: Task, x: Floats, out: Floats, *further: Floats) -> Pass:
        """The pass over these vectors. Any task but a product takes weight, load and before."""
        further, bound = further or (x, x, x), self._kernels.bound
        passes = [bound(*one, Task.PRODUCT, x, self.pending, x, x, x) for one in self._terms[:-1]]
        passes += [bound(*one, task, x, out, *further) for one in self._terms[-1:]]

        def run(keep: float, gain: float) -> None:
            for one in passes:
                one(keep, gain)

        return passes[0] if len(passes) == 1 else run

    def product(self, x: Floats, out: Floats) -> Callable[[], None]:
        """The pass that sets out = A x."""
        run = self.of(Task.PRODUCT, x, out)
        return lambda: run(0.0, 0.0)
