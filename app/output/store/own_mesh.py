"""Save a mesh that a script handed over, so that its run can be verified and repeated."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from app import parallel
from app.output import files
from app.output.store.vtu import in_space

if TYPE_CHECKING:
    from app.mesh.domain import Domain

_MESHIO_NAMES = {5: "triangle", 22: "triangle6", 9: "quad", 28: "quad9"}
_MESHIO_NAMES |= {10: "tetra", 24: "tetra10", 12: "hexahedron", 29: "hexahedron27"}
_FACET_NAMES = {2: "line", 3: "triangle", 4: "quad"}


def save_own_mesh(domain: "Domain", path: Path) -> None:
    """Write the domain as a Gmsh file, with its tags as physical groups. Collective."""
    own_tags, own_facets = np.zeros(len(domain.cell_ids), dtype=int), []
    for group in domain.groups.values():
        own_tags[group.cells] = group.numbers[0]
        corners = domain.local_node_ids[domain.facet_corners[group.facets]]
        own_facets.append(np.insert(corners, 0, group.numbers[0], axis=1))
    mesh, ids = domain.gather(), domain.gather_nodes(domain.node_ids)
    cell_tags, pieces = domain.gather_cells(own_tags), domain.comm.gather(own_facets)

    def write() -> None:
        import meshio

        assert mesh is not None and ids is not None and pieces is not None
        blocks, tags = [(_MESHIO_NAMES[mesh.vtk_type], mesh.cells)], [cell_tags]
        if tagged := [rows for piece in pieces for rows in piece if len(rows)]:
            rows = np.concatenate(tagged)
            facets = np.searchsorted(ids, rows[:, 1:])
            # Basix numbers a quadrilateral's corners crosswise.
            facets = facets[:, [0, 1, 3, 2]] if facets.shape[1] == 4 else facets
            blocks.append((_FACET_NAMES[facets.shape[1]], facets))
            tags.append(rows[:, 0])
        data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
        with files.writing(path):
            whole = meshio.Mesh(in_space(mesh.points), blocks, cell_data=data)
            meshio.write(path, whole, file_format="gmsh22")

    parallel.only_on_root(domain.comm, write)
