"""What a shape must fill and what it must leave empty."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, Mask
from app.case.fasteners import FittedBolt
from app.design.rules.rule import DesignRule
from app.meshdata.geometry import facet_samples, unit
from app.optimize.auto_settings import AutoSettings
from app.part.meshing.extractor import SolidExtractor
from app.part.rules.walls import OPPOSED
from app.part.space.bores import Bore
from app.shape.levelset.grid import BAND, LevelSetGrid
from app.shape.levelset.keeps import smooth_keeps
from app.shape.levelset.symmetry_maps import SymmetryMaps
from app.shape.levelset.terraces import Terraces
from app.shape.levelset.volumes import Balls, Rod, Spared, Volume, depth_in

_SPACING = 0.5
"""Of the points, in lattice steps."""
_SLACK = 0.1
"""How far the surface may enter a groove, in lattice steps."""
_SKIN = 0.45
"""What covers a kept solid, in lattice steps: enough to close the gaps between its balls."""


class Obstacles:
    """Pads under loads, kept solids, rings around bores and links; and grooves at inner corners.

    Attributes:
        thickness: The least thickness of a member.
        needed: Points that the part must reach, whatever they carry.
        corners: Points along the sharp inner corners that a groove could relieve.
        bores: The bores in which a support, coupling or load acts.
        version: It rises whenever they change.
    """

    def __init__(
        self,
        extractor: SolidExtractor,
        grid: LevelSetGrid,
        images: SymmetryMaps,
        rules: Sequence[DesignRule],
        preset: AutoSettings,
        terraces: Terraces | None,
    ) -> None:
        space = extractor.space
        self._space, self._grid, self._preset = space, grid, preset
        step, settings = grid.step, preset.resolution
        member = max([0.0, *(rule.least_thickness for rule in rules)]) * settings.member_margin
        self.thickness = max(settings.thickness * step, member)
        self.bar_radius = settings.bar_radius * self.thickness
        pads = [
            self._on(anchor.facets, anchor.loose)
            for anchor in space.of_kind(
                "load", "pin", "rigid", "coupling", "mass", "equation"
            ).values()
        ]
        # A pad's round end is measured against its wall too, where it has begun to fall away.
        self._solid = self._balls([*map(images.of, pads)], max(self.thickness, member / OPPOSED))
        self.kept, kept = np.zeros(grid.size, dtype=bool), []
        if (cells := space.field.solid[space.cells]).any():
            mesh = replace(space.mesh, cells=space.mesh.cells[cells])
            self.kept = grid.covered_by(mesh)
            kept = [facet_samples(space.points, mesh.boundary()[0], _SPACING * step)]
            self._solid += self._balls(kept, _SKIN * step)
        smooth = [*smooth_keeps(extractor, step)]
        self._layers = [one for state, one in smooth if state == "solid"]
        self._cleared = [one for state, one in smooth if state == "void"]
        kept += [one.tree.data for one in self._layers if isinstance(one, Balls)]
        joined = kept if space.case.design.one_piece else []
        walls = [self._wall(one) for one in space.bores if one.only_holds and not one.optional]
        self.needed = np.vstack([np.zeros((0, space.dim)), *pads, *joined, *walls])
        self.bores = space.bores
        self._rings = [self._balls([self._wall(one)], self.ring(one))[0] for one in self.bores]
        self._seats = [self._seat(one) for one in self.bores]
        self.corners, self._centers = self._groove_centers(extractor, terraces)
        self.version = 0
        self.relieved: Indices = np.zeros(0, dtype=int)
        self._pins = [space.points[anchor.loose] for anchor in space.of_kind("support").values()]
        self.use(np.ones(len(self.bores), dtype=bool), np.zeros(len(self.pins), dtype=bool))

    @property
    def pins(self) -> Floats:
        """The nodes that are supported by themselves."""
        return np.vstack([np.zeros((0, self._space.dim)), *self._pins])

    def ring(self, bore: Bore) -> float:
        """The least wall around a bore."""
        settings = self._preset.resolution
        share = settings.loaded_ring if bore.only_loaded else settings.ring
        thinnest, thickest = self.thickness * np.array(settings.ring_bounds)
        wall, bolt = float(np.clip(share * bore.diameter, thinnest, thickest)), self._bolt_in(bore)
        return max(wall, (bolt.head - bore.diameter) / 2) if bolt and not bolt.seats else wall

    def use(self, bores: Mask, pins: Mask, links: Floats | Sequence[Sequence[float]] = ()) -> None:
        """Choose the bores and supported nodes that the part holds. It avoids the other bores.

        `links` are points along the bars that keep it in one piece.
        """
        self.used_bores, self.used_pins = bores, pins
        self.links = np.reshape(links, (-1, self._space.dim))
        rings = [ring for ring, used in zip(self._rings, bores, strict=True) if used]
        seats = [seat for seat, used in zip(self._seats, bores, strict=True) if seat and used]
        self.solid: list[Volume] = [*self._solid, *self._layers, *rings, *seats]
        self.solid += self._balls([self.pins[pins]], self.thickness)
        self._rooms = [Spared(one, self.solid.copy()) for one in self._free_rods()]
        self.solid += self._balls([self.links], self.bar_radius)
        unused = [ring for ring, used in zip(self._rings, bores, strict=True) if not used]
        self._unused = [replace(ring, radius=self._grid.step) for ring in unused]
        self.relieve(self.relieved)

    def relieve(self, corners: Indices | Sequence[int]) -> None:
        """Choose the rows of `corners` that have a groove."""
        self.relieved, self.version = np.asarray(corners, dtype=int), self.version + 1
        radius = self._preset.resolution.relief_radius * self._grid.step
        grooves = self._balls([self._centers[self.relieved]], radius)
        self.void: list[Volume] = [*grooves, *self._unused, *self._rooms, *self._cleared]

    def choose_for(self, values: Floats) -> None:
        """`use` the optional bores and the nodes that a layout touches, by its lattice values."""
        grid, bores = self._grid, []
        for bore, ring in zip(self.bores, self._rings, strict=True):
            touched = grid.at(values, ring.tree.data) > 0
            kept = self._space.field.solid[self._space.cells[self._space.owners[bore.facets]]]
            bores.append(
                not bore.optional or kept.any() or touched.mean() > self._preset.bolts.touch
            )
        self.use(np.array(bores, dtype=bool), grid.at(values, self.pins) > -self.thickness)

    def imposed(self, values: Floats) -> Floats:
        """A signed distance on the lattice, filled and emptied as the obstacles ask."""
        grid, values = self._grid, values.copy()
        points, reach = grid.points(grid.near), BAND * grid.step
        solid = np.where(self.kept[grid.near], grid.step, -reach)
        solid = np.maximum(solid, depth_in(self.solid, points, reach))
        void = depth_in(self.void, points, reach)
        values[grid.near] = np.minimum(np.maximum(values[grid.near], solid), -void)
        if self._rooms:  # A kept solid may stand far up in a room.
            values[self.kept] = np.maximum(values[self.kept], _SKIN * grid.step)
        return values

    def outside_grooves(self, points: Floats, _: Floats, lengths: Floats) -> Floats:
        """Outward motions of points, ended where they would cover a sharp corner again."""
        step = self._grid.step
        return np.minimum(lengths, _SLACK * step - depth_in(self.void, points, 2 * step))

    def _bolt_in(self, bore: Bore) -> FittedBolt | None:
        bolts = self._space.fasteners.bolts
        gaps = [np.linalg.norm(one.hole.center - bore.center) / bore.diameter for one in bolts]
        return bolts[int(np.argmin(gaps))] if min(gaps, default=1.0) < 0.25 else None

    def _seat(self, bore: Bore) -> Rod | None:
        """The column under the head of a bore's bolt, if it has one."""
        bolt, step = self._bolt_in(bore), self._grid.step
        if bolt is None or not bolt.seats:
            return None
        ends = bolt.ends[0] - 2 * step, bolt.ends[1] + 2 * step
        return Rod(bolt.hole.center, bolt.hole.axis, ends, bolt.head / 2 + _SKIN * step)

    def _free_rods(self) -> list[Rod]:
        """The rooms in which bolts and pins are put in."""
        step = self._grid.step
        return [
            Rod(room.start, room.direction, ends, room.diameter / 2 + _SKIN * step)
            for fastener in self._space.fasteners
            for room in fastener.rooms
            for ends in [(max(room.clear - 2 * step, room.clear / 2), room.length)]
        ]

    def _wall(self, bore: Bore) -> Floats:
        """Points of the true cylinder, which a mesh's flat facets cut into."""
        points = self._on(bore.facets)
        if self._space.mesh.grid is not None or not bore.is_round:
            return points
        arms, axis = points - bore.center, unit(bore.axis)
        along = np.outer(arms @ axis, axis)
        return bore.center + along + bore.diameter / 2 * unit(arms - along)

    def _on(self, facets: Mask, nodes: Sequence[int] | np.ndarray = ()) -> Floats:
        space = self._space
        samples = facet_samples(space.points, space.facets[facets], _SPACING * self._grid.step)
        return np.vstack([samples, space.points[np.asarray(nodes, dtype=int)]])

    @staticmethod
    def _balls(points: list[Floats], radius: float) -> list[Balls]:
        return [Balls(KDTree(np.vstack(points)), radius)] if sum(map(len, points)) else []

    def _groove_centers(
        self, extractor: SolidExtractor, terraces: Terraces | None
    ) -> tuple[Floats, Floats]:
        """Points along the inner corners, and the middle of the groove at each.

        Beside a kept solid or a bolt's seat, a groove spares that face and cuts the other.
        """
        space, step, settings = self._space, self._grid.step, self._preset.resolution
        points, first, second = extractor.inner_corners(_SPACING * step)
        anchors = [self._on(one.facets, one.loose) for one in space.joints.values()]
        # A zone that is left out covers the corners at supports and loads.
        free = KDTree(np.vstack(anchors)).query(points)[0] > _SPACING * step
        free &= terraces.can_groove(points, first, second) if terraces else True
        kept = []
        for own, other in ((first, second), (second, first)):
            along = unit(other - own * np.sum(own * other, axis=1, keepdims=True))
            behind = points + step * (0.5 * along - 0.25 * own)
            ringed = depth_in(self._rings, behind, step) > 0
            seat = ringed & (
                depth_in(self._rings, behind + step * along, step)
                > depth_in(self._rings, behind, step) + step / 2
            )
            kept.append(seat | space.field.solid[space.cells[space.containing(behind)]])
        one_sided = (kept[0] ^ kept[1])[:, None]
        own, other = np.where(kept[0][:, None], (first, second), (second, first))
        outward = unit(own + np.where(one_sided, -0.45, 1.0) * other)
        depths = settings.relief_depth * np.where(one_sided, 0.5, 1.0)
        centers = points + (settings.relief_radius - depths) * step * outward
        walls = [replace(ring, radius=settings.relief_radius * step) for ring in self._rings]
        seats = [replace(one, radius=one.radius + walls[0].radius) for one in self._seats if one]
        free &= depth_in(seats, centers, step) < -step / 2
        free &= ~(kept[0] & kept[1]) & (depth_in(walls, centers, step) < -step / 2)
        return points[free], centers[free]
