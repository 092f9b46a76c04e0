"""Topology optimization decks of OptiStruct and Nastran as cases."""

import pytest

from app import api
from app.case.load import case_tables, load_case
from app.errors import InputError
from tests.mesh.helpers import written

GRIDS = [f"GRID,{100 * y + x + 1},,{x}.,{y}.,0." for x in range(21) for y in range(9)]
CELLS = [
    f"CQUAD4,{first},{1 + (x >= 18)},{first},{first + 1},{first + 101},{first + 100}"
    for x in range(20)
    for y in range(8)
    for first in [100 * y + x + 1]
]
REST = """PSHELL,1,1,2.\nPSHELL,2,1,2.\nMAT1,1,1000.,,.3,.5
SPC1,1,12,1,101,201,301,401,501\n,601,701,801\nFORCE,2,421,,1.,0.,1.\nFORCE,3,421,,1.,1.
DRESP1,1,C,COMP\nDRESP1,2,V,VOLFRAC\nDRESP1,3,M,MASS\nDRESP1,4,W,WCOMP"""
CASES = "SPC=1\nSUBCASE 1\nLOAD=2\nWEIGHT=3.\nSUBCASE 2\nLOAD=3\nWEIGHT=1."
SPACE, THIRD = "DTPL,1,PSHELL,1", "DCONSTR,9,2,,.3"


def deck(tmp_path, bulk, top="DESOBJ(MIN)=1\nDESGLB=9", cases=CASES):
    rows = [top, cases, "BEGIN BULK", bulk, *GRIDS, *CELLS, REST, "ENDDATA"]
    return written(tmp_path / "plate.fem", "\n".join(rows))


def tables(*arguments):
    return case_tables(load_case(deck(*arguments)))


def test_it_runs_as_it_is(tmp_path):
    path = deck(tmp_path, f"{SPACE}\n,PATRN,1,0.,4.,0.,0.,5.,0.\n{THIRD}")
    result = api.optimize(path, ["optimizer.strategy=admm", "optimizer.max_iterations=30"])
    x, y = result.mesh.centroids.T
    density = result.cell_data["density"]
    assert (density[x > 18] == 1).all()
    assert density[x < 18].mean() == pytest.approx(0.3, abs=0.01)
    assert density @ (y - 4) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("bulk", "share"),
    [
        (THIRD, 0.3),
        ("DCONSTR,9,3,,52.", 0.25),
        ("DRESP1,5,F,FRMASS\nDCONSTR,9,5,,.4", 0.4),
        ("DRESP1,5,F,MASSFRAC\nDCONSTR,8,5,,.55\nDCONADD,9,8", 0.5),
        ("DRESP1,5,F,VOLUME,PSHELL,,,,1\nDCONSTR,9,5,,144.", 0.5),
    ],
)
def test_each_limit_on_the_amount_is_a_share_of_the_design_space(tmp_path, bulk, share):
    case = tables(tmp_path, f"{SPACE}\n{bulk}")
    assert case["problem"]["minimize"] == "compliance"
    assert case["problem"]["volume_fraction"] == pytest.approx(0.1 + 0.9 * share)
    assert case["keep"] == [{"where": ["property-2"], "as": "solid"}]


MODES = """DRESP1,5,B,LAMA,,,1\nDRESP1,6,B2,LAMA,,,2\nDCONSTR,7,5,1.5\nDCONSTR,7,6,1.5
EIGRL,10,,,5\nDRESP1,7,F,{},,,1\nDCONSTR,8,7,{}"""
MODE_CASES = "SUBCASE 3\nSTATSUB=1\nMETHOD=10\nDESSUB=7\nSUBCASE 4\nMETHOD=10\nDESSUB=8"


@pytest.mark.parametrize("frequency", [("FREQ", "0.02"), ("EIGN", "0.01579137")])
def test_least_mass_under_buckling_and_frequency(tmp_path, frequency):
    bulk, cases = f"{SPACE}\n{MODES.format(*frequency)}", f"{CASES}\n{MODE_CASES}"
    problem = tables(tmp_path, bulk, "DESOBJ=3", cases)["problem"]
    assert (problem["minimize"], problem["buckling_factor"]) == ("volume", 1.5)
    assert problem["min_frequency"] == pytest.approx(0.02)
    with pytest.raises(InputError, match="under supports that no static subcase has"):
        tables(tmp_path, f"{bulk}\nSPC1,5,12,1,2", "DESOBJ=3", f"{cases}\nSPC=5")


def test_least_mass_under_stress_and_displacement(tmp_path):
    bulk = f"""{SPACE}\n,STRESS,50.\n,MEMBSIZ,2.5\nDRESP1,5,U,DISP,,,7,,421\nDCONSTR,7,5,,.2
DRESP1,6,S,STRESS,PSHELL,,SVMB,,2\nDCONSTR,9,6,,20."""
    case = tables(tmp_path, bulk, "DESOBJ=3\nDESGLB=9", CASES + "\nDESSUB=7")
    problem = case["problem"]
    assert (problem["minimize"], problem["stress_limit"]) == ("volume", 50)
    assert problem["limit"] == [{"where": ["property-2"], "stress_limit": 20}]
    assert problem["displacement_limit"] == [
        {"where": {"nodes": [421]}, "max": 0.2, "case": "subcase-2"}
    ]
    assert case["design"]["min_member_size"] == 2.5


def test_weighted_compliance(tmp_path):
    case = load_case(deck(tmp_path, f"{SPACE}\n{THIRD}", "DESOBJ=4\nDESGLB=9"))
    assert case.load_cases == {"subcase-1": 3, "subcase-2": 1}


@pytest.mark.parametrize(
    ("space", "rules"),
    [
        (f"{SPACE}\n,DRAW,SINGLE,1,,,101", {"draw": [0, 1]}),
        (f"{SPACE}\n,DRAW,SPLIT,0.,0.,0.,0.,-2.,0.", {"draw": [0, -1], "parting": [10, 4]}),
        (f"{SPACE}\n,EXTR,NOTWIST\n,EPATH1,1,2,3", {"extrude": [1, 0]}),
        (
            f"{SPACE}\n,PATRN,10,10.,4.,0.,10.,4.,1.\n,PATRN2,2",
            {"cyclic": {"count": 2, "center": [10, 4]}},
        ),
        (
            "TOPVAR,1,A,PSHELL,.3,,,,1\n,SYM,5,ZX\n,CAST,5,X-,1\n,TDMIN,3.\n"
            "CORD2R,5,,0.,4.,0.,0.,4.,1.\n,1.,4.,0.",
            {
                "symmetry": [{"point": [0, 4], "normal": [0, 1]}],
                "draw": [-1, 0],
                "min_member_size": 3,
            },
        ),
    ],
)
def test_the_rules(tmp_path, space, rules):
    assert (
        tables(tmp_path, f"{space}\n{THIRD}")["design"]
        == {"symmetry": [], "one_piece": True} | rules
    )


@pytest.mark.parametrize(
    ("bulk", "message"),
    [
        (f"{SPACE}\nDCONSTR,9,5,10.,20.\nDRESP1,5,F,FREQ,,,1", "12: This bound on FREQ"),
        (f"{SPACE}\nDCONSTR,9,5,2.\nDRESP1,5,B,LAMA,,,2", "13: DRESP1 LAMA of a higher mode"),
        (f"{SPACE}\nDCONSTR,9,5,,2.\nDRESP1,5,S,STRAIN", "12: A limit on STRAIN"),
        (f"{SPACE}\n,MEMBSIZ,2.,6.\n{THIRD}", "12: DTPL MEMBSIZ with a largest size"),
        (f"{SPACE}\n,NOHOLE\n{THIRD}", "12: DTPL NOHOLE"),
        (f"{SPACE}\nDRESP2,5,E,1\nDCONSTR,9,5,,2.", "12: DRESP2"),
        (f"{SPACE}\nDESVAR,1,T,1.\n{THIRD}", "12: DESVAR"),
        (f"{SPACE}\nDCONSTR,9,3,,10.", "12: DCONSTR: this bound leaves -4% of the design space"),
    ],
)
def test_what_cannot_be_mapped_is_refused_by_name_and_line(tmp_path, bulk, message):
    with pytest.raises(InputError, match=rf"plate\.fem, line {message}"):
        load_case(deck(tmp_path, bulk))


@pytest.mark.parametrize(
    ("bulk", "top", "words"),
    [
        ("DRESP1,5,F,MASS,PSHELL,,,,1\n,2\nDCONSTR,9,5,,20.", 1, "a bound on each of several"),
        (f"DRESP1,5,C,COMP,PSHELL,,,,2\n{THIRD}", 5, "COMP of only a part of the mesh"),
        (f"DRESP1,5,C,COMP,PSHELL\n{THIRD}", 5, "one objective for each property"),
    ],
)
def test_a_response_of_single_properties_is_not_taken_for_the_total(tmp_path, bulk, top, words):
    with pytest.raises(InputError, match=words):
        tables(tmp_path, f"DTPL,1,PSHELL,1,2\n{bulk}", f"DESOBJ(MIN)={top}\nDESGLB=9")


def test_a_response_that_sums_its_properties_is_their_total(tmp_path):
    bulk = "DTPL,1,PSHELL,1,2\nDRESP1,5,F,MASS,PSHELL,,,SUM,1\n,2\nDCONSTR,9,5,,40."
    assert tables(tmp_path, bulk)["problem"]["volume_fraction"] == pytest.approx(0.25)


def test_end_bulk_ends_a_deck(tmp_path):
    path = deck(tmp_path, f"{SPACE}\n{THIRD}")
    plain = load_case(path)
    path.write_text(path.read_text().replace("ENDDATA", "END BULK"))
    assert load_case(path) == plain


def test_a_shell_that_is_held_across_its_plane_at_every_grid_is_held_flat(tmp_path):
    assert not tables(tmp_path, f"{SPACE}\n{THIRD}\nSPC1,1,3,1,THRU,21")["mesh"]["held_flat"]
    assert tables(tmp_path, f"{SPACE}\n{THIRD}\nSPC1,1,3,1,THRU,821")["mesh"]["held_flat"]
