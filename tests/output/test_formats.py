"""Runs saved in each format version stay readable. Running this module stores the newest anew."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import app
from tests.shape.cases import arm

STORED = Path(__file__).parent / "format-1"
SHAPING = [Path(__file__).parent / f"format-{version}" for version in (2, 3, 4)]
KEPT = ("case.toml", "checkpoint.npz", "history.csv", "part.npz", "result.vtu", "summary.json")


def test_a_stored_result_is_read_and_reported(tmp_path):
    result = app.load_result(STORED)
    assert result.stress.max() == result.summary["max_stress"]
    assert app.analyze(result.case).summary["cells"] == len(result.density) == 64
    shutil.copytree(STORED, tmp_path / "run")
    assert "Limits are not met" in app.report(tmp_path / "run").read_text()


def test_a_stored_checkpoint_resumes(tmp_path):
    shutil.copytree(STORED, tmp_path / "run")
    steps, before = [], app.load_result(STORED)
    after = app.optimize(
        STORED / "case.toml",
        {"optimizer.max_iterations": 6},
        out=tmp_path / "run",
        resume=True,
        callback=steps.append,
    )
    assert [step.iteration for step in steps] == [6]
    assert after.history["compliance"][4] == pytest.approx(before.summary["compliance"])
    moved = np.abs(after.cell_data["design"] - before.cell_data["design"]).max()
    assert moved == pytest.approx(steps[0].change)


@pytest.mark.parametrize("stored", SHAPING, ids=lambda path: path.name)
def test_a_stored_shape_is_verified_and_its_rounds_go_on(tmp_path, stored):
    directory = shutil.copytree(stored, tmp_path / "run")
    before, steps = app.load_result(directory).summary, []
    assert app.verify(directory)["part"]["volume"] == pytest.approx(
        before["part"]["volume"], rel=1e-3
    )
    after = app.optimize(directory / "case.toml", out=directory, resume=True, callback=steps.append)
    assert steps[0].iteration == before["iterations"] + 1 and steps[0].shape_round > 1
    assert after.limits_met and after.summary["part"]["volume"] < before["part"]["volume"]


if __name__ == "__main__":
    newest = SHAPING[-1]
    app.optimize(arm(), out=newest, overwrite=True, callback=lambda step: bool(step.part_passed))
    for path in newest.iterdir():
        if path.name not in KEPT:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
