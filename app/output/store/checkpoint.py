"""The checkpoint: one NumPy archive, in an order that depends on no partition.

It holds a JSON header, and each array of the state with its cells or nodes along the first
axis. On a large mesh, each rank holds one run of an array's rows, and those pass through rank 0 one
at a time.
"""

import io
import json
import math
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app import parallel
from app.arrays import State
from app.errors import InputError
from app.output import files
from app.output.store.parallel_file import Ownership
from app.runtime.shares import Shares
from app.version import VERSION

FORMAT_VERSION = 4
"""Version 2 adds the shape stage of `auto`, and with it the arrays that rank 0 holds whole.
Version 3 knows its mesh by a fingerprint that the ranks take together. Version 4 says under which
release's defaults the run started, and what the shape stage knows of its modes."""
_HEADER = "header.json"


def write_checkpoint(path: Path, owner: Ownership, state: State, about: dict[str, Any]) -> None:
    """Save a state. The earlier checkpoint stays until this one is whole. Collective.

    Args:
        path: The file to write.
        owner: Whose rows this rank holds.
        state: The optimizer's state.
        about: Further plain values for the header. Only rank 0's count.
    """
    comm = owner.comm
    keys = comm.bcast(sorted(key for key, value in state.items() if isinstance(value, np.ndarray)))
    header = {"format_version": FORMAT_VERSION, "version": VERSION, **about, "arrays": keys}
    header["values"] = {key: value for key, value in state.items() if key not in keys}
    pieces = _pieces(owner, state, keys)

    def write() -> None:
        with files.replacing(path, durable=True) as file, zipfile.ZipFile(file, "w") as archive:
            text = json.dumps(header, default=lambda value: value.item())
            archive.writestr(zipfile.ZipInfo(_HEADER), text)
            for key, own in groupby(pieces, itemgetter(0)):
                entry = zipfile.ZipInfo(f"{key}.npy")
                # A shape is constant but for a band around its surface.
                entry.compress_type = zipfile.ZIP_DEFLATED if _is_whole(key) else zipfile.ZIP_STORED
                with archive.open(entry, "w", force_zip64=True) as member:
                    member.writelines(piece for _, piece in own)

    def write_or_send() -> None:
        try:
            if comm.rank == 0:
                write()
        finally:
            deque(pieces, 0)  # After a failure too, or the other ranks would wait for ever.

    parallel.on_each(comm, write_or_send)


def _pieces(owner: Ownership, state: State, keys: list[str]) -> Iterator[tuple[str, bytes]]:
    """On rank 0, the pieces of each array in order. Every rank must run through it."""
    comm = owner.comm
    for key in keys:
        if _is_whole(key):
            yield key, b"" if comm.rank else _first_piece(state[key], state[key].shape)
            continue
        shares = _shares(owner, key)
        run = shares.held(np.moveaxis(state[key], -1, 0))
        if comm.rank:
            comm.ssend(run.tobytes(), 0)
            continue
        yield key, _first_piece(run, (shares.total, *run.shape[1:]))
        for rank in range(1, comm.size):
            yield key, comm.recv(source=rank)


def _is_whole(key: str) -> bool:
    return key.rpartition("/")[2].startswith("whole_")


def _shares(owner: Ownership, key: str) -> Shares:
    return owner.nodes if key.rpartition("/")[2].startswith("node_") else owner.cells


def _first_piece(run: NDArray[Any], shape: tuple[int, ...]) -> bytes:
    header = io.BytesIO()
    form = {"descr": run.dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, form)
    return header.getvalue() + run.tobytes()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise InputError(
            f"The checkpoint {path} is damaged ({error}). Start again with --overwrite."
        ) from None


def read_header(path: Path) -> dict[str, Any]:
    """The plain values of a checkpoint."""
    with _reading(path), zipfile.ZipFile(path) as archive:
        header = json.loads(archive.read(_HEADER))
        version = header["format_version"]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this stresstopo reads up to "
            f"{FORMAT_VERSION}. Install a newer one."
        )
    return header


def read_state(path: Path, owner: Ownership) -> State:
    """This rank's share of a saved state, whatever rank count wrote it. Collective."""
    comm = owner.comm
    header = parallel.from_root(comm, partial(read_header, path))
    state = dict(header["values"])
    for key in header["arrays"]:
        if _is_whole(key):
            state[key] = parallel.only_on_root(comm, partial(_read_whole, path, key))
        else:
            own = _shares(owner, key).owned(_read_run(path, key, owner))
            state[key] = np.ascontiguousarray(np.moveaxis(own, 0, -1))
    return state


def _read_whole(path: Path, key: str) -> NDArray[Any]:
    with _reading(path), zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def _read_run(path: Path, key: str, owner: Ownership) -> NDArray[Any]:
    comm = owner.comm
    counts = comm.allgather(len(_shares(owner, key).run))
    runs, own = _runs(path, key, counts), None
    for rank in range(comm.size):
        run = parallel.only_on_root(comm, partial(next, runs))
        given = comm.scatter([run if one == rank else None for one in range(comm.size)])
        own = given if comm.rank == rank else own
    return np.asarray(own)


def _runs(path: Path, key: str, counts: list[int]) -> Iterator[NDArray[Any]]:
    """An array's rows, so many at a time. `zipfile` checks the sum as it reads the last."""
    with _reading(path), zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as member:
        np.lib.format.read_magic(member)
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.hasobject or not shape:
            raise ValueError(f"{key} is no array of numbers")
        if shape[0] != sum(counts):
            raise InputError(
                f"The checkpoint {path} is of another mesh: {key} has {shape[0]} entries, "
                f"not {sum(counts)}. Start again with --overwrite."
            )
        if by_columns:  # Some arrays of the earlier formats are stored so.
            yield from np.split(_read_whole(path, key), np.cumsum(counts)[:-1])
        for count in counts:
            content = member.read(count * math.prod(shape[1:]) * dtype.itemsize)
            yield np.frombuffer(content, dtype).reshape(count, *shape[1:])
