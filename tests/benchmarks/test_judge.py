"""The judge against closed forms, and on parts with known faults."""

import gmsh
import numpy as np
import pytest
import shapely

from benchmarks.parts import cad, stl
from benchmarks.parts.judge import judge
from benchmarks.parts.problem import Bore, Edge, Load, Problem, Site, Support
from benchmarks.parts.quadratic import gmsh_model
from benchmarks.parts.surface import Surface

HOWLAND = 3.14  # the peak over the far stress, in a strip five times as wide as its hole


def disk(x, y, radius, segments=64):
    return shapely.Point(x, y).buffer(radius, quad_segs=segments // 4)


def plate(shape, thickness=2.0):
    points, triangles = stl.extruded(shape, thickness)
    return Surface(points.astype(np.float32).astype(float), triangles)


def plane_problem(supports, loads, **more):
    return Problem(
        dim=2, cell=1, thickness=2, young=7e4, poisson=0.3, supports=supports, loads=loads, **more
    )


@pytest.mark.parametrize(
    ("segments", "kind", "value"),
    [pytest.param(24, "force", 60, marks=pytest.mark.full), (200, "pressure", -1)],
)
def test_a_plate_with_a_hole_is_good_to_one_percent(segments, kind, value):
    held = Support(places=(Edge(start=(-60, -15), end=(-60, 15)),))
    end = Edge(start=(60, -15), end=(60, 15))
    pull = Load(places=(end,), kind=kind, value=(value, 0) if kind == "force" else (value,))
    part = plate(shapely.box(-60, -15, 60, 15) - disk(0, 0, 3, segments))
    verdict = judge(plane_problem((held,), (pull,), limit=3.0), part)
    assert verdict.peak.ratio * 3 == pytest.approx(HOWLAND, rel=0.01)
    assert np.abs(verdict.peak.location) == pytest.approx((0, 3), abs=0.2)
    assert verdict.volume == pytest.approx(2 * (3600 - 9 * np.pi), rel=1e-3)
    assert verdict.faults == ("over the limit",)


@pytest.mark.full
def test_a_solid_with_a_hole_is_good_to_three_percent():
    """With no Poisson effect, the plane solution holds in 3D."""
    bolt, pin = (Bore(center=(x, 0, 1), radius=8, axis=(0, 0, 1), length=2) for x in (-55, 55))
    with gmsh_model():
        occ = gmsh.model.occ
        holes = [(3, occ.addCylinder(x, 0, 0, 0, 0, 2, r)) for x, r in ((-55, 8), (0, 3), (55, 8))]
        occ.cut([(3, occ.addBox(-68, -15, 0, 136, 30, 2))], holes)
        occ.synchronize()
        part = cad.triangulated(3.5, 1.0)
    problem = Problem(
        dim=3,
        cell=3.5,
        young=2e5,
        poisson=0,
        supports=(Support(places=(bolt,)),),
        pins=(Site(places=(pin,)),),
        loads=(Load(places=(pin,), kind="force", value=(60, 0, 0)),),
        limit=HOWLAND,
    )
    verdict = judge(problem, part, part)
    assert verdict.faults == ()
    assert verdict.peak.ratio == pytest.approx(1, rel=0.03)
    assert np.abs(verdict.peak.location[:2]) == pytest.approx((0, 3), abs=0.5)
    assert [bore.state for bore in verdict.bores] == ["ringed", "ringed"]
    # A tenth of the thickness goes, and the strip and its hole hardly change.
    worn = judge(problem.but(tolerance_depth=0.1), part, part)
    assert worn.peak.ratio / verdict.peak.ratio == pytest.approx(2 / 1.8 * 24 / 23.6, rel=0.02)


def test_a_rigid_pin_twists_a_ring():
    pin, rim = Bore(center=(0, 0), radius=5), Bore(center=(0, 0), radius=12)
    twist = Load(places=(pin,), kind="moment", value=(100,))
    problem = plane_problem((Support(places=(rim,)),), (twist,), pins=(Site(places=(pin,)),))
    verdict = judge(problem, plate(disk(0, 0, 12) - disk(0, 0, 5)))
    assert verdict.peak.ratio == pytest.approx(np.sqrt(3) * 100 / (2 * np.pi * 25 * 2), rel=0.01)


BOLTS = tuple(Bore(center=(x, 0), radius=3) for x in (0, 12, 24))
PIN = Bore(center=(-14, 0), radius=3)
LINK = plane_problem(
    (Support(places=BOLTS),), (Load(places=(PIN,), kind="bearing", value=(-1, 0)),)
)
HOLES = shapely.union_all([disk(*bore.center, 3, 16) for bore in (*BOLTS, PIN)])


def test_bores_are_ringed_open_or_gone():
    part = plate(shapely.box(-20, -6, 14, 6) - HOLES)
    verdict = judge(LINK, part, plate(shapely.box(-20, -5, 30, 6) - HOLES))
    assert [bore.state for bore in verdict.bores] == ["ringed", "open", "gone", "ringed"]
    assert verdict.bores[0].deviation == pytest.approx(1 - np.cos(np.pi / 16), rel=1e-3)
    assert verdict.beyond == pytest.approx(1)
    assert verdict.faults == ("leaves the design space", "a bore is gone", "a bore is open")


def test_a_flat_in_a_bore_is_a_fault():
    x, y = PIN.center
    flat = shapely.box(x - 3, y + 2.85, x + 3, y + 4)
    verdict = judge(LINK, plate(shapely.box(-20, -6, 6, 6) - (HOLES - flat)))
    assert verdict.bores[-1].intrusion == pytest.approx(0.05, rel=0.05)
    assert "reaches into a bore" in verdict.faults


def test_a_part_in_two_pieces_is_not_analyzed():
    verdict = judge(LINK, plate(shapely.box(-20, -6, 6, 6) - shapely.box(-8, -6, -7, 6) - HOLES))
    assert verdict.peak is None
    assert verdict.faults[0] == "2 pieces"
    assert "mechanism" in verdict.faults[-1]


def test_holes_and_crossings_in_a_surface_are_found():
    cube = plate(shapely.box(0, 0, 2, 2))
    assert (cube.is_watertight, cube.crossings()) == (True, 0)
    assert not Surface(cube.points, cube.triangles[1:]).is_watertight
    triangles = np.vstack([cube.triangles, cube.triangles + len(cube.points)])
    for shift, crosses in (([0.7, 0.9, 1.2], True), ([0.7, 0.9, 2.1], False)):
        both = Surface(np.vstack([cube.points, cube.points + shift]), triangles)
        assert (both.crossings() > 0) == crosses
