import csv
import json
import os
import subprocess
import tomllib

import jsonschema
import pytest
import pyvista

from app import api
from app.case.load import builtin_cases, load_case
from app.cli import console
from app.cli.parser import COMMANDS
from app.output.present import picture
from app.output.store import directory
from app.version import VERSION
from tests.small import SMALL, contents, flags, summary
from tests.support import python

LOOSE = {"problem.stress_limit": 50.0}


def test_a_run_leaves_its_files_and_a_verdict(cli, tmp_path):
    code, out, err = cli("run", "l-beam", *flags(LOOSE))
    folder = tmp_path / "results" / "l-beam"
    saved = summary(folder)
    assert (code, err) == (0, "")
    assert "All limits are met" in out and "results/l-beam" in out and "\x1b" not in out
    assert (saved["format_version"], saved["version"], saved["iterations"]) == (1, VERSION, 30)
    assert all((folder / name).exists() for name in saved["files"].values())
    grid = pyvista.read(folder / saved["files"]["result"])
    assert grid.n_cells == saved["cells"] == 256
    assert {"density", "stress", "alpha", "multiplier"} <= set(grid.cell_data)
    assert grid["stress"].max() == saved["max_stress"]
    assert grid["density"].mean() == pytest.approx(saved["volume_fraction"])
    rows = list(csv.DictReader((folder / "history.csv").read_text().splitlines()))
    assert [int(row["iteration"]) for row in rows] == list(range(1, 31))
    assert load_case(folder / "case.toml") == load_case("l-beam", SMALL | LOOSE)


def test_a_broken_limit_exits_with_3_and_says_where(cli, tmp_path):
    code, out, _ = cli("run", "l-beam", *flags({"problem.stress_limit": 0.01}), "--out", "a")
    x, y = summary(tmp_path / "a")["peak_location"]
    line = next(line for line in out.splitlines() if "NOT MET" in line)
    assert code == 3 and "stress" in line and f"({x:.5g}, {y:.5g})" in line


def test_analyze_exits_with_0_whatever_the_stress(cli, tmp_path):
    code, _, _ = cli("analyze", "l-beam", *flags({"problem.stress_limit": 0.01}), "--out", "a")
    assert code == 0 and summary(tmp_path / "a")["status"] == "analyzed"
    assert pyvista.read(tmp_path / "a/result.vtu").point_data["stress_tensor"].shape[1] == 6


def test_verify_says_that_a_sharp_corner_fails(cli, tmp_path):
    cli("analyze", "l-beam", *flags({"problem.stress_limit": 0.5}), "--out", "a")
    code, out, _ = cli("verify", "a")
    assert code == 3 and "The part fails its check" in out
    assert (tmp_path / "a" / summary(tmp_path / "a")["files"]["part"]).exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rnu", "l-beam"], 'Did you mean "run"'),
        (["run"], "CASE"),
        (["run", "l-beam", "--wall-time", "soon"], "H:MM:SS"),
        (["run", "l-beam", "--resume", "--overwrite"], "only one"),
        (["run", "l-beam", "--set", "problem.stres_limit=1"], "stress_limit"),
        (["run", "l-beam", *flags({"load.0.where": {"x": 999}})], "load[0]"),
        (["run", "l-beam", *flags({"design.start": "nowhere"})], "design.start"),
        (["analyze", "l-beam", *flags({"support.0.fix": ["x"]})], "support"),
        (["compare", "l-beam", "--strategies", "admm,best"], "strategy"),
        (["compare", "l-beam", *flags({"load.0.where": {"x": 999}})], "load[0]"),
        (["sweep", "l-beam", "--vary", "problem.stress_limit"], "--vary"),
        (["report", "nowhere"], "summary.json"),
        (["verify", "nowhere"], "summary.json"),
    ],
)
def test_bad_input_gets_one_message_and_creates_nothing(cli, tmp_path, arguments, words):
    code, _, err = cli(*arguments)
    assert code == 2 and err.count("Error:") == 1 and words in err and "Traceback" not in err
    assert not list(tmp_path.iterdir())


def test_an_earlier_run_is_replaced_only_on_request(cli, tmp_path):
    cli("run", "l-beam", *flags(), "--out", "a")
    (tmp_path / "a/notes.txt").write_text("mine")
    before = contents(tmp_path)
    for command in ("run", "analyze"):
        code, _, err = cli(command, "l-beam", *flags(), "--out", "a")
        assert code == 2 and "--overwrite" in err
    bad = flags({"load.0.where": {"x": 999}})
    assert cli("run", "l-beam", *bad, "--out", "a", "--overwrite")[0] == 2
    assert contents(tmp_path) == before

    assert cli("analyze", "l-beam", *flags(), "--out", "a", "--overwrite")[0] == 0
    left = {path.name for path in contents(tmp_path)}
    assert left == {
        *summary(tmp_path / "a")["files"].values(),
        "summary.json",
        "marks.json",
        "notes.txt",
    }


def test_the_bare_command_moves_an_earlier_run_aside(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(api, "load_case", lambda *_, **__: load_case("l-beam", SMALL | LOOSE))
    assert cli()[0] == 0
    first = summary(tmp_path / "results/l-beam")
    code, out, _ = cli()
    assert code == 0 and "results/l-beam.1" in out
    assert summary(tmp_path / "results/l-beam.1") == first != summary(tmp_path / "results/l-beam")


def test_a_users_own_case_file_is_never_written_over(cli, tmp_path):
    (tmp_path / "case.toml").write_bytes(builtin_cases()["l-beam"].read_bytes())
    code, _, err = cli("run", "case.toml", *flags(), "--out", ".", "--overwrite")
    assert code == 2 and "your own" in err and len(contents(tmp_path)) == 1


def test_a_directory_that_cannot_be_written_is_refused(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    code, _, err = cli("run", "l-beam", *flags(), "--out", "file/a")
    assert code == 2 and "not a directory" in err
    access = os.access  # root may write anywhere, so the answer is staged
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path and access(path, mode))
    code, _, err = cli("run", "l-beam", *flags(), "--out", "a")
    assert code == 2 and "read-only" in err


def test_two_runs_cannot_share_a_directory(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(directory, "_LOCK_WAIT", 0)
    lock = directory.Lock(tmp_path / "a")
    code, _, err = cli("run", "l-beam", *flags(), "--out", "a", "--resume")
    lock.release()
    assert code == 2 and "Another run" in err and not contents(tmp_path)


def test_a_crash_of_the_renderer_is_only_a_warning(cli, tmp_path, monkeypatch, stand_in):
    monkeypatch.setattr(picture, "RENDERER", stand_in("import os; os.abort()"))
    drawn = LOOSE | {"output.picture": True, "output.report": True}
    code, out, _ = cli("run", "l-beam", *flags(drawn), "--out", "a")
    saved = summary(tmp_path / "a")
    assert code == 0 and "The picture could not be made" in out
    assert "picture" not in saved["files"] and "report" in saved["files"]


def test_a_terminal_gets_a_live_display(cli, monkeypatch):
    monkeypatch.setenv(console.TERMINAL, "100")
    monkeypatch.setenv("TERM", "xterm")
    _, out, _ = cli("run", "l-beam", *flags())
    assert "\x1b[2K" in out and "stress/limit" in out


@pytest.mark.parametrize("rank", [0, 3])
def test_a_foreign_mpirun_is_named_once(cli, tmp_path, monkeypatch, rank):
    monkeypatch.setattr("time.sleep", lambda _seconds: None)
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", str(rank))
    code, _, err = cli("run", "l-beam", *flags())
    assert code == 2 and ("4 separate copies" in err) == (rank == 0) and not contents(tmp_path)


def test_help_version_and_cases(cli):
    assert cli("--version")[:2] == (0, f"stresstopo {VERSION}\n")
    assert all(name in cli("--help")[1] for name in COMMANDS)
    assert all(
        f"stresstopo {name}" in cli(name, "--help")[1].split("example:")[1] for name in COMMANDS
    )
    assert all(name in cli("cases")[1] for name in builtin_cases())


def test_the_schema_accepts_the_built_in_cases_and_refuses_a_wrong_key(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema")[1]))
    validator.check_schema(validator.schema)
    for path in builtin_cases().values():
        tables = tomllib.loads(path.read_text())
        validator.validate(tables)
        assert not validator.is_valid(tables | {"material": {"young": -1, "poisson": 0.3}})
        assert not validator.is_valid(tables | {"problme": {}})


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("swe", "sweep"),
        ("run --res", "--resume"),
        ("run l-be", "l-beam"),
        ("run x --set mesh.thi", "mesh.thickness="),
    ],
)
def test_completion_in_bash(cli, typed, offered):
    ask = f"COMP_WORDS=(stresstopo {typed}); COMP_CWORD={len(typed.split())}; _stresstopo"
    script = f'{cli("completion", "bash")[1]}\n{ask}\necho "${{COMPREPLY[@]}}"'
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == [offered]


def test_a_signal_during_the_search_for_modes_is_no_error(tmp_path):
    program = (
        "import signal, sys, app; from app.fem.modes import eigen; from app.cli.main import main;"
        "eigen._Search.other = lambda *_: signal.raise_signal(signal.SIGTERM);"
        "sys.exit(main(sys.argv[1:]))"
    )
    settings = ("--set", "mesh.cells=[75,75]", "--set", "output.modes=true")
    done = python("-c", program, "analyze", "l-beam", *settings, cwd=tmp_path)
    assert (done.returncode, done.stderr.strip()) == (143, "Interrupted.")
