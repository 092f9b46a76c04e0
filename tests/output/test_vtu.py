"""One field read back without VTK, against VTK."""

import numpy as np
import pytest
import pyvista

from app.meshdata.data import MeshData
from app.output.store.vtu import read_cell_array, write_vtu
from app.runtime.shares import BLOCK


def written(path, count):
    random = np.random.default_rng(count)
    mesh = MeshData("triangle", random.random((3, 2)), np.tile([0, 1, 2], (count, 1)))
    fields = {'a <"b">': random.random(count), "density": random.random(count).astype(np.float32)}
    write_vtu(path, mesh, cell=fields, point={"density": np.ones(3), "level": np.ones(3)})
    return fields


@pytest.mark.parametrize("count", [1, BLOCK, BLOCK + 1, 2 * BLOCK + 5])
def test_a_cell_field_is_what_vtk_reads(tmp_path, count):
    for name in written(path := tmp_path / "grid.vtu", count):
        assert np.array_equal(read_cell_array(path, name), pyvista.read(path).cell_data[name])


def test_what_cannot_be_read_is_left_to_vtk(tmp_path):
    written(path := tmp_path / "grid.vtu", 50)
    whole = path.read_bytes()
    assert read_cell_array(path, "level") is None
    assert read_cell_array(tmp_path / "absent.vtu", "density") is None
    end = whole.index(b"</DataArray>\n</CellData>")
    for damaged in (whole[: end - 40], whole[: end - 40] + b"A" * 40 + whole[end:]):
        path.write_bytes(damaged)
        assert read_cell_array(path, "density") is None
