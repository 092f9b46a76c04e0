"""Named arrays on the cells and nodes of a distributed mesh."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from app.arrays import Floats
from app.mesh.domain import Domain


@dataclass(frozen=True)
class Fields:
    """Arrays with one row for each of this rank's own cells, or own nodes."""

    cell: dict[str, Floats] = field(default_factory=dict)
    point: dict[str, Floats] = field(default_factory=dict)


def gathered(domain: Domain, fields: Fields) -> Fields:
    """These fields, whole on rank 0 and empty on the other ranks. Collective."""

    def collect(own: dict[str, Floats], gather: Callable[[Floats], Any]) -> dict[str, Floats]:
        whole = {name: gather(values) for name, values in own.items()}
        return whole if domain.comm.rank == 0 else {}

    return Fields(
        collect(fields.cell, domain.gather_cells), collect(fields.point, domain.gather_nodes)
    )
