"""Choose the contour that keeps the volume and joins the loads to the supports."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.arrays import Floats, Mask
from app.case.joints import grounds, joins
from app.errors import PartError
from app.geometry.spline_field import SplineField
from app.part.findings import Island
from app.part.space.design_space import DesignSpace

_RANGE = (0.35, 0.65)
"""Past these thresholds, the shape would no longer be the design that was optimized."""
_LOWEST = 0.15
_TOLERANCE = {2: 1e-3, 3: 3e-3}


@dataclass(frozen=True)
class Bodies:
    """The separate pieces of a cut."""

    volumes: Floats
    centers: Floats
    touches: dict[str, Mask]
    """For each anchor, the pieces that reach it."""


@dataclass(frozen=True)
class Selection:
    """Which pieces make the part."""

    kept: Mask
    volume: float
    islands: list[Island]
    """The pieces that are dropped. In 2D their volume is an area."""
    fault: str | None
    """Why the pieces make no part, if they do not."""


class Cut(Protocol):
    """The shape above one threshold."""

    @property
    def selection(self) -> Selection: ...


def select_bodies(space: DesignSpace, bodies: Bodies) -> Selection:
    """Keep the pieces that carry a load to a support, directly or through a coupling."""
    none = np.zeros(len(bodies.volumes), dtype=bool)

    def touching(names: Iterable[str]) -> Mask:
        return np.any([none, *(bodies.touches[name] for name in names)], axis=0)

    def reaching(names: Iterable[str]) -> Mask:
        reached, couplings = touching(names), [touching(keys) for keys in joins(space.case)]
        for coupled in couplings * len(couplings):
            reached = reached | (coupled & (reached & coupled).any())
        return reached

    loaded, held = reaching(space.of_kind("load", "mass")), grounds(space.case)
    # A part that nothing holds is carried by its inertia, or by loads that balance.
    supported = reaching(held) if held else bodies.volumes == bodies.volumes.max(initial=0.0)
    kept = ~none if space.field.is_whole else supported & loaded
    if len(space.of_kind("load")) < len(space.case.load):
        # Weight and temperature load every piece, so each sizable one that is held counts.
        kept |= supported & (bodies.volumes > 0.05 * bodies.volumes.sum())
    fault = None if kept.any() else "no material reaches a support"
    for name in space.of_kind("load"):
        if not bodies.touches[name].any() or (bodies.touches[name] & ~kept).any():
            fault = f"no material joins all of {name} to a support"
    islands = [
        Island(float(volume), center.tolist())
        for volume, center in zip(bodies.volumes[~kept], bodies.centers[~kept], strict=True)
    ]
    return Selection(kept, float(bodies.volumes[kept].sum()), islands, fault)


def find_cut[C: Cut](
    space: DesignSpace, level: SplineField, cut: Callable[[float], C]
) -> tuple[float, C]:
    """The threshold that keeps the design's volume, or a lower one that connects it, and its cut.

    Raises:
        PartError: If no threshold gives a load path.
    """
    # A member size holds at 0.5, and a higher cut would thin every member.
    target = None if space.case.design.min_member_size else space.field.volume
    problem = space.case.problem
    if target and problem and problem.minimize == "compliance" and problem.volume_fraction:
        allowed = problem.volume_fraction * space.domain_volume / space.thickness
        target = min(target, (1 - _TOLERANCE[space.dim]) * allowed)
    thresholds, volumes = _estimates(space, level)
    threshold = 0.5 if target is None else float(np.interp(target, volumes, thresholds))
    tried = {threshold: cut(threshold)}
    while target is not None and len(tried) < 4 and not tried[threshold].selection.fault:
        excess = tried[threshold].selection.volume - target
        wanted = np.interp(threshold, thresholds[::-1], volumes[::-1]) - excess
        threshold = float(np.interp(wanted, volumes, thresholds))
        if abs(excess) <= _TOLERANCE[space.dim] * target or threshold in tried:
            break
        tried[threshold] = cut(threshold)
    sound = [pair for pair in tried.items() if not pair[1].selection.fault]
    if sound:
        return min(sound, key=lambda pair: abs(pair[1].selection.volume - (target or 0)))
    for lower in np.arange(threshold - 0.04, _LOWEST, -0.04):
        if not (found := cut(float(lower))).selection.fault:
            return float(lower), found
    raise PartError(
        f"The design has no connected load path: {tried[threshold].selection.fault}. "
        "Let the run go on, or allow it more material."
    )


def _estimates(space: DesignSpace, level: SplineField) -> tuple[Floats, Floats]:
    """Falling thresholds, and roughly the volume above each."""
    values = level(space.centroids)
    band = (values > 0.05) & (values < 0.95) & ~space.held
    full = space.volumes[space.held | (values >= 0.95)].sum()
    slopes = np.linalg.norm(level.slope(space.centroids[band], values[band]), axis=1)
    spread = np.maximum(slopes * space.sizes[band], 1e-3)
    thresholds = np.linspace(_RANGE[1], _RANGE[0], 31)
    shares = np.clip(0.5 + (values[band] - thresholds[:, None]) / spread, 0, 1)
    return thresholds, full + shares @ space.volumes[band]
