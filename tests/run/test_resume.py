import errno
import json
import random
import shutil
import signal
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path

import meshio
import numpy as np
import psutil
import pytest
import pyvista

import app
from app.errors import InputError, OutputError
from app.output.store.series import saved_iterations
from tests.small import SMALL, contents, flags, history, summary, wait_for_iteration
from tests.support import ROOT, on_ranks, python_command


def stop_at(iteration):
    return lambda step: step.iteration == iteration


def assert_same_run(one, other):
    np.testing.assert_array_equal(history(one), history(other))
    assert (one / "result.vtu").read_bytes() == (other / "result.vtu").read_bytes()
    assert (one / "series.pvd").read_text() == (other / "series.pvd").read_text()
    assert summary(one) | {"seconds": 0} == summary(other) | {"seconds": 0}


@pytest.mark.parametrize("strategy", ["admm", "hybrid", "mma", "gcmma+mma", "simultaneous"])
def test_a_resumed_run_ends_exactly_as_an_uninterrupted_one(tmp_path, strategy):
    case = SMALL | {"optimizer.strategy": strategy, "optimizer.max_iterations": 70}
    app.optimize("l-beam", case, out=tmp_path / "whole")
    for iteration in (1, 20, 55):
        part = app.optimize(
            "l-beam", case, out=tmp_path / "cut", resume=True, callback=stop_at(iteration)
        )
        assert (part.status, part.limits_met) == ("interrupted", False)
        assert part.summary["iterations"] == iteration
    app.optimize("l-beam", case, out=tmp_path / "cut", resume=True)
    assert_same_run(tmp_path / "whole", tmp_path / "cut")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("l-bracket-3d", {"mesh.cells": [15, 15, 4], "solver.method": "multigrid"}),
        ("l-bracket-3d", {"mesh.cells": [15, 15, 4], "solver.method": "amg"}),
        pytest.param(
            "l-beam",
            {"mesh.cells": [45, 45], "optimizer.strategy": "auto", "optimizer.max_iterations": 230},
            marks=pytest.mark.full,
        ),
    ],
    ids=["multigrid", "amg", "auto"],
)
def test_warm_starts_and_the_shape_stage_resume_exactly(tmp_path, name, changes):
    light = {"output.picture": False, "output.report": False}
    case = light | {"optimizer.strategy": "admm", "optimizer.max_iterations": 12} | changes
    count = app.optimize(name, case, out=tmp_path / "whole").summary["iterations"]
    for iteration in (count // 2, count - 4, None):
        app.optimize(name, case, out=tmp_path / "cut", resume=True, callback=stop_at(iteration))
    assert_same_run(tmp_path / "whole", tmp_path / "cut")


def test_what_came_after_the_checkpoint_is_dropped(tmp_path):
    def crash(step):
        assert step.iteration < 20

    case = SMALL | {"output.snapshots": [2, 15]}
    with pytest.raises(AssertionError):
        app.optimize("l-beam", case, out=tmp_path, callback=crash)
    assert len(history(tmp_path)) == 20
    app.optimize("l-beam", case, out=tmp_path, resume=True, callback=stop_at(3))
    assert history(tmp_path)[:, 0].tolist() == [1, 2, 3]
    assert pyvista.get_reader(tmp_path / "series.pvd").time_values == [1, 2, 3]
    assert saved_iterations(tmp_path / "series") == [1, 2, 3]
    assert saved_iterations(tmp_path / "snapshots") == [2]


def test_a_finished_run_is_left_alone_unless_it_may_go_further(tmp_path):
    first = app.optimize("l-beam", SMALL, out=tmp_path)
    before = contents(tmp_path)
    again = app.optimize(tmp_path / "case.toml", out=tmp_path, resume=True)
    assert contents(tmp_path) == before and again.summary == first.summary
    np.testing.assert_array_equal(again.density, first.density)
    longer = SMALL | {"optimizer.max_iterations": 35}
    assert app.optimize("l-beam", longer, out=tmp_path, resume=True).summary["iterations"] == 35


def test_a_changed_case_is_refused_by_name(tmp_path):
    app.optimize("l-beam", SMALL, out=tmp_path, callback=stop_at(2))
    before = contents(tmp_path)
    changed = SMALL | {"problem.stress_limit": 0.6, "load.0.force": [0, -2]}
    with pytest.raises(InputError, match=r"load\[0\].force.*stress_limit was 0.5 and is now 0.6"):
        app.optimize("l-beam", changed, out=tmp_path, resume=True)
    assert contents(tmp_path) == before


def test_a_mesh_file_may_move_but_not_change(tmp_path):
    grid = pyvista.ImageData(dimensions=(9, 5, 1)).cast_to_unstructured_grid()
    points, cells = (
        np.array(grid.points, float),
        grid.cell_connectivity.reshape(-1, 4)[:, [0, 1, 3, 2]],
    )

    def run(name, **options):
        meshio.write_points_cells(tmp_path / name, points, [("quad", cells)])
        case = {
            "mesh": {"file": str(tmp_path / name)},
            "material": {"young": 1e3, "poisson": 0.3},
            "support": [{"where": {"x": 0}}],
            "load": [{"where": {"x": 8}, "force": [0, -1]}],
            "problem": {"volume_fraction": 0.5},
            "design": {"filter_radius": 1.5},
            "optimizer": {"strategy": "admm"},
        }
        return app.optimize(case, out=tmp_path / "out", resume=True, **options)

    run("a.vtu", callback=stop_at(2))
    assert run("b.vtu", callback=stop_at(4)).summary["iterations"] == 4
    points[22, 0] += 1e-4
    with pytest.raises(
        InputError, match=r"content of .*b.vtu has changed, in its node coordinates"
    ):
        run("b.vtu")


def test_a_damaged_or_newer_checkpoint_is_refused(tmp_path):
    app.optimize("l-beam", SMALL, out=tmp_path, callback=stop_at(2))
    path = tmp_path / "checkpoint.npz"
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        app.optimize("l-beam", SMALL, out=tmp_path, resume=True)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.json", json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format version 99"):
        app.optimize("l-beam", SMALL, out=tmp_path, resume=True)


def test_the_wall_time_limit_stops_with_a_checkpoint(cli, tmp_path):
    code, out, _ = cli("run", "l-beam", *flags(), "--out", "a", "--wall-time", "0:00:0.001")
    assert code == 143 and "wall-time" in out and "--resume" in out
    assert summary(tmp_path / "a")["status"] == "interrupted"
    assert (
        "Resuming after iteration 1" in cli("run", "l-beam", *flags(), "--out", "a", "--resume")[1]
    )


def test_a_design_starts_a_run_on_a_finer_mesh(tmp_path):
    app.optimize("l-beam", SMALL, out=tmp_path)
    fine = SMALL | {"mesh.cells": [40, 40], "optimizer.max_iterations": 1}
    cold, warm = (
        app.optimize("l-beam", fine | more) for more in ({}, {"design.start": str(tmp_path)})
    )
    assert warm.history["compliance"][0] < 0.5 * cold.history["compliance"][0]


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """Once `disk.full` is set, writing under `disk.folder` fails as on a full disk."""

    class Disk:
        folder, full = tmp_path / "disk", False

    def opening(path, mode="r", *arguments, **options):
        if Disk.full and mode[0] in "wa" and Disk.folder in path.parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(path, mode, *arguments, **options)

    original = Path.open
    monkeypatch.setattr(Path, "open", opening)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return Disk


def test_a_disk_that_is_full_for_a_while_costs_only_warnings(disk):
    def fill(step):
        disk.full = 5 <= step.iteration < 20

    result = app.optimize(
        "l-beam", SMALL | {"output.checkpoint_interval": 0}, out=disk.folder, callback=fill
    )
    assert sum("No space left" in warning for warning in result.summary["warnings"]) == 3
    assert history(disk.folder)[:, 0].tolist() == list(range(1, 31))


def test_a_disk_that_stays_full_loses_no_work(disk, tmp_path):
    def fill(step):
        disk.full = step.iteration >= 5

    with pytest.raises(OutputError, match=r"No space left.*saved in"):
        app.optimize("l-beam", SMALL, out=disk.folder, callback=fill)
    disk.full = False
    resumed = app.optimize("l-beam", SMALL, out=disk.folder, resume=True)
    (rescued,) = tmp_path.glob("stresstopo-*")
    np.testing.assert_array_equal(app.load_result(rescued).density, resumed.density)


KILLED = {"optimizer.max_iterations": 80, "output.checkpoint_interval": 0}


def kill_at_random(folder, ranks, chance, *, during_write):
    """Start a run and SIGKILL all of it. Says whether a file was left half written."""
    command = [
        *python_command(ranks),
        "-m",
        "app",
        "run",
        "l-beam",
        *flags(KILLED),
        "--out",
        folder,
    ]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    ) as process:
        wait_for_iteration(folder, chance.choice([0, *range(1, 55, 6)]), process)
        family = [*psutil.Process(process.pid).children(recursive=True)[::-1], process]
        time.sleep(0.01 * chance.random())
        while during_write and not (folder / "checkpoint.npz.partial").exists():
            assert process.poll() is None, "the run ended first"
        for member in family:
            member.send_signal(signal.SIGKILL)
    return any(folder.rglob("*.partial"))


def resume_all(*folders):
    for folder in folders:
        app.optimize("l-beam", SMALL | KILLED, out=folder, resume=True)


@pytest.mark.full
@pytest.mark.parametrize(("ranks", "kills"), [(1, 2), (2, 20)])
def test_runs_killed_at_random_moments_resume(tmp_path, ranks, kills):
    same, other = ([tmp_path / f"{kind}-{n}" for n in range(kills)] for kind in ("same", "other"))
    chance, torn, reached = random.Random(1), 0, []
    for number in range(kills):
        torn += kill_at_random(same[number], ranks, chance, during_write=number % 2 == 0)
        reached.append((same[number] / "history.csv").read_text().count("\n") - 1)
        shutil.copytree(same[number], other[number])
    assert torn >= kills // 4

    on_ranks(ranks, resume_all, *map(str, [tmp_path / "whole", *same]))
    on_ranks(3 - ranks, resume_all, *map(str, other))
    whole = history(tmp_path / "whole")
    for number, rows in enumerate(reached):
        assert_same_run(tmp_path / "whole", same[number])
        assert not list(same[number].rglob("*.partial"))
        followed = history(other[number])[: rows + 10, :4]
        np.testing.assert_allclose(followed, whole[: rows + 10, :4], rtol=1e-5)
