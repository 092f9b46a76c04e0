"""VTK's XML grids without loading VTK, which costs each run half a second and 100 MB.

Arrays are compressed in blocks of rows. So each rank can encode and write its own run of them, and
the file is the same on any rank count.
"""

import base64
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from app.meshdata.data import MeshData
from app.output.store.parallel_file import writing_together
from app.parallel import Comm
from app.runtime.shares import BLOCK

type Arrays = Mapping[str, NDArray[Any]]
type Named = Iterable[tuple[str, NDArray[Any]]]

_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def in_space(vectors: NDArray[Any]) -> NDArray[Any]:
    """Plane vectors with a third component of zero; anything else as it is."""
    return np.pad(vectors, ((0, 0), (0, 1))) if vectors.shape[1:] == (2,) else vectors


class VtuWriter:
    """Encodes a mesh once, and writes it with any fields. All of it is collective.

    Args:
        comm: The ranks.
        mesh: This rank's runs of the points and the cells, as `Shares` gives them. The cells'
            nodes count through all ranks' points.
    """

    def __init__(self, comm: Comm, mesh: MeshData) -> None:
        self._comm, (count, size) = comm, mesh.cells.shape
        counts, points = comm.allgather(count), comm.allreduce(len(mesh.points))
        index = np.int32 if sum(counts) * size < 2**31 else np.int64
        ends = (sum(counts[: comm.rank]) + np.arange(1, count + 1)) * size
        self._mesh = [
            self._once(
                b'<?xml version="1.0" encoding="UTF-8"?>\n'
                b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
                b'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
                b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n<Points>' % (points, sum(counts))
            ),
            self._array("points", in_space(mesh.points)),
            self._once(b"</Points>\n<Cells>"),
            self._array("connectivity", mesh.cells.astype(index), flat=True),
            self._array("offsets", ends.astype(index)),
            self._array("types", np.full(count, mesh.vtk_type, dtype=np.uint8)),
            self._once(b"</Cells>\n"),
        ]

    def write(self, path: Path, *, cell: Named, point: Named) -> None:
        """Write the grid with this rank's runs of these fields, all or nothing."""
        with writing_together(self._comm, path) as file:
            for piece in self._pieces(cell, point):
                file.append(piece)

    def _pieces(self, cell: Named, point: Named) -> Iterator[bytes]:
        yield from self._mesh
        for tag, arrays in ((b"CellData", cell), (b"PointData", point)):
            yield self._once(b"<%s>\n" % tag)
            yield from (self._array(name, in_space(values)) for name, values in arrays)
            yield self._once(b"</%s>\n" % tag)
        yield self._once(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")

    def _once(self, piece: bytes) -> bytes:
        return b"" if self._comm.rank else piece

    def _array(self, name: str, values: NDArray[Any], *, flat: bool = False) -> bytes:
        values = values.astype(np.uint8) if values.dtype == bool else values
        values = values.astype(values.dtype.newbyteorder("<"), copy=False)
        starts, width = range(0, len(values), BLOCK), int(np.prod(values.shape[1:]))
        blocks = [zlib.compress(values[at : at + BLOCK].tobytes(), 1) for at in starts]
        data, rank = b"".join(blocks), self._comm.rank
        rows, lengths, tails = zip(
            *self._comm.allgather((len(values), [*map(len, blocks)], data[-2:])), strict=True
        )
        if rank and not data:
            return b""
        # Base64 takes three bytes at a time, so a rank leaves what is over to the next.
        over = sum(map(sum, lengths[:rank])) % 3
        data = tails[rank - 1][2 - over :] + data
        if any(rows[rank + 1 :]):
            text = base64.b64encode(data[: len(data) // 3 * 3])
        else:
            text = base64.b64encode(data) + b"</DataArray>\n"
        sizes, row = [size for some in lengths for size in some], width * values.itemsize
        header = np.array([len(sizes), BLOCK * row, sum(rows) % BLOCK * row, *sizes], dtype="<u8")
        # VTK looks for the end of a tag in the raw bytes, so quoteattr must escape ">", and does.
        tag = (
            f'<DataArray type="{_TYPES[values.dtype.kind]}{8 * values.itemsize}" '
            f"Name={quoteattr(_NOT_IN_XML.sub('_', name))} "
            f'NumberOfComponents="{1 if flat else width}" format="binary">'
        )
        return self._once(tag.encode() + base64.b64encode(header.tobytes())) + text


def read_cell_array(path: Path, name: str) -> NDArray[Any] | None:
    """One cell field of a file that `VtuWriter` wrote, many times faster than VTK reads it whole.

    None if there is no such field, or the file is damaged or from another writer.
    """
    tag = rf'<DataArray type="(\w+)" Name={re.escape(quoteattr(name))} NumberOfComponents="1" '
    try:
        fields = path.read_bytes().partition(b"<CellData>")[2].partition(b"</CellData>")[0]
        if not (found := re.search(f'{tag}format="binary">([^<]+)<'.encode(), fields)):
            return None
        count = int.from_bytes(base64.b64decode(found[2][:12])[:8], "little")
        end = -(-8 * (3 + count) // 3) * 4  # of the header, which is encoded on its own
        sizes = np.frombuffer(base64.b64decode(found[2][:end]), "<u8")[3:]
        data = BytesIO(base64.b64decode(found[2][end:]))
        raw = b"".join(zlib.decompress(data.read(size)) for size in sizes.tolist())
        return np.frombuffer(raw, np.dtype(found[1].decode().lower()).newbyteorder("<"))
    except (OSError, OverflowError, TypeError, ValueError, zlib.error):
        return None


def write_vtu(path: Path, mesh: MeshData, *, cell: Arrays, point: Arrays) -> None:
    """Write a whole grid with its fields, all or nothing. Serial."""
    VtuWriter(MPI.COMM_SELF, mesh).write(path, cell=cell.items(), point=point.items())
