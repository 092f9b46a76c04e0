"""The step of a terraced surface: its floors stay, and each wall moves as a whole.

The variables are the outward offsets of points along the sections' outlines. Those are far closer
together than the nodes of a mesh, so all that takes no solve is stated on them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, vstack
from scipy.spatial import KDTree

from app.arrays import Floats
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import unit
from app.optimize.linearized import Limits, minimize
from app.shape.edits.terracing import section_bounds, stacked
from app.shape.levelset.context import ShapeContext
from app.shape.levelset.free_surface import FreeSurface
from app.shape.levelset.grid import lattice_values
from app.shape.levelset.terraces import ROUNDING
from app.shape.step.costs import bending_energy, caution
from app.shape.step.limits import features
from app.shape.step.limits.radius import radius_limits

_NEIGHBORS = 10
_TURN = 3.0
"""In lattice steps: the distance that a turn by a radian counts as."""
_FAIRER, _TAUTER, _SMOOTHER = 60.0, 4.0, 2.0
"""The factors on the prices of uneven curvature and of surface, and on the length over which a
step is smooth. A wall shows each of its waves."""


class UprightWalls:
    """The walls of a surface, which may move by the `moves` of its nodes."""

    def __init__(self, surface: FreeSurface, context: ShapeContext, moves: Floats) -> None:
        assert context.terraces is not None
        self._context, self._terraces = context, (terraces := context.terraces)
        own = context.settings.step
        self._settings = replace(
            own,
            fairing=_FAIRER * own.fairing,
            tension=_TAUTER * own.tension,
            smoothing=_SMOOTHER * own.smoothing,
        )
        self._sections = terraces.sections(surface.shape)
        self._outlines = terraces.outlines(self._sections)
        self._heights = np.diff(terraces.bounds) / surface.grid.step
        ends = np.cumsum([0, *map(len, self._outlines.values())])
        self._size, every = ends[-1], eye_array(ends[-1], format="csr")
        self._own = {
            slab: every[ends[row] : ends[row + 1]] for row, slab in enumerate(self._outlines)
        }
        self._moves = {
            slab: one.smoothed(moves[surface.tree.query(terraces.placed(one.points, slab))[1]], 2)
            for slab, one in self._outlines.items()
        }
        self._spread = self._to_nodes(surface)
        self._offsets: Floats = np.zeros(self._size)
        self._limits = list[Limits]()
        self._by_dents, self._bending = np.zeros(self._size), csr_array((self._size,) * 2)

    def step(
        self, slope: Floats, metric: Any, limits: list[Limits], *, repair: bool, adding: bool
    ) -> Floats:
        """The best motion of the nodes, under those terms and the walls' own."""
        spread, settings, blocks = self._spread, self._settings, []
        lower, upper = np.zeros((2, self._size))
        for slab, outline in self._outlines.items():
            own, height, box = self._own[slab], self._heights[slab], self._box(slab, adding=adding)
            lower, upper = lower + box[0] @ own, upper + box[1] @ own
            self._limits += self._of_outline(slab, box)
            blocks.append(height * caution(outline, self._moves[slab], settings))
            by_dents, bending = bending_energy(outline, settings)
            self._by_dents += height * by_dents @ own
            self._bending += height * own.T @ bending @ own
        wrapped = [one.through(spread) for one in limits]
        metric = spread.T @ metric @ spread + self._bending
        if blocks:
            metric += block_diag(blocks) / (settings.firmness if repair else 1.0)
            offsets = minimize(
                slope @ spread + self._by_dents,
                metric,
                self._limits + wrapped,
                directions=settings.directions,
                box=(lower, upper),
                tie=self._alike(),
            )
            self._offsets = np.clip(offsets, lower, upper)
        for one, solved in zip(limits, wrapped, strict=True):
            one.multipliers = solved.multipliers
            one.moved = solved.moved if blocks else np.zeros(len(one.values))
        return spread @ self._offsets

    def rise(self, share: float) -> float:
        """That of the walls' own terms of the merit, under a share of the step."""
        offsets, penalty = share * self._offsets, self._settings.merit_penalty
        return float((self._by_dents + self._bending @ offsets / 2) @ offsets) + sum(
            one.rise(one.values, share, penalty) for one in self._limits
        )

    def shape(self, share: float) -> SplineField:
        """The shape after that share of the step."""
        sections = self._sections.copy()
        for slab, outline in self._outlines.items():
            offsets = share * (self._own[slab] @ self._offsets)
            sections[slab] = lattice_values(outline.moved(offsets, anew=True))
        return stacked(sections, self._context)

    def _box(self, slab: int, *, adding: bool) -> tuple[Floats, Floats]:
        plan, points, moves = self._terraces.plan, self._outlines[slab].points, self._moves[slab]
        wanted, allowed = (
            plan.at(one[slab], points) / plan.step for one in section_bounds(self._context)
        )
        lower = np.clip(wanted, 0.0 if adding else -moves, moves)
        return lower, np.maximum(np.clip(allowed, -moves, moves), lower)

    def _of_outline(self, slab: int, box: tuple[Floats, Floats]) -> list[Limits]:
        outline, moves, settings = self._outlines[slab], self._moves[slab], self._settings
        radius, penalty = self._context.settings.resolution.notch_radius, settings.geometric_penalty
        everywhere = np.ones(len(outline), dtype=bool)
        thick = features.thickness_limits(
            outline, self._context.obstacles, moves, everywhere, settings
        )
        limits = [
            replace(thick, penalty=penalty),
            features.bound_limits(outline, *box, moves, settings),
            features.notch_limits(outline, radius, settings),
            *radius_limits(outline, radius, float(moves.max()), penalty),
        ]
        limits = [one.through(self._own[slab]) for one in limits] + [self._overhangs(slab)]
        return [replace(one, weights=self._heights[slab] * one.weights) for one in limits]

    def _overhangs(self, slab: int) -> Limits:
        """On the side from which a wall is cut, no other section stands out over it."""
        terraces, outline, moves = self._terraces, self._outlines[slab], self._moves[slab]
        plan, order = terraces.plan, np.arange(len(self._sections)) - slab
        gaps = np.array([plan.at(one, outline.points) for one in terraces.solid(self._sections)])
        gaps /= plan.step
        # Where both sides are open, the nearer end takes it.
        worst = [
            gaps[way * order > 0].max(axis=0, initial=-np.inf) + 0.1 * np.sum(way * order > 0)
            for way in terraces.ways
        ]
        ways = np.array(terraces.ways)[np.argmin(worst, axis=0)]
        values, rows, areas = [np.zeros(0)], [csr_array((0, self._size))], [np.zeros(0)]
        for other, there in self._outlines.items():
            distances, matrix = there.interpolation(outline.points)
            near = (ways * order[other] > 0) & (distances < np.abs(gaps[other]) + 1)
            near &= gaps[other] > -2 * moves
            values.append(np.minimum(gaps[other], moves / 2)[near])
            rows.append(csr_array(matrix @ self._own[other] - self._own[slab])[near])
            areas.append(outline.areas[near])
        jacobian, penalty = vstack(rows, format="csr"), self._settings.geometric_penalty
        return Limits.of_matrix(np.concatenate(values), jacobian, np.concatenate(areas), penalty)

    def _alike(self) -> Any:
        """The matrix that gives each point the mean offset of its images."""
        terraces = self._terraces
        points = np.vstack([terraces.placed(one.points, a) for a, one in self._outlines.items()])
        images = self._context.images.of(points)
        slabs, sums = terraces.slabs(images), csr_array((len(images), self._size))
        for slab, outline in self._outlines.items():
            distances, matrix = outline.interpolation(images @ terraces.frame[:2].T)
            near = (slabs == slab) & (distances < 1.5)
            sums += diags_array(1.0 * near) @ matrix @ self._own[slab]
        sums = vstack([eye_array(self._size)] * (len(images) // self._size)).T @ sums
        return diags_array(1 / sums.sum(axis=1)) @ sums

    def _to_nodes(self, surface: FreeSurface) -> Any:
        """The matrix of the nodes' motion: the offset nearby, as far as each faces that way."""
        terraces, step, flat = self._terraces, surface.grid.step, self._terraces.frame[:2].T
        slabs, spread = terraces.slabs(surface.points), csr_array((len(surface), self._size))
        for slab, outline in self._outlines.items():
            nodes = np.flatnonzero(slabs == slab)
            places = outline.shape.on_contour(
                surface.points[nodes] @ flat, reach=ROUNDING * step / 2
            )
            normals = surface.normals[nodes] @ flat
            tree = KDTree(np.hstack([outline.points / step, _TURN * outline.normals]))
            count = list(range(1, min(_NEIGHBORS, len(outline)) + 1))
            distances, near = tree.query(np.hstack([places / step, _TURN * unit(normals)]), k=count)
            widths = np.maximum(0.4 * surface.cell_sizes[nodes, None], 1.0)
            weights = np.exp((distances[:, :1] ** 2 - distances**2) / (2 * widths**2))
            following = np.linalg.norm(normals, axis=1) * (distances[:, 0] < 2 * ROUNDING)
            weights *= (following / weights.sum(axis=1))[:, None]
            entries = weights.ravel(), (nodes.repeat(len(count)), near.ravel())
            spread += csr_array(entries, shape=(len(surface), len(outline))) @ self._own[slab]
        return spread
