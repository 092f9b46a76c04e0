"""Subcases as load cases: the sets of supports and loads that each selects and combines."""

import numpy as np

from app.arrays import Floats
from app.deck.model import FREEDOMS, Step
from app.deck.nastran import actions
from app.deck.nastran.cards import Card
from app.deck.nastran.control import Control, Subcase
from app.deck.nastran.mesh import Mesh
from app.deck.source import MAX_NESTING, MAX_STEPS, Place
from app.errors import InputError
from app.meshdata.labels import members

NAMES: tuple[str, ...] = ("LOAD", "LOADADD", "SPCADD", "MPCADD", "TEMPD", "TEMP")
NAMES += (*actions.SUPPORTS, *actions.EQUATIONS, *actions.LOADS)


class _Sets:
    """The numbered sets of supports, or of loads, and the cards that combine them."""

    def __init__(
        self, mesh: Mesh, cards: list[Card], readers: dict[str, actions.Read], kind: str
    ) -> None:
        self.source, self.kind = mesh.source, kind
        self.plain: dict[int, Step] = {}
        self.joined: dict[int, tuple[Place, list[tuple[int, float]]]] = {}
        self._faults: dict[int, InputError] = {}
        """A set that no subcase selects may hold anything."""
        self._factors: dict[int, dict[int, float]] = {}
        for card in cards:
            if card.name in readers:
                if card.whole(0) not in self.plain:
                    self.plain[card.whole(0)] = Step("", card.place)
                try:
                    readers[card.name](mesh, card, self.plain[card.whole(0)])
                except InputError as error:
                    self._faults.setdefault(card.whole(0), error)
            elif card.name in (f"{kind}ADD", "LOAD" * (kind == "LOAD")):
                self.joined.setdefault(card.whole(0), (card.place, []))[1].extend(_terms(card))

    def outermost(self) -> dict[int, tuple[int, Place]]:
        """The sets that no other takes in."""
        inner = {number for _, terms in self.joined.values() for number, _ in terms}
        places = {number: one.place for number, one in self.plain.items()}
        places |= {number: place for number, (place, _) in self.joined.items()}
        return {number: (number, places[number]) for number in sorted(places.keys() - inner)}

    def add_to(self, step: Step, number: int, place: Place) -> None:
        """Let a set act in a step."""
        for member, factor in self._resolve(number, place, 0).items():
            if member in self._faults:
                raise self._faults[member]
            step.holds.extend(self.plain[member].holds, factor)
            step.add_loads(self.plain[member], factor)
            step.equations += self.plain[member].equations

    def _resolve(self, number: int, place: Place, depth: int) -> dict[int, float]:
        """The factor on each plain set."""
        if number not in self.plain and number not in self.joined:
            raise self.source.error(place, f"{self.kind} set {number} is not defined. Define it.")
        if depth > MAX_NESTING:
            raise self.source.error(place, f"sets form a cycle, or nest over {MAX_NESTING} deep.")
        if number not in self._factors:
            factors = {number: 1.0} if number in self.plain else {}
            place, terms = self.joined.get(number, (place, []))
            for member, scale in terms:
                for plain, factor in self._resolve(member, place, depth + 1).items():
                    total = factors.get(plain, 0.0) + scale * factor
                    factors[plain] = total if self.kind == "LOAD" else 1.0
            self._factors[number] = factors
        return self._factors[number]


def _terms(card: Card) -> list[tuple[int, float]]:
    if not card.name.startswith("LOAD"):
        return [
            (card.whole(index), 1.0) for index, text in enumerate(card.fields) if index and text
        ]
    starts = [at for at in range(2, len(card.fields), 2) if card.text(at) or card.text(at + 1)]
    return [(card.whole(at + 1), card.real(1) * card.real(at)) for at in starts]


def read_steps(
    mesh: Mesh, cards: list[Card], control: Control, references: set[float]
) -> list[Step]:
    """One step for each static subcase. With no case control, each outermost load set is one."""
    readers = {"SPC": actions.SUPPORTS, "MPC": actions.EQUATIONS, "LOAD": actions.LOADS}
    sets = {kind: _Sets(mesh, cards, own, kind) for kind, own in readers.items()}
    subcases = control.static
    if not any(subcase.sets.keys() & {*sets, "TEMP"} for subcase in subcases):
        subcases = _implied(mesh, sets)
    steps, plain = list[Step](), list[Step]()
    for subcase in subcases:
        step = Step(subcase.name, subcase.place)
        steps.append(step)
        if subcase.factors is not None:
            _combine(mesh, step, subcase.factors, plain)
            continue
        for digits, rows in members(mesh.grids[:, 3]).items():  # held on the GRID itself
            freedoms = [index for index in range(FREEDOMS) if str(index + 1) in str(digits)]
            keys = rows[:, None] * FREEDOMS + np.array(freedoms, dtype=int)
            step.holds.add(keys, 0.0, mesh.grids[rows, 4:])
        for kind, own in sets.items():
            if subcase.sets.get(kind, (0,))[0]:
                own.add_to(step, *subcase.sets[kind])
        _heat(mesh, cards, subcase, references, step)
        plain.append(step)
    return steps


def _combine(mesh: Mesh, step: Step, factors: list[float], earlier: list[Step]) -> None:
    """A SUBCOM adds up results. Under the same supports, so does the sum of the loads."""
    if not 0 < len(factors) <= len(earlier):
        message = "SUBCOM needs a SUBSEQ with one factor for each subcase that it adds. Correct it."
        raise mesh.source.error(step.place, message)
    pairs = [pair for pair in zip(earlier[-len(factors) :], factors, strict=True) if pair[1]]
    if not pairs:
        return
    keys, _, places = pairs[0][0].holds.last()
    step.equations, values = pairs[0][0].equations, np.zeros(len(keys))
    for one, factor in pairs:
        own, moved, _ = one.holds.last()
        if not np.array_equal(own, keys) or [e.place for e in one.equations] != [
            e.place for e in step.equations
        ]:
            what, fix = (
                "A SUBCOM of subcases that are held differently",
                "Add up their results yourself",
            )
            raise mesh.source.unsupported(step.place, what, fix)
        values += factor * moved
        step.add_loads(one, factor)
        uneven = np.zeros(len(mesh.raw.points)) if one.uneven is None else one.uneven
        step.heat(factor * (one.temperature + uneven), mesh.used)
    step.holds.add(keys, values, places)


def _implied(mesh: Mesh, sets: dict[str, _Sets]) -> list[Subcase]:
    found = {kind: list(own.outermost().values()) for kind, own in sets.items()}
    for kind, own in found.items():
        if len(own) > (MAX_STEPS if kind == "LOAD" else 1):
            message = f"no case control says which of the sets act. Add {kind} = above the bulk."
            raise mesh.source.error(own[-1][1], message)
    shared = {kind: found[kind][0] for kind in ("SPC", "MPC") if found[kind]}
    subcases = [Subcase(f"load-{one[0]}", one[1], shared | {"LOAD": one}) for one in found["LOAD"]]
    return subcases or [Subcase("default", 1, shared)]


def _heat(
    mesh: Mesh, cards: list[Card], subcase: Subcase, references: set[float], step: Step
) -> None:
    if "TEMP" not in subcase.sets or not references:
        return
    number, place = subcase.sets["TEMP"]
    if "INIT" not in subcase.sets and len(references) > 1:
        raise mesh.source.unsupported(place, "A temperature load on materials whose TREF differs")
    start = (
        _temperatures(mesh, cards, *subcase.sets["INIT"])
        if "INIT" in subcase.sets
        else min(references)
    )
    step.heat(_temperatures(mesh, cards, number, place) - start, mesh.used)


def _temperatures(mesh: Mesh, cards: list[Card], number: int, place: Place) -> Floats:
    """The temperature of that set at every grid point."""
    values = np.full(len(mesh.raw.points), np.nan)
    for card in (card for card in cards if card.name == "TEMPD"):
        for at in range(0, 8, 2):
            if card.whole(at, 0) == number:
                values[:] = card.real(at + 1)
    for card in (card for card in cards if card.name == "TEMP" and card.whole(0) == number):
        for at in (at for at in (1, 3, 5) if card.text(at)):
            values[mesh.node(card, at)] = card.real(at + 1)
    if np.isnan(values[mesh.used]).any():
        raise mesh.source.error(place, f"no TEMPD gives temperature set {number}. Add it.")
    return values
