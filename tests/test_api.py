import inspect
import signal

import numpy as np
import psutil
import pytest
from dolfinx import mesh as meshes
from mpi4py import MPI

import app
from app.output import files
from app.output.store.series import Series, frame_path, is_frame, saved_iterations
from tests.small import SMALL
from tests.support import on_ranks, python

BAR = {
    "material": {"young": 1000.0, "poisson": 0.3},
    "support": [{"where": 1, "fix": ["x"]}, {"where": {"x": 0, "y": 0}, "fix": ["y"]}],
    "load": [{"where": 2, "traction": [10, 0]}],
    "region": [{"where": 7, "young": 500.0, "poisson": 0.15}],
    "output": {"picture": False, "report": False},
}


def test_optimize_is_both_the_function_and_the_subpackage():
    program = (
        "import sys, app; assert 'dolfinx' not in sys.modules and callable(app.optimize);"
        "import app.optimize.search as module; from app.optimize.search import Search;"
        "from app import optimize; assert app.optimize.search.Search is module.Search is Search;"
        f"print(optimize('l-beam', {SMALL!r}).summary['iterations'])"
    )
    done = python("-c", program)
    assert done.stdout == "30\n", done.stderr
    assert "callback" in inspect.signature(app.optimize).parameters


def test_a_result_is_arrays_and_a_grid_and_writes_nothing_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = []
    result = app.optimize("l-beam", SMALL, callback=lambda step: seen.append((step, step.fields())))
    assert [step.compliance for step, _ in seen] == result.history["compliance"].tolist()
    assert all(
        one.cell["density"].mean() == pytest.approx(step.volume_fraction) for step, one in seen
    )
    assert result.density.shape == (256,) and result.displacement.shape == (297, 2)
    assert result.grid.area == pytest.approx(result.summary["domain_volume"])
    np.testing.assert_array_equal(result.grid["stress"], result.stress)
    assert not list(tmp_path.iterdir())


def test_ctrl_c_reaches_the_script_with_the_design_so_far():
    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt) as caught:
        app.optimize("l-beam", SMALL, callback=lambda _step: signal.raise_signal(signal.SIGINT))
    assert (caught.value.result.status, len(caught.value.result.density)) == ("interrupted", 256)
    assert signal.getsignal(signal.SIGINT) is before


def analyze_own_mesh(out):
    mesh = meshes.create_rectangle(MPI.COMM_WORLD, [[0, 0], [2, 1]], [8, 4])
    ends = meshes.locate_entities_boundary(mesh, 1, lambda x: np.isclose(abs(x[0] - 1), 1))
    mesh.topology.create_connectivity(1, 2)
    numbers = np.where(meshes.compute_midpoints(mesh, 1, ends)[:, 0] < 1, 1, 2).astype(np.int32)
    soft = meshes.locate_entities(mesh, 2, lambda x: x[0] > 0.99)
    tags = {
        "facet_tags": meshes.meshtags(mesh, 1, ends, numbers),
        "cell_tags": meshes.meshtags(mesh, 2, soft, 7),
    }
    return app.analyze(BAR, mesh=mesh, out=out, **tags).summary["compliance"]


def test_a_dolfinx_mesh_is_used_and_saved_with_its_tags(tmp_path):
    # Two bars in series with the same lateral strain: 10²/1000 + 10²/500.
    assert on_ranks(2, analyze_own_mesh, str(tmp_path)) == pytest.approx(0.3)
    assert app.analyze(tmp_path / "case.toml").summary["compliance"] == pytest.approx(0.3)


def optimize_apart():
    world = MPI.COMM_WORLD
    case = SMALL | {"problem.volume_fraction": 0.3 + 0.2 * world.rank}
    alone = app.optimize("l-beam", case, comm=MPI.COMM_SELF)
    together = app.optimize(
        "l-beam", SMALL, callback=lambda step: world.rank == 1 and step.iteration == 4
    )
    return world.gather(
        [alone.density.mean(), together.summary["iterations"], together.density is None]
    )


def test_ranks_can_work_apart_and_any_can_stop_a_shared_run():
    first, second = on_ranks(2, optimize_apart)
    assert first == [pytest.approx(0.3, abs=0.02), 4, False]
    assert second == [pytest.approx(0.5, abs=0.02), 4, True]


def test_the_series_stays_bounded_however_long_the_run(tmp_path):
    series = Series(tmp_path, frames=10)
    for iteration in range(1, 20_001):
        if is_frame(iteration, frames=10, max_iterations=10**6):
            files.write_text(frame_path(tmp_path / "series", iteration), "")
            series.add(iteration)
    kept = saved_iterations(tmp_path / "series")
    assert len(kept) == 10 and kept[0] == 1 and kept[-1] > 19_000 and kept[1] < 2000


@pytest.mark.full
def test_memory_stays_flat_over_1000_iterations(tmp_path, monkeypatch):
    from app.optimize.search import Search

    monkeypatch.setattr(Search, "_judge", lambda _self: None)  # so that it never ends early
    used = {}

    def measure(step):
        if step.iteration in (100, 1000):
            used[step.iteration] = psutil.Process().memory_info().rss

    case = SMALL | {
        "mesh.cells": [40, 40],
        "optimizer.max_iterations": 1000,
        "output.checkpoint_interval": 1,
    }
    app.optimize("l-beam", case, out=tmp_path, callback=measure)
    # The history takes 0.6 MB. One leaked cell field per iteration would take 7 MB.
    assert used[1000] - used[100] < 3e6
    assert len(saved_iterations(tmp_path / "series")) <= 40
