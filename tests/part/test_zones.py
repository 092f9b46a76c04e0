"""The zones that a plane part's check leaves out."""

import numpy as np
import pytest

from tests.part.designs import bars, beam, checked

PULL = [{"where": {"x": 40, "y": [7, 9]}, "force": [100, 0]}]
TAPERED = bars(((0, 8), (10, 8), 1.2), ((7, 8), (40, 8), 4))


def support_zone(part):
    (zone,) = (one for one in part.summary["excluded"] if one["name"] == "support[0]")
    return zone["radius"], np.ptp(zone["centers"], axis=0).max()


def test_a_member_cannot_hide_its_taper_at_a_support():
    part = checked(beam(load=PULL, problem={"stress_limit": 100.0}), TAPERED, radius=2.5)
    radius, foot = support_zone(part)
    assert foot < 3
    assert radius == pytest.approx(0.4 * foot)
    on_support = part.points[:, 0] < 1e-9
    # The singular ends take more than their share of the force.
    assert 0.6 / foot < part.ratios[on_support].max() < 1 / foot


@pytest.mark.parametrize(("where", "reach"), [({"x": 0}, 2.5), ({"x": 0, "y": [7, 9]}, 0.8)])
def test_the_zones_leave_the_middle_of_a_support_that_the_part_covers(where, reach):
    part = checked(beam(support=[{"where": where}], load=PULL))
    assert support_zone(part)[0] == pytest.approx(reach)


def test_an_explicit_reach_is_kept():
    part = checked(beam(load=PULL, part={"exclude": 1.0}), TAPERED, radius=2.5)
    assert support_zone(part)[0] == pytest.approx(2.5)
