"""Bad cases and meshes are refused with the key or place, and the fix."""

from dataclasses import replace

import numpy as np
import pytest

from app.case.load import dump_case, load_case, with_overrides
from app.errors import InputError
from app.mesh import reference
from app.run.analysis import analyze_solid
from app.run.auto import AutoOptimization
from tests.fem.problems import COMM, SHAPES, bar, dimension, distorted, lattice, spread
from tests.support import on_ranks

PROBLEM = {"volume_fraction": 0.4, "stress_limit": 40.0}
REFUSED = [
    ("material.yuong=1", "material.yuong is not a known key. Did you mean young?"),
    ("stress_limit=1", "Did you mean problem.stress_limit?"),
    ("material.poisson=0.5", "material.poisson is 0.5, but should be less than 0.5"),
    ("material.young=-1", "material.young is -1, but should be greater than 0"),
    ("material.young=nan", "material.young is nan, but should be a finite number"),
    ("material.young=true", "material.young is True, but should be a number"),
    ("material.young=none", "material.young is missing"),
    ("mesh.cells=[0,4]", "mesh.cells[0] is 0"),
    ("mesh.cells=[4,4,4]", "one count for each coordinate"),
    ("mesh.remove={x=[0,2]}", "leaves no cell"),
    (
        "mesh.remove={x=[1,1.5]}",
        "detached body of 8 cells around (1.75, 0.5) is free to move: translation along x",
    ),
    ("optimizer.strategy=adm", "optimizer.strategy is 'adm', but should be"),
    ("load.force=[1,0]", "Name an entry by its number"),
    ("load.0.traction=[0,0]", "load[0] is zero"),
    ("load.0.traction=[1,0,0]", "load[0].traction has 3 components, but the mesh is 2D"),
    ("load.0.pressure=1", "load[0]: give exactly one of"),
    ("load.0.where={x=0}", "load[0] acts only in fixed directions"),
    (
        "load.0.where={x=3}",
        "selects nothing: no boundary facet lies in it. The mesh spans x = [0, 2], y = [0, 1]",
    ),
    ("load.0.where=tip", 'load[0].where = "tip" is no group'),
    ("load.0.where={x=2,y=1}", "load[0].traction needs boundary facets"),
    ("load.0.where={z=0}", "load[0].where.z speaks of z"),
    ("load=[]", "has no load"),
    ("support=[]", "translation along x, translation along y, rotation about z"),
    ("support.0.fix=['y']", "free to move: translation along x."),
    ("support=[{where={x=0,y=1}}]", "free to move: rotation about z through (0, 1)."),
    ("support.0.displacement=[1,0]", "for analyze only"),
    ("design.filter_radius=2", "design.filter_radius = 2 is more than half of the part"),
    ("keep=[{where={x=[0,1]},as='solid'}]", "fill 50.0% of the domain"),
    ("keep=[{where={x=[0,0.5]}},{where={y=[0,0.3]},as='void'}]", "keep[0] and keep[1] share cells"),
    ("problem=none", "has no [problem]"),
]


def message(override):
    with pytest.raises(InputError) as refusal:
        AutoOptimization(with_overrides(bar(problem=PROBLEM), [override]), COMM)
    return str(refusal.value)


@pytest.mark.parametrize(("override", "expected"), REFUSED)
def test_a_bad_key_is_named(override, expected):
    assert expected in message(override)


def messages_of_each_rank():
    return COMM.allgather([message(override) for override, _ in REFUSED])


def test_every_rank_gets_the_same_refusal():
    first, *others = on_ranks(3, messages_of_each_rank)
    assert all(expected in text for text, (_, expected) in zip(first, REFUSED, strict=True))
    assert others == [first, first]


def test_a_small_filter_radius_and_a_large_displacement_draw_warnings():
    case = with_overrides(bar(problem=PROBLEM), ["design.filter_radius=0.1", "material.young=1"])
    assert "checkerboards" in AutoOptimization(case, COMM).warnings[0]
    assert "Check the units" in analyze_solid(case, COMM)[2].summary["warnings"][0]


@pytest.mark.parametrize("shape", SHAPES)
def test_clockwise_cells_are_fine(shape):
    data = distorted(shape)
    data.cells[::3] = data.cells[::3][:, reference.mirrored(shape, 1)]
    case = bar(dimension(shape), load=[{"where": {"x": 2}, "pressure": -10}])
    summary = analyze_solid(case, COMM, spread(data))[2].summary
    assert summary["compliance"] == pytest.approx(0.2)
    assert summary["load_cases"][0]["resultant"][0] == pytest.approx(10)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_node_pushed_through_its_neighbors_inverts_a_cell(shape):
    data = lattice(shape)
    middle = np.linalg.norm(data.points - [1, 0.5, 1 / 3][: data.dim], axis=1).argmin()
    data.points[middle, 0] += 0.6
    with pytest.raises(InputError, match=r"Cell \d+ at \(1\.\d+, .*\) is inverted"):
        spread(data)


def test_a_flat_cell_is_named_by_its_number_in_the_file():
    data = lattice("triangle")
    data.cells[5, 2] = data.cells[5, 1]
    with pytest.raises(InputError, match=r"Cell 105 at .* has no volume"):
        spread(replace(data, cell_numbers=100 + np.arange(len(data.cells))))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_a_case_reads_the_same_however_it_was_saved(tmp_path, encoding):
    case = bar(problem=PROBLEM, description="Träger")
    path = tmp_path / "pièce à tester.toml"
    path.write_bytes(dump_case(case).replace("\n", "\r\n").encode(encoding))
    assert load_case(path) == case


def test_broken_toml_names_its_line(tmp_path):
    (tmp_path / "case.toml").write_text("[mesh]\ncells = [1, 2\nbox = 3\n")
    with pytest.raises(InputError, match=r"case\.toml is not valid TOML.*line 3"):
        load_case(tmp_path / "case.toml")
