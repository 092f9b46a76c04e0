import pytest
from mpi4py import MPI

from app.case.load import load_case
from app.errors import InputError
from app.mesh import memory
from app.mesh.build import make_domain
from app.mesh.distribute import adopt
from app.run.analysis import analyze_solid
from app.run.optimization import Optimization
from app.runtime import machine
from tests.fem.solvers.problems import lattice
from tests.support import ROOT

COMM = MPI.COMM_WORLD


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "memory_per_rank", lambda comm: 4e6)


@pytest.mark.parametrize("start", [Optimization, analyze_solid])
@pytest.mark.parametrize(
    "name, cells", [("l-beam", [100_000, 100_000]), ("l-bracket-3d", [10**9] * 3)]
)
def test_a_huge_box_is_refused_before_it_is_built(start, name, cells):
    with pytest.raises(InputError, match=r"about [\d,.]+ GB.*mesh\.check_memory = false"):
        start(load_case(name, [f"mesh.cells={cells}"]), COMM)


def test_cut_outs_count_and_the_check_can_be_turned_off(little_memory):
    def cells(side, *more):
        case = load_case("l-beam", [f"mesh.cells=[{side}, {side}]", *more])
        return make_domain(case, COMM, order=1).cell_count

    assert cells(50) == 1600
    with pytest.raises(InputError, match="about 2,300 cells"):
        cells(60)
    assert cells(60, "mesh.check_memory=false") == 2304


def test_a_filter_with_too_many_weights_is_refused(little_memory):
    domain = adopt(lattice((30, 30), simplex=True))
    memory.check_filter(domain, 2.0)
    with pytest.raises(InputError, match=r"design\.filter_radius = 12 .*check_memory"):
        memory.check_filter(domain, 12.0)


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/memory.max": "max\n",
            "sys/fs/cgroup/job/step/memory.current": "100\n",
            "sys/fs/cgroup/job/memory.max": "5000\n",
            "sys/fs/cgroup/job/memory.current": "2000\n",
            "sys/fs/cgroup/job/memory.stat": "anon 1500\ninactive_file 500\n",
        },
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000\n",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "1500\n",
        },
    ],
)
def test_the_limit_of_a_container_or_job_counts(files, tmp_path):
    assert machine.free_memory(tmp_path) > 1e6
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert machine.free_memory(tmp_path) == 3500


def test_the_mesher_keeps_to_a_container_s_limit(monkeypatch):
    monkeypatch.setattr(machine, "_cgroup_room", lambda root: [10**6])
    with pytest.raises(InputError, match=r"A cell size of 3\.3 gives"):
        make_domain(load_case(ROOT / "meshes/lug.toml"), COMM, order=1)
