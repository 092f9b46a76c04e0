"""Read a mesh, a solver deck or CAD geometry, by the file's suffix.

To add a format, write a module whose `read(path)` returns a `RawMesh`, and list it in `MESHES`.
"""

import importlib
from pathlib import Path

from app.case.sections.mesh import Mesh
from app.case.system import STATES_ITS_UNIT
from app.deck import DECKS, deck_mesh
from app.errors import InputError
from app.meshdata.clean import clean
from app.meshdata.data import MeshData
from app.meshdata.raw import check_file

# Modules go by name, so that a format's library loads only for its files.
MESHES = {
    ".msh": "app.mesh.formats.msh",
    ".xdmf": "app.mesh.formats.xdmf",
    ".xmf": "app.mesh.formats.xdmf",
    ".vtu": "app.mesh.formats.vtu",
    ".med": "app.mesh.formats.med",
}
CAD = (*STATES_ITS_UNIT, ".brep")
GEOMETRY = (*CAD, ".stl", ".geo")


def is_mesh(path: Path) -> bool:
    """Whether `read_mesh` knows the suffix."""
    return path.suffix.lower() in (*MESHES, *GEOMETRY, *DECKS)


def read_mesh(section: Mesh) -> MeshData:
    """Read `section.file`, and mesh it or put it on voxels if the section says so. Serial."""
    mesh = read_source(section)
    if section.voxels:
        from app.mesh.voxels import voxelize

        return voxelize(mesh, section.size, check_memory=section.check_memory)
    return mesh


def read_source(section: Mesh) -> MeshData:
    """The same before it is put on voxels."""
    assert section.file is not None
    path, suffix = section.file, section.file.suffix.lower()
    check_file(path)
    if suffix in GEOMETRY:
        from app.mesh.formats.geometry import mesh_geometry

        mesh = clean(mesh_geometry(path, section))
    elif suffix in DECKS:
        mesh = deck_mesh(path, section.dialect)
    elif suffix in MESHES:
        mesh = clean(importlib.import_module(MESHES[suffix]).read(path))
    else:
        known = ", ".join((*GEOMETRY, *MESHES, *DECKS))
        raise InputError(f"{path}: unknown kind of file. Use one of: {known}.")
    if section.unit is not None and mesh.unit is None:
        raise InputError(f"{path} states no unit, so mesh.unit cannot convert it. Remove that key.")
    if section.size is not None and suffix not in GEOMETRY and not section.voxels:
        raise InputError(
            f"{path} is already meshed, so mesh.size has no effect. "
            "Remove it, or set mesh.voxels = true."
        )
    return mesh
