"""What the optimizers need to know of a problem. The truss and the continuum both provide it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from app.arrays import Floats
from app.parallel import Comm


@dataclass
class LocalLimit:
    """A limit that holds cell by cell, on values scaled so that the limit is 1."""

    name: str
    weights: Floats
    """Each value's share, shaped (load cases, cells). Over all ranks a row sums to 1.

    Where the weight is zero the value is zero too.
    """
    bound: Floats
    """The upper bound on each value, and so on ADMM's α. It may be changed between iterations."""
    tolerance: float
    """The relative excess that still counts as met."""
    unit: float = 1.0
    """What a value of 1 is in the case's units. Only `optimizer.scaling = false` uses it."""


class Evaluation(Protocol):
    """One design, analyzed. All methods are collective.

    Gradients are cheap only for the latest evaluation, whose factor they share.
    """

    objective: float
    """Of order one: compliance over that of the uniform start, or the volume fraction."""
    constraints: Floats
    """Cheap global constraints g ≤ 0, relative to their limits: the volume limit, or none."""
    values: Mapping[str, Floats]
    """Each local limit's values, shaped like its weights."""

    def gradient(self, objective: float, seeds: Mapping[str, Floats]) -> Floats:
        """The gradient of `objective` × f + Σ seeds · values: one adjoint solve per load case."""
        ...

    def constraint_gradients(self) -> Floats:
        """The gradients of `constraints`, one row each. They need no solve."""
        ...


class Problem(Protocol):
    """A distributed problem with one design variable for each cell that this rank owns."""

    comm: Comm
    minimize: str
    """`compliance` or `volume`."""
    start: Floats
    lower: Floats
    upper: Floats
    """Equal to `lower` for a variable that is held."""
    weights: Floats
    """Each variable's share of the domain; over all ranks they sum to 1."""

    @property
    def limits(self) -> Sequence[LocalLimit]:
        """The limits that hold cell by cell, if any."""
        ...

    @property
    def objective_unit(self) -> float:
        """What an objective of 1 is in the case's units, for `optimizer.scaling = false`."""
        ...

    def evaluate(self, design: Floats, sharpness: float) -> Evaluation:
        """Analyze a design, projected with β = `sharpness`. Collective."""
        ...
