"""Voxels that the ranks make together are those that one makes alone."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import app
from app.errors import InputError
from app.mesh.distribute import distribute
from app.mesh.voxels import voxel_domain, voxelize
from app.meshdata.data import Group, MeshData
from app.output.store.checkpoint import read_header
from app.run import driver
from tests.mesh.helpers import read
from tests.support import ROOT, on_ranks

COMM = MPI.COMM_WORLD


def squares(picture):
    """A mesh with a unit square for each #, with x along the lines."""
    sites = np.argwhere(np.array([list(line) for line in picture]).T == "#")
    corners = sites[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    points, cells = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return MeshData("quadrilateral", points.astype(float), cells.reshape(-1, 4))


def described(domain):
    mesh, groups = domain.gather(), {}
    for name, group in domain.groups.items():
        facets = np.sort(domain.local_node_ids[domain.facet_corners[group.facets]]).tolist()
        own = (domain.cell_ids[group.cells], domain.local_node_ids[group.nodes])
        groups[name] = [sorted(set(COMM.allreduce(one.tolist()))) for one in own]
        groups[name] += [sorted(COMM.allreduce(facets)), group.kinds, group.numbers]
    return mesh and (mesh.points, mesh.cells, mesh.node_numbers), groups, domain.notes


def compare():
    # Its arms meet only on the last rank, and a crumb lies across a seam.
    fork = squares(["#" * 99, " " * 98 + "#", "#" * 99, " " * 99, " " * 32 + "##" + " " * 65])
    fork = replace(fork, groups={"none": Group(cells=np.zeros(0, dtype=int))})
    fork.groups["tip"] = Group(nodes=np.array([0, 1]), cells=np.arange(4))
    sources = [
        (squares(["##"] * 3), 1.0),
        (fork, 1.0),
        (read(ROOT / "meshes/bracket.msh"), 3.0),
        (COMM.bcast(COMM.rank or read(ROOT / "meshes/lug.step", size=8.0)), 4.3),
    ]
    notes = []
    for mesh, size in sources:
        together = described(voxel_domain(COMM, mesh, size, check_memory=True))
        alone = described(distribute(voxelize(mesh, size), COMM))
        for name in [name for name in alone[1] if name.startswith(("edge", "point"))]:
            del alone[1][name], together[1][name]  # These can lie midway between two nodes.
        np.testing.assert_equal(together, alone)
        notes += together[2]
    with pytest.raises(InputError, match="2 pieces"):
        voxel_domain(COMM, squares(["#### ####"]), 1.0, check_memory=False)
    return notes


def test_three_ranks_make_the_voxels_and_groups_of_one():
    assert "2 detached voxels were dropped." in on_ranks(3, compare)


def middle_node():
    mesh = replace(squares(["##"] * 2), groups={"middle": Group(nodes=np.array([4]))})
    return described(voxel_domain(COMM, mesh, 2 / 9, check_memory=False))[1]["middle"][1]


def test_no_partition_decides_between_equally_near_nodes():
    assert on_ranks(2, middle_node) == middle_node() == [44]


def test_a_run_on_voxels_that_rank_0_made_keeps_them(tmp_path, monkeypatch):
    case = {"mesh.voxels": True, "mesh.size": 4.0, "optimizer.strategy": "admm"}
    stop = {"out": tmp_path, "resume": True, "callback": lambda _: True}
    app.optimize(ROOT / "meshes/bracket.toml", case, **stop)
    find = driver.resuming.find_checkpoint

    def as_released(*arguments):
        return {key: one for key, one in find(*arguments).items() if key != "voxels_on_root"}

    monkeypatch.setattr("app.mesh.voxels.voxel_domain", None)
    for finder in (as_released, find):
        monkeypatch.setattr(driver.resuming, "find_checkpoint", finder)
        app.optimize(ROOT / "meshes/bracket.toml", case, **stop)
    assert read_header(tmp_path / "checkpoint.npz")["iteration"] == 3
