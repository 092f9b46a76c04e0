"""Steps as load cases, with the supports and loads that carry over from one to the next."""

from dataclasses import dataclass, field

import numpy as np

from app.deck.abaqus import actions
from app.deck.abaqus.cards import Card
from app.deck.abaqus.parts import Parts
from app.deck.abaqus.scopes import Scope
from app.deck.model import Entries, Step
from app.deck.source import MAX_STEPS

KEYWORDS = ("STEP", "ENDSTEP", "STATIC", "LOADCASE", "ENDLOADCASE", *actions.READERS)


@dataclass
class _Level:
    """A step or load case: what its cards give, and which kinds start anew (OP=NEW)."""

    card: Card
    name: str
    given: actions.Given = field(default_factory=actions.Given)
    anew: set[str] = field(default_factory=set)
    cases: list["_Level"] = field(default_factory=list)

    def over(self, older: actions.Given, *, keep_loads: bool = True) -> actions.Given:
        """What acts, once the older entries that were not replaced are added."""
        for keyword in ("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE"):
            if keyword not in self.anew and (keep_loads or keyword == "BOUNDARY"):
                self.given.inherit(older, keyword)
        return self.given


def read_steps(parts: Parts, cards: list[tuple[Scope, Card]]) -> list[Step]:
    """One step for each load case. What stands before the first step acts in it."""
    base, levels = _levels(parts, cards)
    initial, state, steps = base.given.entries["INITIAL"], base.given, []
    for level in levels or [base]:
        perturbs = "PERTURBATION" in level.card.parameters
        acting = state if level is base else level.over(state, keep_loads=not perturbs)
        state = state if perturbs else acting
        for case in level.cases or [level]:
            loads = [acting] if case is level else [acting, case.given]
            steps.append(_step(parts, case, loads, Entries() if perturbs else initial))
    return steps


def _levels(parts: Parts, cards: list[tuple[Scope, Card]]) -> tuple[_Level, list[_Level]]:
    base, levels, count = _Level(cards[0][1], "default"), list[_Level](), 0
    current = base
    for scope, card in cards:
        count += card.keyword in ("STEP", "LOADCASE")
        if count > MAX_STEPS:
            raise card.error(f"the deck has over {MAX_STEPS:,} steps. Use fewer.")
        if card.keyword == "STEP":
            card.allow("NAME NLGEOM INC INCF PERTURBATION AMPLITUDE UNSYMM EXTRAPOLATION SOLVER")
            card.choice("NLGEOM", "NO")
            if current is not base:
                raise card.error("the step before this one has no *END STEP. Add it.")
            current = _Level(card, card.parameters.get("NAME") or f"step-{len(levels) + 1}")
            levels.append(current)
        elif card.keyword == "STATIC":
            card.allow("SOLVER DIRECT TIMERESET TOTALTIMEATSTART")
        elif card.keyword == "LOADCASE" and levels:
            current = _Level(card, card.need("NAME"))
            levels[-1].cases.append(current)
        elif card.keyword in ("ENDSTEP", "ENDLOADCASE"):
            current = levels[-1] if card.keyword == "ENDLOADCASE" and levels else base
        elif read := actions.READERS.get(card.keyword):
            if levels and current is base:
                raise card.error(f"{card.title} stands between steps. Move it into one.")
            if card.choice("OP", "MOD", "NEW") == "NEW":
                current.anew.add(card.keyword)
            read(parts, scope, card, current.given)
    if current is not base:
        raise current.card.error("this step has no *END STEP: the deck is cut short. Complete it.")
    return base, levels


def _step(parts: Parts, level: _Level, loads: list[actions.Given], initial: Entries) -> Step:
    step, heat = Step(level.name, level.card.place), Entries()
    for given in loads:
        step.holds.extend(given.entries["BOUNDARY"])
        step.forces.extend(given.entries["CLOAD"])
        heat.extend(given.entries["TEMPERATURE"])
        for keyword in ("DLOAD", "DSLOAD"):
            step.pressures.extend(given.entries[keyword])
            step.tractions.extend(given.entries[f"{keyword} traction"])
        step.gravity += [one for some in given.gravity.values() for one in some]
    if len(heat):
        change = np.zeros(len(parts.raw.points))
        nodes, values, places = heat.last()
        start = change.copy()
        start[initial.last()[0]] = initial.last()[1]
        change[nodes] = values - start[nodes]
        change = change[parts.nodes_of(np.arange(parts.raw.element_count))]
        if np.ptp(change) > 1e-9 * np.abs(change).max():
            what = "*TEMPERATURE that differs from node to node"
            raise parts.source.unsupported(places[0], what, "Make it uniform")
        step.temperature = float(change[0])
    return step
