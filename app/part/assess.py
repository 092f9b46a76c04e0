"""What the solutions on a part's meshes say about it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices
from app.fem.measures import motion_warnings, yield_warning
from app.limits.stress import STRESS
from app.meshdata.geometry import CREASE, bends, hinges
from app.part.faces import face_entry, face_stresses
from app.part.findings import ExcludedZone, Findings, LoadCaseFindings, MeshFindings
from app.part.fitted import Solid
from app.part.result import CheckedPart, Model
from app.part.solve import Solution
from app.part.zones import Zone, excluded_zones
from app.text import point

ACCURACY = 0.05
"""How far a peak may be from its converged value."""
_SINGULAR_RISE = 1.08
"""Halving the cells raises the peak by 1.37 at a square re-entrant corner, and 1.13 at 200°."""
_SETTLED = 1.01
"""A hot spot that rises by no more than this from one mesh to the next needs no finer one."""
_DRAWN_CENTERS = 200


class Reading:
    """One solution, without its excluded zones. Serial."""

    def __init__(self, solid: Solid, solution: Solution) -> None:
        self.solution, self.points = solution, solution.fitted.mesh.points
        self.zones = excluded_zones(solid.space, solution.fitted, solution.transfer.places)
        self.faces = list(face_stresses(solid.space, solution))
        self.counted = np.ones(len(self.points), dtype=bool)
        for zone in self.zones:
            self.counted &= ~zone.nodes
        if not self.counted.any():
            self.zones, self.counted = [], ~self.counted
        self.scores = solution.stress / (1 if solution.limit is None else solution.limit)
        """The stress over its limit, if there is one."""
        self.further = [one for one in solution.point_limits if one.limit.name != STRESS]
        self.all_scores = np.vstack([self.scores, *(one.ratios for one in self.further)])
        """The same with the rows of those `further` limits that hold point by point."""
        self.worst = np.where(self.counted, self.scores.max(axis=0), -1.0)
        self.peak = int(np.argmax(self.worst))
        self.max_stress = float(solution.stress[:, self.counted].max())

    @property
    def hot_spots(self) -> Floats:
        """The nodes that are within a tenth of the peak."""
        return self.points[self._hot]

    @property
    def around_peak(self) -> Floats:
        """Those of them that are within a cell of it."""
        spots, peak = self.hot_spots, self.points[self.peak]
        return spots[np.linalg.norm(spots - peak, axis=1) < self.solution.fitted.size]

    @property
    def peaks_at_corner(self) -> bool:
        """Whether the peak is at a re-entrant corner or edge of the design space."""
        fitted = self.solution.fitted
        ends, pairs = hinges(fitted.corners)
        sharp = bends(self.points, fitted.corners, pairs) < -CREASE
        sharp &= (fitted.sources[pairs] >= 0).all(axis=1)
        cells = fitted.mesh.cells[(fitted.mesh.cells == self.peak).any(axis=1)]
        return bool(np.isin(ends[sharp], cells).any())

    def rise_from(self, coarser: "Reading") -> float:
        """The peak over the stress that a coarser mesh finds around the same place."""
        return float(self._rises(coarser, np.array([self.peak]))[0])

    def rising_spots(self, coarser: "Reading") -> Floats:
        """The hot spots around the peak, and the others at which a coarser mesh found less.

        Most of an optimized part is hot, but in a straight member any mesh finds the same.
        """
        rising = self._rises(coarser, self._hot) > _SETTLED
        return np.vstack([self.around_peak, self.hot_spots[rising]])

    @property
    def _hot(self) -> Indices:
        return np.flatnonzero(self.worst >= 0.9 * self.worst[self.peak])

    def _rises(self, coarser: "Reading", nodes: Indices) -> Floats:
        tree, before = KDTree(coarser.points[coarser.counted]), coarser.worst[coarser.counted]
        reach = np.maximum(self.solution.fitted.size, 1.001 * tree.query(self.points[nodes])[0])
        around = [before[near].max() for near in tree.query_ball_point(self.points[nodes], reach)]
        return self.worst[nodes] / np.maximum(around, 1e-300)


def assess(solid: Solid, readings: Sequence[Reading]) -> CheckedPart:
    """The verdict from one or more meshes, the finest last. Serial."""
    last, space = readings[-1], solid.space
    solution, case = last.solution, space.case
    singular = len(readings) > 2 and _keeps_rising(readings[-2], last)
    limited = solution.limit is not None
    ratio = float(last.worst[last.peak]) if limited else None
    at_peak = int(np.argmax(last.scores[:, last.peak])), last.peak
    volume, thickness = (
        float(solution.fitted.volumes @ solution.transfer.thicknesses),
        space.thickness,
    )
    on_faces = face_entry(last.faces)
    further = [one.entry(last.points, last.counted) for one in last.further]
    over = (ratio or 0.0) > 1 or not all(one.met for one in filter(None, [on_faces, *further]))
    stiffness_only = case.problem is not None and not solution.point_limits
    margin = case.problem.safety_factor if case.problem else 1.0
    islands = [replace(one, volume=one.volume * thickness) for one in solid.selection.islands]
    findings = Findings(
        verified=stiffness_only or not (singular or over),
        max_stress=last.max_stress,
        max_stress_coarse=readings[-2].max_stress if len(readings) > 1 else None,
        stress_ratio=ratio,
        stress_limit=None if solution.limit is None else float(solution.limit[at_peak]),
        safety_factor=margin / ratio if ratio else None,
        location=last.points[last.peak].tolist(),
        load_case=list(case.load_cases)[at_peak[0]],
        singular=singular,
        compliance=float(solution.compliance @ list(case.load_cases.values())),
        max_displacement=float(np.linalg.norm(solution.displacement, axis=2).max()),
        volume=volume,
        volume_fraction=1.0 if space.field.is_whole else volume / space.domain_volume,
        mass=_mass(solid, solution),
        design_volume=space.field.volume and space.field.volume * thickness,
        threshold=solid.threshold,
        load_cases=_load_cases(last),
        displacement_limits=solution.deflections,
        face_stress=on_faces,
        point_limits=further,
        excluded=[_excluded(zone, last) for zone in last.zones],
        islands=islands,
        pieces=solution.fitted.pieces,
        bodies=space.bodies,
        bores=[bore.on(solution.fitted) for bore in space.bores],
        meshes=[_mesh(reading) for reading in readings],
    )
    warnings = _warnings(solid, last, findings)
    ratios = last.worst[last.counted] * limited
    forces = dict(zip(case.load_cases, solution.forces, strict=True))
    model = Model(solid, solution.fitted, solution.transfer, _fields(last), forces, *solution.holds)
    return CheckedPart(findings, warnings, last.points[last.counted], ratios, model)


def _keeps_rising(coarser: Reading, finer: Reading) -> bool:
    overall = finer.worst.max() > (1 + ACCURACY) * coarser.worst.max()
    return finer.rise_from(coarser) > _SINGULAR_RISE and bool(overall or finer.peaks_at_corner)


def _mesh(reading: Reading) -> MeshFindings:
    fitted = reading.solution.fitted
    return MeshFindings(
        size=fitted.size,
        cells=len(fitted.mesh.cells),
        dofs=fitted.mesh.points.size,
        max_stress=reading.max_stress,
    )


def _mass(solid: Solid, solution: Solution) -> float | None:
    transfer, usual = solution.transfer, solid.space.case.material.density or 0.0
    densities = transfer.by_region("density", usual)
    return float(densities * transfer.thicknesses @ solution.fitted.volumes) or None


def _load_cases(reading: Reading) -> list[LoadCaseFindings]:
    solution, counted = reading.solution, reading.counted
    return [
        LoadCaseFindings(
            name=name,
            resultant=solution.resultant[row].tolist(),
            compliance=float(solution.compliance[row]),
            max_stress=float(solution.stress[row, counted].max()),
            stress_ratio=None if solution.limit is None else float(scores[counted].max()),
            location=reading.points[np.argmax(np.where(counted, scores, -1))].tolist(),
            max_displacement=float(np.linalg.norm(solution.displacement[row], axis=1).max()),
        )
        for row, (name, scores) in enumerate(
            zip(solution.transfer.case.load_cases, reading.scores, strict=True)
        )
    ]


def _excluded(zone: Zone, reading: Reading) -> ExcludedZone:
    stress = np.where(zone.nodes, reading.solution.stress.max(axis=0), -1.0)
    return ExcludedZone(
        name=zone.name,
        radius=zone.radius,
        max_stress=float(stress.max()),
        location=reading.points[np.argmax(stress)].tolist(),
        centers=zone.centers[:: 1 + len(zone.centers) // _DRAWN_CENTERS].tolist(),
    )


def _fields(reading: Reading) -> dict[str, Floats]:
    solution = reading.solution
    # In ParaView's order for a symmetric tensor, as `analyze` writes it.
    tensors = np.pad(solution.tensor, ((0, 0), (0, 0), (0, 6 - solution.tensor.shape[2])))
    fields = {
        "stress": solution.stress.max(axis=0),
        "stress_tensor": tensors[0],
        "displacement": solution.displacement[0],
        "excluded": (~reading.counted).astype(float),
    }
    if solution.limit is not None:
        fields["stress_ratio"] = reading.scores.max(axis=0)
    names = list(solution.transfer.case.load_cases)
    for row, name in enumerate(names if len(names) > 1 else ()):
        fields[f"displacement_{name}"] = solution.displacement[row]
        fields[f"stress_tensor_{name}"] = tensors[row]
    return fields


def _warnings(solid: Solid, last: Reading, found: Findings) -> list[str]:
    warnings = list(dict.fromkeys(solid.notes))
    case, solution, size = (
        solid.space.case,
        last.solution,
        float(np.ptp(solid.space.points, axis=0).max()),
    )
    stress = solution.stress.max(axis=0) * last.counted
    node = int(np.argmax(stress / solution.strength))
    warnings += yield_warning(case, stress[node], solution.strength[node], last.points[node], size)
    warnings += motion_warnings(case, found.max_displacement, size)
    if found.singular:
        peaks = ", ".join(f"{mesh.max_stress:.4g}" for mesh in found.meshes)
        warnings.append(
            f"The part's stress is singular at {point(found.location)}: its peak keeps "
            f"rising as the mesh is refined ({peaks}). Round that corner."
        )
    if islands := found.islands:
        largest = max(islands, key=lambda island: island.volume)
        share = sum(island.volume for island in islands) / found.volume
        count = (
            "1 island that carries" if len(islands) == 1 else f"{len(islands)} islands that carry"
        )
        warnings.append(
            f"Dropped {count} no load to a support, {share:.2%} of the part's volume; "
            f"the largest is at {point(largest.location)}."
        )
    target = solid.space.field.volume
    if target and abs(change := solution.fitted.volumes.sum() / target - 1) > 0.02:
        warnings.append(
            f"The part's volume differs from the design's by {change:+.1%}, because the design "
            "has gray or barely connected members."
        )
    for bore in found.bores:
        # The center comes from a fit, which is far less exact than round-off.
        hole = f"The hole of {bore.name} at {point(bore.center, scale=1e5 * bore.diameter)}"
        if bore.state == "gone" and bore.optional:
            warnings.append(f"{hole} is optional and not needed, so the part does without it.")
        elif bore.state == "gone":
            warnings.append(
                f"{hole} is missing. The strategy auto keeps it, and so does a solid [[keep]] "
                "around it. If the part may do without it, set optional = true on its support."
            )
        elif bore.state == "open":
            warnings.append(f"{hole} is open on one side, so nothing can be fastened in it.")
    supports = solid.space.of_kind("support")
    bolts = [bore for bore in found.bores if bore.name in supports]
    only_bolts = {bore.name for bore in bolts} == set(supports)
    if only_bolts and sum(bore.state != "gone" for bore in bolts) == 1 < len(bolts):
        warnings.append(
            "The part hangs on one bolt. A support keeps its hole from turning, which a real bolt "
            "does by friction alone."
        )
    for name in supports:
        place = last.solution.transfer.places[name]
        if place.is_empty or place.moved:
            effect = "holds its nearest point instead" if place.moved else "is not used"
            warnings.append(f"The part does not reach {name}, which {effect}.")
    return warnings
