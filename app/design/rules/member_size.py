"""`design.min_member_size`: a thinner member is paid for, but carries nothing.

It is the robust formulation (Wang, Lazarov and Sigmund 2011) with the opened design in place of
the eroded one. Members that are thick enough keep their true stress, and one solve is enough.
"""

from collections.abc import Callable, Sequence

import numpy as np

from app import parallel
from app.arrays import Floats, Mask
from app.case.sections.design import Design
from app.design.average import ball_mean, cone_filter
from app.design.rules.rule import DesignRule
from app.design.step import Pullback, Step, through
from app.errors import InputError
from app.mesh.domain import Domain

_CORE = 0.75
"""The share of a cone that a band as wide as its radius fills."""
_AMPLE = 0.88
_MARGIN = 1.15
"""A member may end up a little gray, and so thinner than the cone's radius."""
_REACH = 0.55
"""How far from a core the material counts, in radii of the cone."""
_FIRMNESS = 20.0
_STEEPNESS = 4.0
_POWER = 16
_FEWEST_CELLS = 2.5


class LeastMember(DesignRule):
    """No bar or wall is thinner than a length. On cells, `MemberSize` follows all other rules."""

    def __init__(self, design: Design, dim: int) -> None:
        self.least_thickness = design.min_member_size or 0.0


class MemberSize:
    """Lowers the level wherever no thick enough core is near. All of it is collective."""

    def __init__(
        self, domain: Domain, size: float, shaping: Sequence[Step], supported: Mask
    ) -> None:
        """Prepare the rule.

        Args:
            domain: The cells.
            size: The least thickness.
            shaping: The other rules, which the lowered level must obey too.
            supported: The cells with a supported facet, where a member may end square.
        """
        radius = max(_MARGIN * size, _FEWEST_CELLS * domain.cell_size)
        self._cone, self._shaping = cone_filter(domain, radius), shaping
        self._ball = ball_mean(domain, _REACH * radius)
        # Beyond the domain is void, or a member along its boundary would count twice.
        # Beyond a support the member goes on: a slab half a radius deep makes up the cone there.
        beyond = self._cone(supported * radius / 2 / domain.cell_sizes)[0]
        whole = np.pi / 3 * radius**domain.dim
        self._cover = np.minimum((1 + beyond) * self._cone.totals / whole, 1.0)
        if (
            radius == _MARGIN * size
            and parallel.maximum(domain.comm, self._cone.totals) < whole / 2
        ):
            raise InputError(
                f"design.min_member_size = {size:g} is thicker than the design space. Lower it."
            )
        # Where not even the full solid has a core, as in a corner, it must still carry.
        self._solid = np.minimum(self._core(np.ones(len(self._cover)))[0] / _AMPLE, 1.0)

    def __call__(
        self, level: Floats, density: Floats, sharpness: float
    ) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats]]]:
        """The lowered level, and a pull-back to the gradients by `level` and by `density`."""
        core, pull_core = self._core(density)
        core, pull_shaping = through(self._shaping, core / self._solid)
        # The rule tightens from β = 1 to 8. A later start would let too many members form.
        onset = np.clip(np.log2(max(sharpness, 1.0)) / 3, 0, 1)
        enough, exponent = 0.5 + onset * (_CORE - 0.5), _STEEPNESS**onset
        core = np.maximum(core, 1e-6)
        pair = np.array([np.maximum(level, 1e-12), (core / enough) ** exponent / 2])
        least = pair.min(axis=0)
        lowered = least * ((least / pair) ** _POWER).sum(axis=0) ** (-1 / _POWER)
        by_level, by_bound = (lowered / pair) ** (_POWER + 1)
        by_core = by_bound * exponent * pair[1] / core

        def pull_back(gradient: Floats) -> tuple[Floats, Floats]:
            return gradient * by_level, pull_core(pull_shaping(gradient * by_core) / self._solid)

        return lowered, pull_back

    def _core(self, density: Floats) -> tuple[Floats, Pullback]:
        """A smooth maximum, within reach, of the share of a cone that is filled."""
        mean, pull_cone = self._cone(density)
        filled = self._cover * mean
        weights = np.exp(_FIRMNESS * filled)
        total, pull_ball = self._ball(weights)
        core = self._ball(weights * filled)[0] / total

        def pull_back(gradient: Floats) -> Floats:
            plain, leveled = pull_ball(gradient / total), pull_ball(gradient * core / total)
            by_filled = weights * (plain + _FIRMNESS * (plain * filled - leveled))
            return pull_cone(self._cover * by_filled)

        return core, pull_back
