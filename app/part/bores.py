"""The round holes by which a part is held or loaded."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from app.arrays import Floats, Mask, distinct
from app.meshdata.geometry import area_vectors, bends, components, hinges, unit
from app.part.findings import BoreFindings

if TYPE_CHECKING:
    from app.part.fitted import Fitted
    from app.part.space import Space

_COARSEST = np.radians(62)
"""The largest turn from one facet of a bore to the next, which is a hexagon's."""
_ROUND = 0.06
"""How far a bore's nodes may be from its cylinder, in radii."""


@dataclass(frozen=True)
class Bore:
    """A hole that the design space surrounds."""

    anchors: tuple[str, ...]
    """The supports, couplings and loads that act in it."""
    facets: Mask
    """Its wall, among the design space's boundary facets."""
    center: Floats
    diameter: float
    axis: Floats
    """From the center to one end; zero in 2D."""

    @property
    def only_holds(self) -> bool:
        """Whether it is a bolt hole, which the part may do without."""
        return all(name.startswith("support") for name in self.anchors)

    @property
    def only_loaded(self) -> bool:
        """Whether nothing in it stiffens its wall, so that the stress there tells the truth."""
        return all(name.startswith("load") for name in self.anchors)

    def on(self, fitted: "Fitted") -> BoreFindings:
        """What a part has made of it. It is closed if no free surface breaks into its middle."""
        wall = np.append(self.facets, False)[fitted.sources]
        rim = np.intersect1d(fitted.corners[wall], fitted.corners[fitted.sources < 0])
        along = np.abs((fitted.mesh.points[rim] - self.center) @ self.axis)
        broken = (along <= 0.5 * self.axis @ self.axis).any()
        state = "gone" if not wall.any() else "open" if broken else "closed"
        return BoreFindings(self.anchors[0], self.center.tolist(), self.diameter, state)  # type: ignore[arg-type]


def find_bores(space: "Space") -> list[Bore]:
    """Every bore in which a support, coupling or load acts. Serial."""
    _, pairs = hinges(space.facets)
    if space.mesh.grid is None:
        pairs = pairs[np.abs(bends(space.points, space.facets, pairs)) < _COARSEST]
    bores: list[Bore] = []
    for name, anchor in space.joints.items():
        labels = components(len(space.facets), pairs[anchor.facets[pairs].all(axis=1)])[1]
        for label in distinct(labels[anchor.facets]):
            if (bore := _bore_of(space, name, labels == label)) is None:
                continue
            for same in [one for one in bores if (one.facets & bore.facets).any()]:
                bores = [one for one in bores if one is not same]
                anchors = tuple(dict.fromkeys(same.anchors + bore.anchors))
                bore = replace(same, anchors=anchors, facets=same.facets | bore.facets)
            bores.append(bore)
    return bores


def _bore_of(space: "Space", name: str, chosen: Mask) -> Bore | None:
    """The whole bore of which those facets are some, if they lie on one."""
    normals = unit(area_vectors(space.points, space.facets))
    spread, frame = np.linalg.eigh((normals[chosen].T * space.areas[chosen]) @ normals[chosen])
    if chosen.sum() < 3 or spread[-2] < 0.03 * spread[-1]:
        return None
    middle = space.points[space.facets[chosen]].mean(axis=(0, 1))
    points, normals = (space.points[space.facets] - middle) @ frame, normals @ frame
    # The circle |x|² = 2 c·x + r² − |c|², by least squares.
    own = points[chosen][..., -2:].reshape(-1, 2)
    scale = np.abs(own).max()
    terms = np.column_stack([2 * own / scale, np.ones(len(own))])
    fit = np.linalg.lstsq(terms, np.sum((own / scale) ** 2, axis=1))[0]
    center, radius = scale * fit[:2], scale * np.sqrt(fit[2] + fit[:2] @ fit[:2])
    arms, grid = points[..., -2:] - center, space.mesh.grid
    slack = _ROUND * radius + (0 if grid is None else grid.spacing.max())
    wall = (np.abs(np.linalg.norm(arms, axis=2) - radius) < slack).all(axis=1)
    wall &= np.sum(unit(arms.mean(axis=1)) * normals[:, -2:], axis=1) < (-0.1 if grid else -0.8)
    if space.dim == 3:
        along = points[..., 0].mean(axis=1)
        wall &= (along > points[chosen, :, 0].min()) & (along < points[chosen, :, 0].max())
    if space.areas[wall & chosen].sum() < 0.8 * space.areas[chosen].sum():
        return None
    angles = np.sort(np.arctan2(arms[wall, :, 1], arms[wall, :, 0]), axis=None)
    if np.diff(angles, append=angles[0] + 2 * np.pi).max() > _COARSEST:
        return None
    axis = frame[:, 0] * np.ptp(points[wall, :, 0]) / 2 * (space.dim - 2)
    middle += (
        frame[:, 0] * (points[wall, :, 0].min() + points[wall, :, 0].max()) / 2 * (space.dim - 2)
    )
    return Bore((name,), wall, middle + frame[:, -2:] @ center, float(2 * radius), axis)
