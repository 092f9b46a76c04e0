"""A topology optimization deck's objective and constraints as `[problem]`, and its `[[keep]]`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.deck.model import Model
from app.deck.nastran import design_modes, design_space
from app.deck.nastran.cards import Card
from app.deck.nastran.control import Control, Subcase
from app.deck.nastran.design_space import DesignSpace, read_design_space
from app.deck.nastran.mesh import Mesh
from app.deck.source import MAX_NESTING, Place
from app.meshdata.data import MeshData
from app.meshdata.geometry import signed_volumes

type Table = dict[str, Any]

NAMES: tuple[str, ...] = (
    *design_space.NAMES,
    "DRESP1",
    "DRESP2",
    "DRESP3",
    "DCONSTR",
    "DCONADD",
    "DSCREEN",
)
NAMES += ("DEQATN", "DTABLE", "DOBJREF")
SIZING: tuple[str, ...] = (
    "DESVAR",
    "DVPREL1",
    "DVPREL2",
    "DVMREL1",
    "DVCREL1",
    "DVGRID",
    "DLINK",
    "DSIZE",
    "DTPG",
)
SIZING += ("DSHAPE", "TOMVAR", "BEADVAR")
_AMOUNTS = ("VOLFRAC", "FRMASS", "MASSFRAC", "VOLUME", "MASS", "WEIGHT")
_VON_MISES = {"PSOLID": ("13",), "PSHELL": ("9", "17")}
"""Nastran's item codes."""
_FIX = (
    "Run the deck's own optimizer, or state the problem in a case file that names a deck without it"
)
_UNWEIGHTED = 1e-6
"""The weight of a load case that has limits but no share in the objective."""
_UNLIMITED = 1e3
"""Where a deck limits only some stresses, the others may be so many times higher."""


def read_design(mesh: Mesh, cards: list[Card], control: Control, model: Model) -> None:
    """Let the model give the tables of an optimization, if the deck is one."""
    if not control.optimizes:
        return
    for card in cards:
        if card.name in SIZING:
            raise card.unsupported("", "Only topology is optimized: use DTPL or TOPVAR alone")
    if space := read_design_space(mesh, cards):
        model.design = _Design(mesh, cards, control, model, space).tables


@dataclass(frozen=True)
class _Design:
    mesh: Mesh
    cards: list[Card]
    control: Control
    model: Model
    space: DesignSpace

    def tables(self, data: MeshData, names: list[str]) -> Table:
        """With `weights`, the keys to add to each load case's loads."""
        response, weights = self._objective(names)
        problem: Table = {"minimize": "volume" if response.text(2) in _AMOUNTS else "compliance"}
        stresses: list[Table] = [{"stress_limit": self.space.stress_limit}] * bool(
            self.space.stress_limit
        )
        modes: list[tuple[Card, float]] = []
        for constraint, case in self._constraints(names):
            limited, upper = (
                self._response(constraint.whole(1), constraint.place),
                constraint.real(3, 1e20),
            )
            kind, lower = limited.text(2), constraint.real(2, -1e20)
            if kind in _AMOUNTS and lower <= 0 and upper < 1e20:
                share = self._volume_fraction(data, limited, upper, constraint)
                problem["volume_fraction"] = min(share, problem.get("volume_fraction", 1.0))
            elif kind == "STRESS" and lower <= 0 and upper < 1e20:
                stresses.append(self._stress(limited, upper) | case)
            elif kind == "DISP" and lower < 0 < upper:
                limit = self._displacement(limited, min(upper, -lower)) | case
                problem.setdefault("displacement_limit", []).append(limit)
            elif kind in design_modes.RESPONSES and lower > 0 and upper >= 1e20:
                modes.append((limited, lower))
            else:
                what = (
                    f"A limit on {kind}"
                    if kind not in (*_AMOUNTS, "STRESS", "DISP", *design_modes.RESPONSES)
                    else f"This bound on {kind}"
                )
                raise self.mesh.source.unsupported(
                    constraint.place, f"{what} (DRESP1 {limited.whole(0)})", _FIX
                )
        problem |= _stress_limits(stresses)
        problem |= design_modes.mode_limits(modes, self.control, self.mesh.raw.notes)
        needed = (
            ("volume_fraction",)
            if problem["minimize"] == "compliance"
            else ("stress_limit", "displacement_limit", "buckling_factor", "min_frequency")
        )
        if not problem.keys() & needed:
            words = " or ".join(one.removeprefix("min_").partition("_")[0] for one in needed)
            raise response.error(f"this objective needs a limit on {words}. Add a DCONSTR.")
        kept = [
            name
            for name, group in data.groups.items()
            if name.startswith("property-")
            and len(group.cells)
            and group.numbers[0] not in self.space.properties
        ]
        return {
            "problem": problem,
            "design": self.space.rules,
            "keep": [{"where": kept}] * bool(kept),
            "weights": weights,
        }

    def _objective(self, names: list[str]) -> tuple[Card, dict[str, Table]]:
        control, source = self.control, self.mesh.source
        owners = [one for one in (control.top, *control.subcases) if "DESOBJ" in one.sets]
        if not owners:
            first = next(card for card in self.cards if card.name in design_space.NAMES[:2])
            raise first.error("the deck has no objective. Add DESOBJ above the bulk data.")
        number, place = owners[0].sets["DESOBJ"]
        response = self._response(number, place)
        if control.maximizes or response.text(2) not in (*_AMOUNTS, "COMP", "WCOMP", "CMPLNCE"):
            what = f"An objective of {'most' if control.maximizes else 'least'} {response.text(2)}"
            raise source.unsupported(place, what, _FIX)
        if len(self._totals(response, self._counted(response))) > 1:
            raise response.error("it is one objective for each property. Give it SUM as its ATTB.")
        subcases = [one for one in control.static if one.name in names]
        shares = {one.name: float("DESOBJ" in one.sets) for one in subcases}
        if response.text(2) == "WCOMP" and any(one.weight for one in subcases):
            shares = {one.name: one.weight or 0.0 for one in subcases}
        if response.text(2) in _AMOUNTS or set(shares.values()) <= {1.0}:
            return response, {}
        least = _UNWEIGHTED * max(shares.values()) or 1.0
        return response, {name: {"weight": max(share, least)} for name, share in shares.items()}

    def _response(self, number: int, place: Place) -> Card:
        for card in self.cards:
            if card.name in ("DRESP1", "DRESP2", "DRESP3") and card.whole(0) == number:
                if card.name != "DRESP1":
                    raise card.unsupported("", _FIX)
                return card
        raise self.mesh.source.error(place, f"response {number} is not defined. Add its DRESP1.")

    def _constraints(self, names: list[str]) -> Iterator[tuple[Card, Table]]:
        """Each DCONSTR that acts, with the `case` key of its limit."""
        subcases: list[Subcase] = self.control.subcases or [self.control.top]
        for key in ("DESGLB", "DESSUB"):
            users: dict[tuple[int, Place], list[str]] = {}
            for one in subcases:
                if key in one.sets:
                    users.setdefault(one.sets[key], []).append(one.name)
            for (number, place), own in users.items():
                everywhere = key == "DESGLB" or set(own) >= set(names) or not set(own) & set(names)
                cases = [{}] if everywhere else [{"case": name} for name in own if name in names]
                yield from ((card, case) for card in self._members(number, place) for case in cases)

    def _members(self, number: int, place: Place, depth: int = 0) -> list[Card]:
        own = [card for card in self.cards if card.name[:4] == "DCON" and card.whole(0) == number]
        if not own or depth > MAX_NESTING:
            raise self.mesh.source.error(
                place, f"constraint set {number} is not defined. Add its DCONSTR."
            )
        found = [card for card in own if card.name == "DCONSTR"]
        for card in (card for card in own if card.name == "DCONADD"):
            for first, _ in card.ranges(1):
                found += self._members(first, card.place, depth + 1) if first != number else []
        return found

    def _listed(self, response: Card) -> set[int]:
        """The properties or grids of a response."""
        runs = [] if response.text(7) == "ALL" else response.ranges(7)
        return {number for first, last in runs for number in range(first, last + 1)}

    def _counted(self, response: Card) -> set[int]:
        """The properties that a response names, which must hold what it is taken for here."""
        kind, by = response.text(2), response.text(3)
        used = set(np.unique(self.mesh.properties).tolist())
        counted = (self._listed(response) & used if by in _VON_MISES else None) or used
        needed = self.space.properties & used if kind in _AMOUNTS else used
        if by not in ("", *_VON_MISES) or not needed <= counted:
            what = "design space" if kind in _AMOUNTS else "mesh"
            raise response.unsupported(f" {kind} of only a part of the {what}", _FIX)
        return counted

    def _totals(self, response: Card, counted: set[int]) -> list[set[int]]:
        """The properties of each of the response's values. It has one for each, unless it sums."""
        summed = not response.text(3) or response.text(6) in ("SUM", "COMB")
        return [counted] if summed else [{one} for one in sorted(counted)]

    def _volume_fraction(
        self, data: MeshData, response: Card, upper: float, constraint: Card
    ) -> float:
        """The share of the whole mesh that is solid when the response is at its bound."""
        kind, volumes, amounts = response.text(2), dict[int, float](), dict[int, float]()
        cells, by_mass = (
            np.abs(signed_volumes(data)),
            kind in ("FRMASS", "MASSFRAC", "MASS", "WEIGHT"),
        )
        for section in self.model.sections:
            number = int(self.mesh.properties[section.elements[0]])
            volumes[number] = (
                cells[data.groups[f"property-{number}"].cells].sum() * section.thickness
            )
            amounts[number] = (
                volumes[number] * section.material.get("density", 0.0)
                if by_mass
                else volumes[number]
            )
        designed = self.space.properties & volumes.keys()
        densities = [amounts[one] / volumes[one] for one in designed]
        if kind == "FRMASS" and not any(densities):
            amounts, densities = volumes, [1.0]
        if not densities or min(densities) < (1 - 1e-6) * max(densities) or not max(densities):
            raise response.unsupported(
                f" {kind} without one density in all the design space", "Limit the volume"
            )
        counted = self._counted(response)
        if kind in ("VOLFRAC", "FRMASS") and not (response.text(3) and self._listed(response)):
            counted = designed
        counted, *others = (one for one in self._totals(response, counted) if one & designed)
        if others:
            raise response.unsupported(
                f" {kind} with a bound on each of several properties",
                "Give it SUM as its ATTB, and bound their total",
            )
        free, rest = (sum(amounts[one] for one in some) for some in (designed, counted - designed))
        if kind in ("MASS", "WEIGHT") and not response.text(3):
            rest += sum(mass.mass for mass in self.model.masses)
        if kind == "WEIGHT":  # in the deck's own units, before WTMASS
            upper *= self.model.mass_scale
        share = ((upper * (free + rest) if "FR" in kind else upper) - rest) / free
        if not 0 < share < 1:
            raise constraint.error(
                f"this bound leaves {share:.0%} of the design space. Correct it."
            )
        return float(
            1 - (1 - share) * sum(volumes[one] for one in designed) / sum(volumes.values())
        )

    def _stress(self, response: Card, upper: float) -> Table:
        kind, item = response.text(3), response.text(5)
        if kind not in _VON_MISES or not (item.startswith("SVM") or item in _VON_MISES[kind]):
            raise response.unsupported(
                f" of stress item {item} by {kind}", "Limit the von Mises stress of properties"
            )
        used = set(np.unique(self.mesh.properties).tolist())
        listed = self._listed(response) & used
        where = (
            {"where": [f"property-{one}" for one in sorted(listed)]}
            if listed and listed < used
            else {}
        )
        return {"stress_limit": upper} | where

    def _displacement(self, response: Card, bound: float) -> Table:
        mesh, notes, item = self.mesh, self.mesh.raw.notes, response.text(5)
        if item not in ("1", "2", "3", "7", "TX", "TY", "TZ", "TXYZ"):
            raise response.unsupported(f" of displacement component {item}", _FIX)
        if item not in ("7", "TXYZ"):
            notes.append(
                f"{response.origin()} limits one component. The whole displacement "
                "is held to that limit, which is stricter."
            )
        nodes = mesh.rows(response.ranges(7), response.place)
        for coupling in self.model.couplings:
            if coupling.reference in nodes and coupling.reference not in mesh.used:
                nodes = np.r_[nodes, coupling.nodes]
                notes.append(
                    f"{response.origin()} limits a reference grid. The limit holds "
                    "at the nodes of its coupling instead."
                )
        if not len(nodes := np.intersect1d(nodes, mesh.used)):
            raise response.error("no element uses its grids. Name grids of the mesh.")
        return {"where": {"nodes": mesh.raw.node_numbers[nodes].tolist()}, "max": bound}


def _stress_limits(limits: list[Table]) -> Table:
    """A later limit wins in a case, so the strictest comes last."""
    if not limits:
        return {}
    general = [one["stress_limit"] for one in limits if len(one) == 1]
    usual = min(general) if general else _UNLIMITED * max(one["stress_limit"] for one in limits)
    stricter = sorted(
        (one for one in limits if one["stress_limit"] < usual), key=lambda one: -one["stress_limit"]
    )
    return {"stress_limit": usual} | ({"limit": stricter} if stricter else {})
