"""A measured value beside its limit."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from app import parallel
from app.arrays import Floats
from app.mesh.domain import Domain

_ROUNDING = 1e-8
"""The excess that the error of a solve can give a value which is exactly at its limit."""


@dataclass(frozen=True)
class LimitEntry:
    """One entry of the summary's `limits`."""

    name: str
    value: float | None
    """None if it could not be measured, or if it is met because there is nothing to measure."""
    limit: float
    met: bool
    location: list[float] | None = None
    share_of_outline: float | None = None
    """For the overhang of a plane part, the value without the part's two faces."""
    measure: str | None = None
    """What `value` is, if the name does not say."""
    exponent: float = 1.0
    """With it, `ratio` falls about as members get thicker. It is negative for a least value."""

    @property
    def ratio(self) -> float:
        """Over 1 if the value is beyond the limit; infinite if it could not be measured."""
        if self.value is None:
            return 0.0 if self.met else np.inf
        return (self.value / self.limit) ** self.exponent if self.limit else 1 + self.value

    def as_table(self) -> dict[str, Any]:
        """The entry as `summary.json` has it."""
        unset = [key for key in ("share_of_outline", "measure") if getattr(self, key) is None]
        table = {key: value for key, value in asdict(self).items() if key not in unset}
        return table | ({"at_least": True} if table.pop("exponent") < 0 else {})


def limit_entry(
    name: str,
    value: float,
    limit: float,
    tolerance: float = _ROUNDING,
    location: list[float] | None = None,
    *,
    measure: str | None = None,
) -> LimitEntry:
    """The entry for an upper limit with a relative tolerance."""
    met = bool(value <= limit * (1 + tolerance))
    return LimitEntry(name, value, limit, met, location, measure=measure)


def worst_by_name(entries: Iterable[LimitEntry]) -> list[LimitEntry]:
    """One entry for each name: the one whose value is furthest toward or beyond its limit."""
    named: dict[str, list[LimitEntry]] = {}
    for entry in entries:
        named.setdefault(entry.name, []).append(entry)
    return [
        max(same, key=lambda one: one.ratio ** (1 / abs(one.exponent))) for same in named.values()
    ]


def closest_to_limit(
    domain: Domain, name: str, values: Floats, limits: Floats | float, tolerance: float
) -> LimitEntry:
    """The entry for a limit on cell values, one row per load case, at its worst. Collective."""
    limits = np.broadcast_to(limits, values.shape)
    worst = (values / limits).argmax(axis=0), np.arange(values.shape[1])
    rows = np.column_stack([values[worst], limits[worst], domain.centroids])
    _, (value, limit, *place) = parallel.peak(domain.comm, values[worst] / limits[worst], rows)
    return limit_entry(name, value, limit, tolerance, place)
