"""The layout closes the bolt holes that are not worth their rings."""

from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import app
from app.case.load import with_overrides
from app.layout.auto.bolts import can_choose_bolts
from app.run.auto import AutoOptimization
from app.run.bolts import find_bolts
from tests.shape.cases import plate
from tests.support import on_ranks

HEIGHTS = (12, 30, 48)


def flange(directory, force, **keys):
    """Three bolts in a row, and a load far from them."""
    script = f"{directory}/flange.geo"
    if MPI.COMM_WORLD.rank == 0:
        disks = "".join(f"Disk({n}) = {{12, {y}, 0, 6}};\n" for n, y in enumerate(HEIGHTS, 2))
        Path(script).write_text(
            f'SetFactory("OpenCASCADE");\nRectangle(1) = {{0, 0, 0, 60, 60}};\n{disks}'
            "BooleanDifference{ Surface{1}; Delete; }{ Surface{2:4}; Delete; }\n"
        )
    case = plate({
        "mesh": {"file": script, "size": 2.0},
        "support": [
            {"where": [{"center": [12, y], "radius": 6.1} for y in HEIGHTS], "optional": True}
        ],
        "load": [{"where": {"x": 60, "y": [22, 38]}, "force": force}],
        "problem": {"stress_limit": 100.0},
    })  # fmt: skip
    return with_overrides(case, keys)


def closed_bolts(directory, force, keys):
    run = AutoOptimization(flange(directory, force, **keys), MPI.COMM_WORLD)
    run.step()
    bolts, density = find_bolts(run.domain, run.case, 10.0, 0.25), run.fields().cell["density"]
    assert [bolt.ring for bolt in bolts] == pytest.approx([np.pi * 45 / run.domain.volume] * 3)
    walls = np.array([bolt.wall @ density[bolt.around] for bolt in bolts])
    return int(np.sum(MPI.COMM_WORLD.allreduce(walls) == 0))


def test_two_bolts_stay_on_any_rank_count_though_one_would_do(tmp_path):
    arguments = (str(tmp_path), [200, 0], {})
    assert closed_bolts(*arguments) == on_ranks(2, closed_bolts, *arguments) == 1


def test_a_kept_solid_keeps_its_bolt(tmp_path):
    keeps = [{"where": {"center": [12, y], "radius": 8}, "as": "solid"} for y in HEIGHTS]
    assert closed_bolts(tmp_path, [200, 0], {"keep": keeps}) == 0


def test_no_bolt_is_closed_unless_its_support_is_optional(tmp_path):
    assert closed_bolts(tmp_path, [200, 0], {"support.0.optional": False}) == 0


def test_a_heavy_load_is_worth_every_bolt(tmp_path):
    assert closed_bolts(tmp_path, [1500, 0], {}) == 0


def test_no_bolt_is_closed_under_a_limit_that_the_trials_do_not_see(tmp_path):
    case = flange(tmp_path, [200, 0], **{"problem.min_frequency": 2.0, "material.density": 1e-9})
    assert not can_choose_bolts(AutoOptimization(case, MPI.COMM_WORLD).problem)


def test_a_resumed_run_keeps_its_choice(tmp_path):
    case = flange(tmp_path, [200, 0])
    whole = app.optimize(case, callback=lambda step: step.iteration == 4)
    for last in (2, 4):
        stop = {"callback": lambda step, last=last: step.iteration == last}
        resumed = app.optimize(case, out=tmp_path / "run", resume=True, **stop)
    assert (whole.density == 0).any()
    np.testing.assert_array_equal(resumed.density, whole.density)
