"""VTK's XML unstructured grids."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkObject
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from app.errors import InputError
from app.mesh.formats.cursor import fault
from app.mesh.formats.labels import label_elements, label_nodes, members
from app.mesh.formats.raw import RawMesh
from app.text import decode, read_bytes

_KINDS = {
    "point": ((1,), (1,)),
    "line": ((3, 21, 68), (2, 3)),
    "triangle": ((5, 22, 69), (3, 6)),
    "quadrilateral": ((8, 9, 23, 28, 70), (4, 8, 9)),
    "tetrahedron": ((10, 24, 71), (4, 10)),
    "hexahedron": ((11, 12, 25, 29, 72), (8, 20, 27)),
    "wedge": ((13, 26, 32), (6, 15, 18)),
    "pyramid": ((14, 27), (5, 13)),
}
_SHAPES = {
    (code, count): shape
    for shape, (codes, counts) in _KINDS.items()
    for code in codes
    for count in counts
}
_LATTICE_ORDER = {(8, 4): [0, 1, 3, 2], (11, 8): [0, 1, 3, 2, 4, 5, 7, 6]}  # pixels and voxels


def read(path: Path) -> RawMesh:
    """The grid. Its arrays of whole numbers are groups."""
    grid, pieces = _load(path)
    points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
    raw = RawMesh(path, points, np.arange(1, len(points) + 1))
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).astype(np.int64)
    if pieces > 1:  # each piece has its own copy of the nodes on a seam
        _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
        nodes = first[same].take(nodes, mode="clip")
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray()).astype(np.int64)
    codes = np.array([grid.GetCellType(cell) for cell in range(len(offsets) - 1)])
    positions = np.zeros(len(codes), dtype=np.int64)
    for key, rows in members(codes + 256 * np.diff(offsets)).items():
        count, code = divmod(key, 256)
        if (code, count) not in _SHAPES or offsets[rows].max() + count > len(nodes):
            raise InputError(
                f"{path}: cell {rows[0] + 1} has VTK type {code} with {count} nodes, which is not "
                "supported. Use triangles, quadrilaterals, tetrahedra or hexahedra of order 1 or 2."
            )
        order = _LATTICE_ORDER.get((code, count), list(range(count)))
        cells = nodes[offsets[rows][:, None] + order] + 1
        positions[rows] = raw.add(_SHAPES[code, count], cells, rows + 1)
    label_elements(raw, positions, _arrays(grid.GetCellData()))
    label_nodes(raw, _arrays(grid.GetPointData()))
    return raw


def _load(path: Path) -> tuple[Any, int]:
    """The grid, and the number of pieces that it was stored in."""
    content = read_bytes(path)
    reader = vtkXMLUnstructuredGridReader()
    if re.search(rb"<AppendedData[^>]*raw", content):
        reader.SetFileName(str(path))
    else:
        text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(content))
        content = text.encode(errors="replace")
        reader.SetReadFromInputString(True)
        reader.SetInputString(content.decode())
    if not re.search(rb"<VTKFile[^>]*UnstructuredGrid", content[: 2**16]):
        raise fault(path, content, 0, "this is no VTK unstructured grid. Export it as .vtu again.")
    if b"</VTKFile>" not in content[-(2**12) :]:
        raise fault(path, content, len(content) - 1, "the file is cut short. Export it again.")
    errors: list[str] = []
    reader.AddObserver("ErrorEvent", lambda _, event: errors.append(event))
    shown = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    try:
        reader.Update()
    finally:
        vtkObject.SetGlobalWarningDisplay(shown)
    grid = reader.GetOutput()
    if errors or not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        raise InputError(f"{path} is damaged or has no cells. Export it again.")
    return grid, content.count(b"<Piece")


def _arrays(data: Any) -> dict[str, NDArray[Any]]:
    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    return {
        str(array.GetName()): vtk_to_numpy(array)
        for array in arrays
        if array is not None and array.GetClassName() != "vtkBitArray"
    }
