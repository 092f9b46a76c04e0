"""Read a mesh, a solver deck or CAD geometry, by the file's suffix.

To add a format, write a module whose `read(path)` returns a `RawMesh`, and list it in `MESHES`.
"""

import importlib
from pathlib import Path

from app.case.sections.mesh import Mesh
from app.errors import InputError
from app.mesh.data import MeshData
from app.mesh.formats.clean import clean
from app.mesh.formats.raw import check_file

# Modules go by name, so that a format's library loads only for its files.
MESHES = {
    ".msh": "app.mesh.formats.msh",
}


def is_mesh(path: Path) -> bool:
    """Whether `read_mesh` knows the suffix."""
    return path.suffix.lower() in MESHES


def read_mesh(section: Mesh) -> MeshData:
    """Read `section.file`. Serial."""
    assert section.file is not None
    path = section.file
    if not is_mesh(path):
        raise InputError(f"{path}: unknown kind of file. Use one of: {', '.join(MESHES)}.")
    check_file(path)
    return clean(importlib.import_module(MESHES[path.suffix.lower()]).read(path))
