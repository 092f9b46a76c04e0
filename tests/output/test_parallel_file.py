"""Files that all ranks write together are those that one rank writes."""

import errno
import zipfile
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import app
from app.errors import InputError, OutputError
from app.output.present.scene import read_grid
from app.output.store import parallel_file as together
from app.output.store import vtu
from app.output.store.checkpoint import read_state, write_checkpoint
from app.runtime import shares
from tests.small import SMALL, history
from tests.support import on_ranks

CELLS, NODES = 1000, 150


def as_if_large(block=64):
    together.FEWEST_CELLS, shares.BLOCK, vtu.BLOCK = 0, block, block


def whole_state():
    random = np.random.default_rng(0)
    return {
        "design": random.random(CELLS),
        "a/flags": random.random(CELLS) < 0.5,
        "a/node_motion": random.random((2, 3, NODES)).astype(np.float32),
        "a/whole_shape": random.random((4, 5)).T,
        "a/none": np.zeros((0, CELLS)),
        "iteration": 7,
    }


def scattered(folder, seed):
    """Sparse ids in no order, of which the last rank has no node."""
    comm, random = MPI.COMM_WORLD, np.random.default_rng(seed)
    cells = np.array_split(random.permutation(CELLS), comm.size)[comm.rank]
    nodes = [*np.array_split(random.permutation(NODES), max(comm.size - 1, 1)), cells[:0]]
    nodes, state = nodes[comm.rank], whole_state()
    for key in ("design", "a/flags", "a/none"):
        state[key] = state[key][..., cells]
    state["a/node_motion"] = state["a/node_motion"][..., nodes]
    state["a/whole_shape"] = None if comm.rank else state["a/whole_shape"]
    return together.Ownership(comm, 3 * cells**2, 5 * nodes, Path(folder)), state


def write_and_read(folder):
    as_if_large()
    path = Path(folder) / "together.npz"
    write_checkpoint(path, *scattered(folder, 1), {})
    owner, expected = scattered(folder, 2)
    np.testing.assert_equal(read_state(path, owner), expected)
    return MPI.COMM_WORLD.gather(len(owner.cells.run))


def test_a_checkpoint_is_the_same_archive_on_any_rank_count(tmp_path):
    assert on_ranks(3, write_and_read, str(tmp_path)) == [384, 384, 232]
    write_checkpoint(tmp_path / "alone.npz", *scattered(tmp_path, 3), {})
    assert (tmp_path / "alone.npz").read_bytes() == (tmp_path / "together.npz").read_bytes()
    with zipfile.ZipFile(tmp_path / "together.npz") as archive:
        assert archive.testzip() is None
    with np.load(tmp_path / "together.npz") as arrays:
        motion = np.moveaxis(whole_state()["a/node_motion"], -1, 0)
        np.testing.assert_array_equal(arrays["a/node_motion"], motion)


def test_one_changed_bit_is_found(tmp_path):
    path, (owner, state) = tmp_path / "one.npz", scattered(tmp_path, 1)
    write_checkpoint(path, owner, state | {"design": np.zeros(CELLS)}, {})
    content = bytearray(path.read_bytes())
    content[content.index(bytes(8 * CELLS)) + 7000] = 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"damaged.*design"):
        read_state(path, owner)


def fail_to_write(folder):
    as_if_large()
    comm, path = MPI.COMM_WORLD, Path(folder) / "one.npz"
    owner, state = scattered(folder, 1)
    write_checkpoint(path, owner, state, {})

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    zipfile._ZipWriteFile.writelines = full
    with pytest.raises(OutputError, match="No space left"):
        write_checkpoint(path, owner, state | {"iteration": 8}, {})
    if comm.rank == comm.size - 1:
        Path.open = full
    refused = pytest.raises(OutputError, match="No space left")
    with refused, together.writing_together(comm, path) as file:
        file.append(b"a piece")
    # A rank that does not see the directory leaves the writing to rank 0.
    blind, _ = scattered(folder if comm.rank == 0 else f"{folder}/elsewhere", 1)
    return read_state(path, blind)["iteration"]


def test_a_failure_on_one_rank_reaches_all_and_leaves_the_earlier_file(tmp_path):
    assert on_ranks(2, fail_to_write, str(tmp_path)) == 7
    assert [path.name for path in tmp_path.iterdir()] == ["one.npz"]


def run_until(folder, iteration):
    as_if_large(16)
    case = SMALL | {"output.snapshots": [2]}
    stop = {"callback": lambda step: step.iteration == iteration, "resume": True}
    assert app.optimize("l-beam", case, out=folder, gather=False, **stop).mesh is None


def test_a_run_that_all_ranks_store_goes_on_and_opens(tmp_path):
    alone = app.optimize("l-beam", SMALL, out=tmp_path / "a", callback=lambda s: s.iteration == 6)
    on_ranks(3, run_until, str(tmp_path / "b"), 3)
    on_ranks(2, run_until, str(tmp_path / "b"), 6)
    stored = app.load_result(tmp_path / "b")
    np.testing.assert_allclose(history(tmp_path / "b")[:, :4], history(tmp_path / "a")[:, :4])
    np.testing.assert_array_equal(stored.mesh.cells, alone.mesh.cells)
    np.testing.assert_array_equal(stored.mesh.points, alone.mesh.points)
    np.testing.assert_allclose(stored.density, alone.density, atol=1e-8)
    np.testing.assert_allclose(stored.displacement, alone.displacement, atol=1e-6)
    assert (tmp_path / "a/marks.json").read_text() == (tmp_path / "b/marks.json").read_text()
    for name in ("snapshots/iteration-000002.vtu", "series/iteration-000001.vtu"):
        assert len(read_grid(tmp_path / "b" / name)["density"]) == len(alone.density)


def test_a_mesh_too_large_to_draw_costs_only_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("app.output.present.presentation.free_memory", lambda: 1000)
    summary = app.analyze("l-beam", SMALL | {"output.report": True}, out=tmp_path).summary
    assert "result" in summary["files"] and "report" not in summary["files"]
    assert any("draws the whole mesh" in warning for warning in summary["warnings"])
