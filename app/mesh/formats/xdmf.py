"""XDMF meshes, as DOLFINx, meshio and ParaView write them, with inline or HDF5 data."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import h5py
import numpy as np
from numpy.typing import NDArray

from app.arrays import Indices
from app.errors import InputError
from app.mesh.formats import markup
from app.meshdata.labels import label_elements, label_nodes
from app.meshdata.raw import RawMesh, check_file
from app.text import read_text

# The code in a mixed topology, the shape, the node count and the names.
_TYPES = (
    (1, "point", 1, "polyvertex"),
    (2, "line", 2, "polyline"),
    (34, "line", 3, "edge_3"),
    (4, "triangle", 3, "triangle"),
    (36, "triangle", 6, "triangle_6 tri_6"),
    (5, "quadrilateral", 4, "quadrilateral"),
    (37, "quadrilateral", 8, "quadrilateral_8 quad_8"),
    (35, "quadrilateral", 9, "quadrilateral_9 quad_9"),
    (6, "tetrahedron", 4, "tetrahedron"),
    (38, "tetrahedron", 10, "tetrahedron_10 tet_10"),
    (7, "pyramid", 5, "pyramid"),
    (39, "pyramid", 13, "pyramid_13"),
    (8, "wedge", 6, "wedge"),
    (40, "wedge", 15, "wedge_15"),
    (41, "wedge", 18, "wedge_18"),
    (9, "hexahedron", 8, "hexahedron"),
    (48, "hexahedron", 20, "hexahedron_20 hex_20"),
    (50, "hexahedron", 27, "hexahedron_27 hex_27"),
)
_BY_CODE = {code: (shape, count) for code, shape, count, _ in _TYPES}
_BY_NAME = {name: (shape, count) for _, shape, count, names in _TYPES for name in names.split()}


def read(path: Path) -> RawMesh:
    """The first grid. Whole-number attributes, also of further grids on its nodes, are groups."""
    root = markup.parse(path, read_text(path), "XDMF")
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    geometry = grids[0].find("Geometry") if grids else None
    if geometry is None:
        raise InputError(f"{path}, line 1: no Grid has a Topology and a Geometry. Export it again.")
    try:
        return _mesh(path, geometry, grids)
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: its data does not fit ({error}). Export it again.") from None


def _mesh(path: Path, geometry: Element, grids: list[Element]) -> RawMesh:
    layout = _kind(geometry, "GeometryType", "xyz")
    if layout in ("xy", "xyz"):
        points = _data(path, geometry).reshape(-1, len(layout))
    elif layout in ("x_y", "x_y_z"):
        points = np.column_stack([_item(path, item) for item in geometry.findall("DataItem")])
    else:
        raise InputError(
            f"{path}: geometry {layout} is not supported. Export an unstructured grid."
        )
    raw = RawMesh(path, points.astype(float), np.arange(1, len(points) + 1))
    for grid in grids:
        own = grid.find("Geometry")
        if own is not None and "".join(own.itertext()).split() not in (
            "".join(geometry.itertext()).split(),
            [],
        ):
            raw.notes.append(f"Only the first mesh is read, not {grid.get('Name', 'the next')}.")
            continue
        arrays: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
        for attribute in grid.findall("Attribute"):
            if attribute.get("AttributeType", "Scalar") == "Scalar":
                center = attribute.get("Center", "Node")
                arrays[center][attribute.get("Name", "tag")] = _tags(path, attribute)
        label_elements(raw, _add_topology(raw, grid.findall("Topology")[0]), arrays["Cell"])
        label_nodes(raw, arrays["Node"])
    return raw


def _kind(element: Element, key: str, default: str) -> str:
    return element.get(key, element.get("Type", default)).lower()


def _add_topology(raw: RawMesh, topology: Element) -> Indices:
    """Add a grid's elements, and return their positions in the file's order."""
    name = _kind(topology, "TopologyType", "")
    values = _data(raw.path, topology).astype(np.int64).ravel()
    offset = 1 - int(topology.get("BaseOffset", 0))
    if name in _BY_NAME:
        shape, count = _BY_NAME[name]
        nodes = values.reshape(-1, count) + offset
        return raw.add(shape, nodes, np.arange(1, len(nodes) + 1))
    if name != "mixed":
        raise InputError(f"{raw.path}: {name!r} cells are not supported. Mesh with order 1 or 2.")
    found: dict[int, list[tuple[int, int]]] = defaultdict(list)
    view, at, total = values.data, 0, 0
    while at < len(view):
        if (code := view[at]) not in _BY_CODE:
            raise InputError(f"{raw.path}: cell type {code} is not supported. Use order 1 or 2.")
        at += 2 if code in (1, 2) else 1  # these two state their node count
        found[code].append((total, at))
        at, total = at + _BY_CODE[code][1], total + 1
    positions = np.zeros(total, dtype=np.int64)
    for code, places in found.items():
        (shape, count), (rows, starts) = _BY_CODE[code], np.array(places).T
        nodes = values[starts[:, None] + np.arange(count)] + offset
        positions[rows] = raw.add(shape, nodes, rows + 1)
    return positions


def _data(path: Path, parent: Element) -> NDArray[Any]:
    item = parent.find("DataItem")
    if item is None:
        raise InputError(f"{path}: a {parent.tag} has no DataItem. Export the file again.")
    return _item(path, item)


def _tags(path: Path, attribute: Element) -> NDArray[Any]:
    """DOLFINx gives inline tags no type, so those that are written as whole numbers are."""
    values = _data(path, attribute)
    item = attribute.findall("DataItem")[0]
    untyped = not {"NumberType", "DataType"} & item.attrib.keys()
    whole = untyped and re.fullmatch(r"[-\d\s]*", item.text or "")
    return markup.numbers(item.text or "", whole=True) if whole else values


def _item(path: Path, item: Element) -> NDArray[Any]:
    text, storage = (item.text or "").strip(), item.get("Format", "XML").upper()
    if storage == "XML" and "Reference" not in item.attrib and not len(item):
        whole = "int" in item.get("NumberType", item.get("DataType", "Float")).lower()
        return markup.numbers(text, whole=whole)
    if storage != "HDF":
        raise InputError(f"{path}: only HDF5 and inline data are supported. Export it with HDF5.")
    name, _, key = text.rpartition(":")
    heavy = path.parent / name
    if not os.path.exists(heavy):  # noqa: PTH110  (Path.exists raises for a name that is too long)
        beside = path.with_suffix(".h5")
        hint = f" If {beside.name} is that file, correct the name in the XDMF." * beside.exists()
        raise InputError(f'{path} keeps its data in "{name}", which is not there.{hint}')
    check_file(heavy)
    try:
        with h5py.File(heavy, "r", locking=False) as file:
            return np.asarray(file[key][()])
    except (OSError, KeyError, RuntimeError, MemoryError) as error:
        raise InputError(f"Cannot read {key} in {heavy}: {error}. Export it again.") from None
