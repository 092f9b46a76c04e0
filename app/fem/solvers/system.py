"""What a linear solver is given, and what it must do."""

from dataclasses import dataclass
from typing import Any, Protocol

from app.arrays import Floats, Indices, Mask, State
from app.meshdata.data import Grid
from app.parallel import Comm


@dataclass(frozen=True)
class Unknowns:
    """The displacement unknowns on this rank. Unknown `node * dim + axis`; own nodes come first."""

    comm: Comm
    index_map: Any
    """The DOLFINx index map of the nodes."""
    points: Floats
    """The coordinates of own and ghost nodes."""
    cell_nodes: Indices
    """The nodes of each own cell, in Basix's order. There are no ghost cells."""
    fixed: Mask
    """The unknowns held at zero, shaped like `points`."""
    basis: Any = None
    """For sliding supports and rigid couplings, a square PETSc matrix T with u = T q.

    Then `fixed` speaks of q, and the system is Tᵀ K T q = Tᵀ f. Solvers take f and return u.
    """
    grid: Grid | None = None


@dataclass(frozen=True)
class CellMatrices:
    """One matrix for each cell, stored once for cells that are alike."""

    matrices: Floats
    """Shaped (kinds, rows, unknowns of a cell). On a grid, one kind for each material."""
    kind: Indices
    """The row of `matrices` for each own cell."""

    def of(self, cells: Indices | slice) -> "CellMatrices":
        """The matrices of some of the cells."""
        return CellMatrices(self.matrices, self.kind[cells])


class LinearSolver(Protocol):
    """Solves K u = f, where K is the sum of the scaled cell matrices. All collective."""

    name: str
    krylov_iterations: int
    """The total so far."""

    def update(self, scale: Floats) -> None:
        """Set each cell's stiffness relative to the solid's."""
        ...

    def solve(self, loads: Floats, guesses: Floats, tolerance: float) -> Floats:
        """Solve for each row of `loads`, which holds own unknowns only.

        Loads on fixed unknowns are ignored, and a zero load gives a zero row.

        Raises:
            SolverError: On every rank, if neither this solver nor its fallback converges.
        """
        ...

    def state(self) -> State:
        """All that a resumed run needs to repeat the next solves bit for bit."""
        ...

    def restore(self, state: State) -> None:
        """Take up a `state`, which may come from another rank count."""
        ...
