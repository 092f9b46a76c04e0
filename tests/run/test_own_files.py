"""A run replaces only the files that an earlier run wrote."""

import pytest

import app
from tests.shape.cases import arm
from tests.small import SMALL, contents

MINE = b"the user's own"


@pytest.mark.parametrize(
    "name", ["part.step", "part.stl", "part.inp", "report.html", "history.csv"]
)
@pytest.mark.parametrize("earlier", [False, True])
def test_a_file_that_the_run_would_write_over_is_refused_and_kept(tmp_path, name, earlier):
    if earlier:
        app.analyze("l-beam", SMALL, out=tmp_path)
    (tmp_path / name).write_bytes(MINE)
    before = contents(tmp_path)
    with pytest.raises(app.InputError, match=f"your own .*{name}"):
        app.optimize(arm(), out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("killed", [False, True])
def test_a_run_that_makes_no_part_leaves_the_user_s_beside_it(tmp_path, killed):
    names, keys = ("part.step", "part.stl", "part.inp"), SMALL | {"optimizer.max_iterations": 2}
    for name in names:
        (tmp_path / name).write_bytes(MINE)
    app.optimize("l-beam", keys, out=tmp_path)
    if killed:
        (tmp_path / "summary.json").unlink()
    assert app.analyze("l-beam", keys, out=tmp_path, overwrite=True).status == "analyzed"
    assert [(tmp_path / name).read_bytes() for name in names] == [MINE] * 3
    assert not (tmp_path / "checkpoint.npz").exists()


def test_the_part_of_an_earlier_run_goes_with_that_run(tmp_path):
    app.verify(app.analyze("l-beam", SMALL, out=tmp_path))
    assert (tmp_path / "part.step").exists()
    app.analyze("l-beam", SMALL, out=tmp_path, overwrite=True)
    assert not list(tmp_path.glob("part.*"))


def test_a_study_keeps_a_report_that_is_not_its_own(cli, tmp_path):
    (tmp_path / "report.html").write_bytes(MINE)
    code, _, said = cli(
        "sweep", "l-beam", "--vary", "problem.stress_limit=1,2", "--out", tmp_path, "--overwrite"
    )
    assert code == 2 and "your own" in said
    assert (tmp_path / "report.html").read_bytes() == MINE
