import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import app
from tests.small import SMALL, flags, history, summary, wait_for_iteration
from tests.support import ROOT, python, stresstopo

FAIL_ON = """
import sys, app
from mpi4py import MPI
from app.cli.main import main
from app.run.optimization import Optimization
from app.runtime import failure

failure._PATIENCE = 1.0
step = Optimization.step
def failing(self):
    if self.iteration == 3 and str(MPI.COMM_WORLD.rank) in sys.argv[1]:
        raise ZeroDivisionError("staged")
    return step(self)
Optimization.step = failing
if sys.argv[2] == "api":
    app.optimize("l-beam", sys.argv[4::2])
sys.exit(main(sys.argv[2:]))
"""


def test_bad_input_on_several_ranks_gets_one_message(tmp_path):
    done = stresstopo("run", "l-beam", *flags({"load.0.where": {"x": 999}}), ranks=3, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("Error:") == 1 and done.stdout == ""
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("failing", "ranks", "start"),
    [
        ("12", 3, ["run", "l-beam"]),
        ("1", 2, ["api"]),
        pytest.param("0", 2, ["run", "l-beam"], marks=pytest.mark.full),
        pytest.param("012", 3, ["run", "l-beam"], marks=pytest.mark.full),
    ],
)
def test_an_exception_on_some_ranks_ends_all_with_one_message(tmp_path, failing, ranks, start):
    done = python("-c", FAIL_ON, failing, *start, *flags(), ranks=ranks, cwd=tmp_path, timeout=120)
    assert done.returncode == 1
    assert len([line for line in done.stderr.splitlines() if line.endswith(": staged")]) == 1
    assert "Abort" not in done.stderr and "BAD TERMINATION" not in done.stdout


def test_open_mpis_launcher_is_named_as_foreign(tmp_path):
    launcher = shutil.which("mpirun.openmpi")
    if launcher is None or MPI.get_vendor()[0] == "Open MPI":
        pytest.skip("there is no foreign Open MPI")
    command = [launcher, "--allow-run-as-root", "--oversubscribe", "-n", "2", sys.executable]
    arguments = ["-m", "app", "run", "l-beam", "--out", tmp_path / "a"]
    done = subprocess.run(
        [*command, *arguments],
        cwd=ROOT,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2 and done.stderr.count("2 separate copies") == 1
    assert not list(tmp_path.iterdir())


@pytest.fixture
def run_sh(tmp_path):
    """A copy of run.sh whose environment is this one, and counts as installed."""
    root = tmp_path / "a checkout"
    (root / ".venv/bin").mkdir(parents=True)
    for name in ("run.sh", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, root)
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or shutil.which("mpirun")
    for name, program in (("python", sys.executable), ("mpirun", mpirun)):
        (root / ".venv/bin" / name).write_text(
            f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{program}" "$@"\n'
        )
        (root / ".venv/bin" / name).chmod(0o755)
    stamp = 'cat pyproject.toml constraints.txt - <<<"$(pwd -P)" | cksum >.venv/.installed'
    subprocess.run(["bash", "-c", stamp], cwd=root, check=True)
    return root / "run.sh"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_to_run_sh_leaves_a_checkpoint_for_another_rank_count(tmp_path, run_sh, number):
    case = {"optimizer.max_iterations": 1000, "mesh.cells": [30, 30]}
    command = [run_sh, "run", "l-beam", *flags(case), "--out", "here"]
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"NP": "2"},
        "stdout": subprocess.PIPE,
        "text": True,
    }
    with subprocess.Popen(command, **options) as process:
        wait_for_iteration(tmp_path / "here", 3, process)
        process.send_signal(number)
        out = process.communicate(timeout=120)[0]
    saved = summary(tmp_path / "here")
    if MPI.get_vendor()[0] != "Open MPI":  # whose launcher drops the ranks' exit code and output
        assert process.returncode == 128 + number and out.count("--resume") == 1
    assert (saved["status"], saved["ranks"]) == ("interrupted", 2)

    case["optimizer.max_iterations"] = saved["iterations"] + 10
    app.optimize("l-beam", SMALL | case, out=tmp_path / "here", resume=True)
    app.optimize("l-beam", SMALL | case, out=tmp_path / "serial")
    np.testing.assert_allclose(
        history(tmp_path / "here")[:, :4], history(tmp_path / "serial")[:, :4], rtol=1e-5
    )


def test_a_run_outlives_the_reader_of_its_log(tmp_path):
    command = [sys.executable, "-m", "app", "run", "l-beam", *flags(), "--out", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 3 and summary(tmp_path)["iterations"] == 30


READ_ALL = """
import json, sys
from paraview import servermanager, simple

def read(source, time):
    source.UpdatePipeline(time)
    grid = servermanager.Fetch(source)
    arrays = [one.GetArray(n) for one in (grid.GetCellData(), grid.GetPointData())
              for n in range(one.GetNumberOfArrays())]
    ranges = {array.GetName(): array.GetRange(-1) for array in arrays}
    return {"cells": grid.GetNumberOfCells(), "points": grid.GetNumberOfPoints(), "ranges": ranges}

found = {"result": read(simple.OpenDataFile(sys.argv[1] + "/result.vtu"), 0)}
for folder in sys.argv[1:]:
    series = simple.OpenDataFile(folder + "/series.pvd")
    found[folder] = {int(time): read(series, time) for time in series.TimestepValues}
exec(open(sys.argv[1] + "/open_in_paraview.py").read(), {})  # as ParaView's window runs it
print(json.dumps(found))
"""


def pvpython(*arguments):
    """ParaView's Python is the system's, and must not find this environment's on the path."""
    program = shutil.which("pvpython") or pytest.skip("ParaView is not installed")
    path = os.pathsep.join([str(Path(program).parent), os.defpath])
    environment = {"PATH": path, "HOME": os.environ.get("HOME", "/"), "LANG": "C.UTF-8"}
    done = subprocess.run(
        [program, *arguments], env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0 and "ERR" not in done.stderr, done.stdout + done.stderr
    return done.stdout.splitlines()


def test_paraview_reads_a_parallel_run_and_one_that_is_going_on(tmp_path):
    done, going = tmp_path / "done", tmp_path / "going"
    stresstopo("run", "l-beam", *flags({"output.frames": 8}), "--out", done, ranks=3)

    def look(step):
        if step.iteration == 4:
            shutil.copytree(tmp_path / "live", going)

    app.optimize("l-beam", SMALL, out=tmp_path / "live", callback=look)
    (tmp_path / "read.py").write_text(READ_ALL)
    *printed, last = pvpython(tmp_path / "read.py", done, going)
    found, result = json.loads(last), app.load_result(done)

    assert set(found["result"]["ranges"]) == {*result.cell_data, *result.point_data}
    assert found["result"]["ranges"]["stress"][1] == result.summary["max_stress"]
    assert list(found[str(going)]) == ["1", "2", "3", "4"] and 4 < len(found[str(done)]) <= 8
    nodes = 21 * 21 - 12 * 12  # one more would be a seam
    for folder in (done, going):
        peaks = history(folder)[:, 3]
        peaks[29:] = result.summary["max_stress"]  # the last frame is the saved design
        for iteration, frame in found[str(folder)].items():
            assert (frame["cells"], frame["points"]) == (256, nodes)
            assert {"density", "stress", "displacement"} <= set(frame["ranges"])
            assert frame["ranges"]["stress"][1] == pytest.approx(
                peaks[int(iteration) - 1], rel=1e-5
            )
    assert f"design: {np.sum(result.density >= 0.5)} cells, result.vtu" in printed
