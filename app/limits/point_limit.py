"""A limit that holds point by point, from the stress tensors of any load cases.

It has one or more rows, such as one for each load case. In each row, an equivalent stress must
stay at or under an allowed one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.fem.analysis.solid import Analysis
from app.fem.limit_entry import LimitEntry, limit_entry
from app.fem.model.structure import Structure


class PointLimit(Protocol):
    """It knows no mesh, so that it serves cells and nodes alike."""

    @property
    def name(self) -> str:
        """The name of its entry in the summary."""
        ...

    @property
    def rows(self) -> Sequence[Sequence[int]]:
        """For each row, the load cases that it draws on."""
        ...

    def strengths(self, structure: Structure) -> Floats:
        """Its constants, shaped (rows, own cells, any count). The first is the allowed stress."""
        ...

    def equivalent(self, tensors: Floats, strengths: Floats) -> tuple[Floats, Floats]:
        """One row's stress at some points, and its derivative by the `tensors`.

        Those are shaped (the row's load cases, points, components), and `strengths` has a row for
        each point. The stress must be in proportion to the tensors.
        """
        ...


@dataclass(frozen=True)
class NodalLimit:
    """A point limit on the nodes of a solid. The first axis is its row, and the next the node."""

    limit: PointLimit
    stress: Floats
    allowed: Floats
    slopes: list[Floats]
    """For each row, the derivative that `PointLimit.equivalent` gives."""

    @property
    def ratios(self) -> Floats:
        """The stress over what is allowed."""
        return self.stress / self.allowed

    def entry(self, points: Floats, counted: Mask | bool = True) -> LimitEntry:
        """The entry of the counted node that is nearest to the limit."""
        ratios = np.where(counted, self.ratios, -1.0)
        at = np.unravel_index(ratios.argmax(), ratios.shape)
        stress, allowed = float(self.stress[at]), float(self.allowed[at])
        return limit_entry(self.limit.name, stress, allowed, location=points[at[1]].tolist())


def on_nodes(limit: PointLimit, strengths: Floats, cells: Indices, tensors: Floats) -> NodalLimit:
    """The limit under each load case's nodal tensors. A node takes its weakest cell's strengths."""
    stress, allowed = np.empty((2, len(strengths), tensors.shape[1]))
    slopes = []
    for row, (cases, own) in enumerate(zip(limit.rows, strengths, strict=True)):
        order, weakest = np.argsort(-own[:, 0], kind="stable"), np.zeros(tensors.shape[1], int)
        weakest[cells[order]] = order[:, None]
        allowed[row] = own[weakest, 0]
        stress[row], slope = limit.equivalent(tensors[list(cases)], own[weakest])
        slopes.append(slope)
    return NodalLimit(limit, stress, allowed, slopes)


def solid_entry(limit: PointLimit, analysis: Analysis) -> LimitEntry:
    """The limit's entry on all the nodes of an analyzed solid. Collective."""
    domain, strengths = analysis.structure.domain, limit.strengths(analysis.structure)
    nodes, cells = np.unique(domain.cell_nodes, return_inverse=True)
    tensors = np.array([domain.ghosted(one)[nodes] for one in analysis.node_stress])
    found = on_nodes(limit, strengths, cells, tensors)
    own = [found.entry(domain.local_points[nodes])] if len(nodes) else []
    return max((one for some in domain.comm.allgather(own) for one in some), key=lambda e: e.ratio)
