"""Write the fields of a distributed mesh, each rank its share where the mesh is large."""

from functools import cached_property
from pathlib import Path

import numpy as np

from app.mesh.domain import Domain
from app.mesh.fields import Fields
from app.meshdata.data import MeshData
from app.output import files
from app.output.store.parallel_file import Ownership
from app.output.store.vtu import VtuWriter


class Store:
    """Writes into a directory that holds the saved case. All of it is collective."""

    def __init__(self, domain: Domain, directory: Path) -> None:
        self.directory, self.domain = directory, domain
        self.owner = Ownership(
            domain.comm, domain.cell_ids, domain.node_ids, directory / files.CASE
        )

    def write(self, path: Path, fields: Fields) -> None:
        """Save the mesh with these fields for ParaView."""
        cells, nodes, own = self.owner.cells, self.owner.nodes, len(self.domain.points)
        self._writer.write(
            path,
            cell=((name, cells.held(values)) for name, values in fields.cell.items()),
            point=((name, nodes.held(values[:own])) for name, values in fields.point.items()),
        )

    @cached_property
    def _writer(self) -> VtuWriter:
        domain, nodes = self.domain, self.owner.nodes
        places = domain.ghosted(nodes.places.astype(float)).astype(np.int64)
        cells = self.owner.cells.held(places[domain.vtk_cell_nodes])
        return VtuWriter(domain.comm, MeshData(domain.shape, nodes.held(domain.points), cells))
