"""The checkpoint: one NumPy archive, in an order that depends on no partition.

It holds a JSON header, and each array of the state with its cells or nodes along the first
axis. On a large mesh, each rank writes and reads one run of the rows of each array.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app import parallel
from app.arrays import State
from app.errors import InputError
from app.output.store.archive import Archive, joined_checksum, start_of
from app.output.store.parallel_file import Ownership, writing_together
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
    text = "" if comm.rank else json.dumps(header, default=lambda value: value.item())
    with writing_together(comm, path, durable=True) as file:
        archive = Archive(file)
        archive.add(_HEADER, text.encode())
        for key in keys:
            if _is_whole(key):
                # A shape is constant but for a band around its surface.
                piece = b"" if comm.rank else _first_piece(state[key], state[key].shape)
                archive.add(f"{key}.npy", piece, deflated=True)
                continue
            shares = _shares(owner, key)
            run = shares.held(np.moveaxis(state[key], -1, 0))
            shape = (shares.total, *run.shape[1:])
            archive.add(f"{key}.npy", run.tobytes() if comm.rank else _first_piece(run, shape))
        archive.close()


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


class _Rows(NamedTuple):
    """An array whose rows lie in the file as they are, one after another."""

    start: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    checksums: tuple[int, int]
    """That of its member up to the first row, and that of all of it."""


def _read_run(path: Path, key: str, owner: Ownership) -> NDArray[Any]:
    comm, shares = owner.comm, _shares(owner, key)
    rows = parallel.from_root(comm, partial(_find_rows, path, key, shares.total))
    if rows is None:
        whole = parallel.only_on_root(comm, partial(_read_whole, path, key))
        runs = comm.gather(slice(shares.run.start, shares.run.stop))
        return comm.scatter(None if whole is None else [whole[run] for run in runs or ()])
    run = np.zeros((len(shares.run), *rows.shape[1:]), rows.dtype)

    def read() -> None:
        with _reading(path), path.open("rb") as file:
            file.seek(rows.start + shares.run.start * run[0].nbytes)
            file.readinto(run.data)

    parallel.on_each(comm, read if run.size else lambda: None)
    checksum, expected = rows.checksums
    for piece in comm.allgather((zlib.crc32(run.data), run.nbytes)):
        checksum = joined_checksum(checksum, *piece)
    with _reading(path):
        if checksum != expected:
            raise ValueError(f"{key} has a wrong checksum")
    return run


def _find_rows(path: Path, key: str, count: int) -> _Rows | None:
    """None for an array that is stored otherwise, as some of the earlier formats' are."""
    with _reading(path), zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as member:
        np.lib.format.read_magic(member)
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
        entry, length = archive.getinfo(member.name), member.tell()
        member.seek(0)
        checksums, start = (zlib.crc32(member.read(length)), entry.CRC), start_of(entry, path)
        if dtype.hasobject or not shape:
            raise ValueError(f"{key} is no array of numbers")
    if shape[0] != count:
        raise InputError(
            f"The checkpoint {path} is of another mesh: {key} has {shape[0]} entries, "
            f"not {count}. Start again with --overwrite."
        )
    plain = entry.compress_type == zipfile.ZIP_STORED and not by_columns
    return _Rows(start + length, shape, dtype, checksums) if plain else None
