"""Write a ZIP archive whose members come in pieces from several ranks, which `zipfile` cannot.

It is in the ZIP64 form of PKWARE's APPNOTE, so that no size or offset has a limit.
"""

import struct
import zlib
from functools import reduce
from pathlib import Path
from zipfile import ZipInfo

from app.output.store.parallel_file import JointFile

_VERSION, _UTF_8, _FIRST_DAY, _IN_EXTRA = 45, 0x800, 0x21, 0xFFFFFFFF
_POLYNOMIAL, _ONE = 0xEDB88320, 1 << 31
"""CRC-32's, and the polynomial 1. The highest bit stands for the lowest power."""


class Archive:
    """Call `add` for each member, and then `close`. Both are collective."""

    def __init__(self, file: JointFile) -> None:
        self._file = file
        self._entries: list[bytes] = []

    def add(self, name: str, piece: bytes, *, deflated: bool = False) -> None:
        """Add the member that all ranks' pieces make. Only rank 0 may have one to deflate."""
        stored = zlib.compress(piece, wbits=-15) if deflated and piece else piece
        pieces = self._file.comm.allgather((zlib.crc32(piece), len(piece), len(stored)))
        checksum = reduce(lambda crc, one: joined_checksum(crc, *one[:2]), pieces, 0)
        sizes, label = [sum(one[at] for one in pieces) for at in (1, 2)], name.encode()
        extra = struct.pack("<2H3Q", 1, 24, *sizes, self._file.size)
        fields = struct.pack(
            "<5H3L2H",
            *(_VERSION, _UTF_8, zlib.DEFLATED * deflated, 0, _FIRST_DAY),
            *(checksum, _IN_EXTRA, _IN_EXTRA, len(label), len(extra)),
        )
        place = struct.pack("<3H2L", 0, 0, 0, 0, _IN_EXTRA)
        start = struct.pack("<4sH", b"PK\1\2", _VERSION)
        self._entries.append(start + fields + place + label + extra)
        self._file.append_once(b"PK\3\4" + fields + label + extra)
        self._file.append(stored)

    def close(self) -> None:
        """Add the list of the members."""
        listing, count, start = b"".join(self._entries), len(self._entries), self._file.size
        extent = (count, count, len(listing), start)
        self._file.append_once(
            listing
            + struct.pack("<4sQ2H2L4Q", b"PK\6\6", 44, _VERSION, _VERSION, 0, 0, *extent)
            + struct.pack("<4sLQL", b"PK\6\7", 0, start + len(listing), 1)
            + struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, count, count, len(listing), _IN_EXTRA, 0)
        )


def start_of(entry: ZipInfo, path: Path) -> int:
    """Where a member's content begins in its archive."""
    with path.open("rb") as file:
        file.seek(entry.header_offset + 26)
        return entry.header_offset + 30 + sum(struct.unpack("<2H", file.read(4)))


def joined_checksum(first: int, second: int, length: int) -> int:
    """The CRC-32 of two pieces from theirs: the first times x to the bits of the second."""
    power = _ONE >> 8
    while length and first:
        first = _product(first, power) if length & 1 else first
        power, length = _product(power, power), length >> 1
    return first ^ second


def _product(one: int, other: int) -> int:
    result = 0
    for bit in range(32):
        result ^= other if one & (_ONE >> bit) else 0
        other = (other >> 1) ^ (_POLYNOMIAL if other & 1 else 0)
    return result
