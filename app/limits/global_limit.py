"""A limit on the structure as a whole, as the layout, the shape stage and the checks see it.

Such a limit has a few ratios, each of which must stay at or under 1, and falls about as members
get thicker. All methods are collective.
"""

from collections.abc import Iterator
from typing import Protocol

from app.arrays import Floats, State
from app.fem.adjoint.elasticity import Elasticity, Response
from app.fem.analysis.solid import Analysis
from app.fem.limit_entry import LimitEntry


class OnCells(Protocol):
    """The limit on cells with densities."""

    def ratios(self, response: Response) -> Floats:
        """Those that are near 1, or all of them. They may be rough."""
        ...

    def pull_back(self, response: Response, weights: Floats) -> tuple[Floats, Floats]:
        """The derivatives of Σ weights × log ratios by the density and by the displacement."""
        ...

    def entry(self, response: Response) -> LimitEntry:
        """The exact value beside the limit."""
        ...

    def state(self) -> State:
        """What `restore` needs to go on exactly."""
        ...

    def restore(self, state: State) -> None:
        """Take up a `state`."""
        ...


class OnSolid(Protocol):
    """The limit on one analysis of a solid."""

    entry: LimitEntry
    ratios: Floats

    def gradients(self) -> Iterator[Floats]:
        """This rank's term of the derivative of each log ratio, by own and ghost nodes' places."""
        ...


class GlobalLimit(Protocol):
    """It knows no mesh, and gives its form for cells and that for a solid."""

    @property
    def name(self) -> str:
        """One that no other limit has. Of entries that share a name, the worst is shown."""
        ...

    def on_cells(self, physics: Elasticity) -> OnCells:
        """Prepare it for any densities."""
        ...

    def on_solid(self, analysis: Analysis, *, to_step: bool) -> OnSolid:
        """Measure it on an analysis that kept its solver. Ratios are needed only `to_step`."""
        ...
