"""`design.overhang`: layer by layer, the level is at most what the layer below can carry."""

import numpy as np

from app.arrays import Floats
from app.case.sections.design import Design
from app.design.columns import Columns
from app.design.kept import Kept
from app.design.rules.rule import unit_vector
from app.design.step import Pullback
from app.mesh.domain import Domain

_MARGIN = 4.0
"""Degrees held in hand for the smoothing of the part's surface."""
_FIRMNESS = 40.0
"""Of the smooth maximum and minimum, which are off by at most about its inverse."""
_REGROWTH = 2.0
"""Lets solid carry a higher level than its own, so that those errors cannot wear a column away."""


class Overhang:
    """Implements `ShapeRule` with the printing filter of Langelaar (2016), applied to the level.

    Maxima and minima commute with the projection, so the part obeys and the level stays smooth.
    """

    name = "design.overhang"

    def __init__(self, domain: Domain, design: Design, kept: Kept) -> None:
        assert design.overhang is not None
        direction = unit_vector(design.overhang.direction, domain.dim, f"{self.name}.direction")
        slope = np.tan(np.radians(design.overhang.angle - _MARGIN))
        self._comm = domain.comm
        self._columns = columns = Columns(domain, direction, steepest=1 / slope, without=kept.void)
        self._inside = np.moveaxis(columns.inside, -1, 0).copy()
        inner = self._inner = (slice(1, -1),) * (domain.dim - 1)
        self._carriers = [(inner, 0.0)]
        """Views of a padded layer, and how far toward each the carrying point lies."""
        for axis, spacing in enumerate(columns.spacing[:-1]):
            for side in (slice(0, -2), slice(2, None)):
                view = (*inner[:axis], side, *inner[axis + 1 :])
                self._carriers.append((view, slope * columns.spacing[-1] / spacing))

    def __call__(self, level: Floats) -> tuple[Floats, Pullback]:
        return self._columns.apply(self._printed, level)

    def implied(self, cells: Floats, *, solid: bool) -> Floats:
        return cells  # There is more than one way to carry a solid, or to roof a void.

    def _printed(self, lattice: Floats) -> tuple[Floats, Pullback]:
        layers, slopes = np.moveaxis(lattice, -1, 0).copy(), []
        for below, layer, inside in zip(layers[:-1], layers[1:], self._inside[1:], strict=True):
            padded = self._padded(below)
            carriers = [below + far * (padded[view] - below) for view, far in self._carriers]
            best, by_carrier = _soft_extreme(np.array(carriers), _FIRMNESS)
            firm = _REGROWTH * np.maximum(best - 0.5, 0)
            carried = best + firm * (best - 0.5)
            least, (by_own, by_carried) = _soft_extreme(np.array([layer, carried]), -_FIRMNESS)
            layer[:] = least * inside
            slopes.append((by_own * inside, by_carrier * (by_carried * inside * (1 + 2 * firm))))

        def pull_back(gradient: Floats) -> Floats:
            seeds = np.moveaxis(gradient, -1, 0).copy()
            for index, (by_own, by_carrier) in reversed(list(enumerate(slopes))):
                padded = np.zeros(np.add(by_own.shape, 2))
                pulled = by_carrier * seeds[index + 1]
                for (view, far), share in zip(self._carriers, pulled, strict=True):
                    padded[view] += far * share
                    padded[self._inner] += (1 - far) * share
                seeds[index] += self._folded(padded)
                seeds[index + 1] *= by_own
            return np.moveaxis(seeds, 0, -1)

        return np.moveaxis(layers, 0, -1), pull_back

    def _padded(self, layer: Floats) -> Floats:
        """The layer with a rim that holds the next ranks' values, and void elsewhere."""
        padded = np.zeros(np.add(layer.shape, 2))
        padded[self._inner] = layer
        padded[:1], padded[-1:] = self._exchange(padded[1:2], padded[-2:-1])
        return padded

    def _folded(self, padded: Floats) -> Floats:
        """The transpose of `_padded`."""
        first, last = self._exchange(padded[:1], padded[-1:])
        padded[1:2] += first
        padded[-2:-1] += last
        return padded[self._inner]

    def _exchange(self, first: Floats, last: Floats) -> tuple[Floats, Floats]:
        """Send to the ranks before and after this one, and return what they sent."""
        before, after = self._columns.before, self._columns.after
        from_before, from_after = np.zeros_like(first), np.zeros_like(last)
        self._comm.Sendrecv(first, before, recvbuf=from_after, source=after)
        self._comm.Sendrecv(last, after, recvbuf=from_before, source=before)
        return from_before, from_after


def _soft_extreme(values: Floats, firmness: float) -> tuple[Floats, Floats]:
    """Boltzmann's maximum over the first axis, or minimum, and its derivative.

    Unlike a p-norm it is exact for equal values, so a uniform start passes unchanged.
    """
    weights = np.exp(firmness * values)
    weights /= weights.sum(axis=0)
    extreme = (weights * values).sum(axis=0)
    return extreme, weights * (1 + firmness * (values - extreme))
