import csv
import json
import os
import signal

import pytest

from app.cli.studies import split_values
from app.errors import SolverError
from app.output.present import studies
from app.run.optimization import Optimization
from tests.small import contents, flags, summary

LOOSE = flags({"problem.stress_limit": 50.0})


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def before_each_step(monkeypatch, action):
    step = Optimization.step
    monkeypatch.setattr(Optimization, "step", lambda run: action(run) or step(run))


def test_a_comparison_goes_on_past_failures(cli, tmp_path, monkeypatch):
    def fail(run):
        errors = {"gcmma": SolverError("It broke down."), "hybrid": ZeroDivisionError()}
        if run.case.name == "l-beam" and run.case.optimizer.strategy in errors:
            raise errors[run.case.optimizer.strategy]

    before_each_step(monkeypatch, fail)
    cli("run", "l-beam", *LOOSE, "--set", "name==1+1", "--out", "a")
    (tmp_path / "a/case.toml").rename("other.toml")
    code, out, _ = cli(
        "compare",
        "l-beam",
        "other.toml",
        "--strategies",
        "gcmma,hybrid,mma,admm",
        *LOOSE,
        "--out",
        "c",
    )
    rows = table(tmp_path / "c/comparison.csv")
    assert code == 1 and "It broke down." in out
    assert [row["case"] for row in rows] == 4 * ["l-beam"] + 4 * ["'=1+1"]
    assert [row["limits_met"] for row in rows] == 2 * ["False"] + 6 * ["True"]
    assert [row["status"] for row in rows[:2]] == ["failed", "failed"]
    for row in rows[2:]:
        assert float(row["compliance"]) == summary(tmp_path / "c" / row["directory"])["compliance"]
    ratio = float(rows[3]["compliance"]) / float(rows[2]["compliance"])
    assert f"{ratio:.3f} ± 0.000" in out
    assert len(list((tmp_path / "c").glob("*.png"))) == 7
    assert (tmp_path / "c/report.html").read_text().count("<img") == 7


def test_an_interrupted_comparison_picks_up_and_a_changed_one_is_refused(
    cli, tmp_path, monkeypatch
):
    steps = []

    def count(run):
        steps.append(run.iteration)
        if len(steps) == 40:
            os.kill(os.getpid(), signal.SIGTERM)

    before_each_step(monkeypatch, count)
    monkeypatch.setattr(studies, "write_comparison_report", lambda *_: None)
    command = ("compare", "l-beam", "--strategies", "mma,admm", *LOOSE, "--out", "c")
    assert cli(*command)[0] == 143
    assert [row["status"] for row in table(tmp_path / "c/comparison.csv")] == [
        "iteration_limit",
        "not_finished",
    ]
    finished = contents(tmp_path / "c/l-beam/mma")
    assert cli(*command)[0] == 0
    assert steps == 2 * list(range(30)) and contents(tmp_path / "c/l-beam/mma") == finished

    code, _, err = cli(*command, "--set", "material.young=2")
    assert code == 2 and "material.young" in err
    assert cli(*command, "--set", "material.young=2", "--overwrite")[0] == 0 and len(steps) == 120


def test_a_sweep_tabulates_and_charts_each_value(cli, tmp_path):
    code, _, _ = cli(
        "sweep", "l-beam", "--vary", "problem.stress_limit=0.01,50", *flags(), "--out", "s"
    )
    rows = table(tmp_path / "s/sweep.csv")
    assert code == 3
    assert [(row["problem.stress_limit"], row["limits_met"]) for row in rows] == [
        ("0.01", "False"),
        ("50", "True"),
    ]
    assert (tmp_path / "s/sweep.png").exists() and "1 of 2" in (
        tmp_path / "s/report.html"
    ).read_text()


def test_values_are_split_outside_brackets_and_quotes():
    assert split_values('[1,2], {a=1,b=[2,3]},"x,y",z') == ["[1,2]", "{a=1,b=[2,3]}", '"x,y"', "z"]


def test_snapshots_are_saved_and_drawn(cli, tmp_path):
    cli("run", "l-beam", *flags({"output.snapshots": [2, 9, 99]}), "--out", "a")
    listed = summary(tmp_path / "a")["files"]
    assert len(list((tmp_path / "a" / listed["snapshots"]).iterdir())) == 2
    assert (tmp_path / "a" / listed["snapshot_chart"]).exists()


def test_truss(cli, tmp_path):
    code, out, _ = cli("truss", "--out", "t")
    assert code == 0 and "mma-p0" in out
    assert json.loads((tmp_path / "t/truss.json").read_text())["admm"]["mass"] == pytest.approx(
        0.6, abs=0.01
    )
    assert cli("truss", "--out", "t")[0] == 2
