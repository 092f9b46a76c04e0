"""VTK's XML unstructured grids. VTK's own reader is not used: a damaged file can abort it."""

import binascii
import lzma
import re
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from app.arrays import Indices
from app.errors import InputError
from app.mesh.formats import markup
from app.mesh.formats.cursor import fault
from app.meshdata.labels import label_elements, label_nodes, members
from app.meshdata.raw import MAX_FILE_BYTES, RawMesh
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
_OLD_LAGRANGE_ORDER = {(72, 27): [*range(18), 19, 18, *range(20, 27)]}  # before format 2.1
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_UNPACKERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def read(path: Path) -> RawMesh:
    """The grid. Its arrays of whole numbers are groups."""
    file = _File(path)
    try:
        return _mesh(path, file)
    except (ValueError, LookupError, TypeError, OverflowError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: its data is damaged ({error}). Export it again.") from None


def _mesh(path: Path, file: "_File") -> RawMesh:
    pieces = [piece for piece in file.root.iter("Piece") if int(piece.get("NumberOfCells", 0))]
    if not pieces:
        raise InputError(f"{path} has no cells. Export it again.")
    clouds = [file.array(piece.findall("Points/DataArray")[0]).reshape(-1, 3) for piece in pieces]
    points = np.concatenate(clouds).astype(float)
    raw = RawMesh(path, points, np.arange(1, len(points) + 1))
    same = raw.node_numbers
    if len(pieces) > 1:  # each piece has its own copy of the nodes on a seam
        _, first, rows = np.unique(points, axis=0, return_index=True, return_inverse=True)
        same = same[first[rows]]
    start, on_nodes = 0, dict[str, NDArray[Any]]()
    for piece, cloud in zip(pieces, clouds, strict=True):
        numbers = same[start : start + len(cloud)]
        positions = _add_cells(raw, file, piece, numbers)
        for name, values in file.whole_arrays(piece, "PointData").items():
            if values.size == len(cloud):
                whole = on_nodes.setdefault(name, np.zeros(len(points), values.dtype))
                whole[numbers[values != 0] - 1] = values[values != 0]
        label_elements(raw, positions, file.whole_arrays(piece, "CellData"))
        start += len(cloud)
    label_nodes(raw, on_nodes)
    return raw


def _add_cells(raw: RawMesh, file: "_File", piece: Element, numbers: Indices) -> Indices:
    """Add a piece's cells, and return their positions in the file's order."""
    arrays = file.whole_arrays(piece, "Cells")
    nodes, ends, codes = (
        arrays[key].astype(np.int64) for key in ("connectivity", "offsets", "types")
    )
    counts, first = np.diff(ends, prepend=0), raw.element_count + 1
    if (
        len(codes) != int(piece.get("NumberOfCells", 0))
        or ends[-1] != len(nodes)
        or nodes.min() < 0
    ):
        raise ValueError("the cells do not match their count")
    orders = _LATTICE_ORDER | (_OLD_LAGRANGE_ORDER if file.root.get("version", "") < "2.1" else {})
    positions = np.zeros(len(codes), dtype=np.int64)
    for key, rows in members(codes + 256 * counts).items():
        count, code = divmod(key, 256)
        if (code, count) not in _SHAPES:
            raise InputError(
                f"{raw.path}: cell {first + rows[0]} has VTK type {code} with {count} nodes, "
                "which is not supported. Use plane or solid cells of order 1 or 2."
            )
        cells = nodes[ends[rows][:, None] - count + orders.get((code, count), list(range(count)))]
        positions[rows] = raw.add(_SHAPES[code, count], numbers[cells], first + rows)
    return positions


class _File:
    """The XML, and its arrays: as text, base64 or raw bytes, and compressed or not."""

    def __init__(self, path: Path) -> None:
        content = read_bytes(path)
        self._appended, self._raw = b"", False
        if found := _APPENDED.search(content):
            if (end := content.rfind(b"</AppendedData>")) < 0:
                raise fault(
                    path, content, found.start(), "this data is cut short. Export it again."
                )
            self._appended, self._raw = content[found.end() : end], b"raw" in found[1]
            content = content[: found.start()] + b"</VTKFile>"
        self.root = markup.parse(path, decode(content), "VTU")
        if self.root.get("type") != "UnstructuredGrid":
            raise fault(path, content, 0, "this is no VTK unstructured grid. Export it as .vtu.")
        self._compressor = self.root.get("compressor", "")
        if self._compressor and self._compressor not in _UNPACKERS:
            raise InputError(f"{path}: {self._compressor} is not supported. Save it with ZLib.")
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"

    def whole_arrays(self, piece: Element, tag: str) -> dict[str, NDArray[Any]]:
        """The arrays of whole numbers under a tag, by name."""
        items = piece.findall(f"{tag}/DataArray")
        return {
            one.get("Name", ""): self.array(one) for one in items if "Int" in one.get("type", "")
        }

    def array(self, item: Element) -> NDArray[Any]:
        """One array, flat."""
        dtype, form = self._type(item.get("type", "")), item.get("format")
        text = (item.text or "") + "".join(child.tail or "" for child in item)
        if form == "ascii":
            return markup.numbers(text, whole=dtype.kind != "f")
        if form != "appended":
            return np.frombuffer(self._unpacked(_from_base64(text.encode())), dtype)
        start = int(item.attrib["offset"])
        others = (int(one.get("offset", 0)) for one in self.root.iter("DataArray"))
        stored = self._appended[start : min((at for at in others if at > start), default=None)]
        return np.frombuffer(self._unpacked(stored if self._raw else _from_base64(stored)), dtype)

    def _type(self, name: str) -> np.dtype[Any]:
        if not re.fullmatch("U?Int(8|16|32|64)|Float(32|64)", name):
            raise ValueError(f"{name!r} is no type of number")
        return np.dtype(name.lower()).newbyteorder(self._order)  # type: ignore[arg-type]

    def _unpacked(self, stored: bytes) -> bytes:
        """The bytes after a header of sizes."""
        size = self._type(self.root.get("header_type", "UInt32"))
        count = int(np.frombuffer(stored, size, 1)[0])
        if not self._compressor:
            return stored[size.itemsize : size.itemsize + count]
        _, each, _, *lengths = np.frombuffer(stored, size, 3 + count).tolist()
        if count * each > MAX_FILE_BYTES:
            raise ValueError("an array is too large")
        at, blocks = (3 + count) * size.itemsize, []
        for length in lengths:
            unpacker = _UNPACKERS[self._compressor]()
            blocks.append(unpacker.decompress(stored[at : at + length], each + 1))
            if not unpacker.eof:
                raise ValueError("a compressed block is cut short")
            at += length
        return b"".join(blocks)


def _from_base64(text: bytes) -> bytes:
    """A header and its data may be encoded one after the other, each with its own padding."""
    return b"".join(map(binascii.a2b_base64, re.findall(rb"[^=]+=*", b"".join(text.split()))))
