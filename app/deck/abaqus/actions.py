"""The keywords that hold and load the part."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from app.arrays import Floats, Indices
from app.deck.abaqus.cards import Card, padded
from app.deck.abaqus.parts import Parts
from app.deck.abaqus.scopes import Scope
from app.deck.model import FREEDOMS, Entries, Gravity
from app.deck.source import Place

_NAMED_SUPPORTS = {
    "ENCASTRE": (1, 2, 3, 4, 5, 6),
    "PINNED": (1, 2, 3),
    "XSYMM": (1, 5, 6),
    "YSYMM": (2, 4, 6),
    "ZSYMM": (3, 4, 5),
    "XASYMM": (2, 3, 4),
    "YASYMM": (1, 3, 5),
    "ZASYMM": (1, 2, 6),
}


@dataclass
class Given:
    """Entries by the keyword that gave them, since OP=NEW clears one keyword's only."""

    entries: defaultdict[str, Entries] = field(default_factory=lambda: defaultdict(Entries))
    gravity: dict[str, list[Gravity]] = field(default_factory=dict)
    """By the name of the element set."""

    def inherit(self, older: "Given", keyword: str) -> None:
        """Take over what an earlier step gave with this keyword, unless it is given again."""
        for name in (keyword, f"{keyword} traction"):
            self.entries[name].inherit(older.entries[name])
        if keyword == "DLOAD":
            self.gravity = older.gravity | self.gravity


def _freedom(card: Card, text: str, place: Place, default: int | None = None) -> int:
    freedom = card.source.whole(text, place, default)
    if not 1 <= freedom <= FREEDOMS:
        raise card.source.unsupported(place, f"{card.title} on degree of freedom {freedom}")
    return freedom


def _boundary(parts: Parts, scope: Scope, card: Card, given: Given) -> None:
    card.allow("OP TYPE")
    card.choice("TYPE", "DISPLACEMENT")
    for place, fields in card.lines():
        word, first, last, value = padded(fields, 4)
        freedoms = _NAMED_SUPPORTS.get(first.upper())
        if freedoms is None:
            start = _freedom(card, first, place)
            stop = _freedom(card, "" if last == "0" else last, place, start)
            if stop < start:
                raise card.source.error(place, "the degrees of freedom must rise. Correct them.")
            freedoms = tuple(range(start, stop + 1))
        keys = parts.nodes.find(word, scope, place)[:, None] * FREEDOMS + freedoms - 1
        given.entries["BOUNDARY"].add(keys, card.source.real(value, place, 0.0), place)


def _cload(parts: Parts, scope: Scope, card: Card, given: Given) -> None:
    card.allow("OP FOLLOWER")
    for place, fields in card.lines():
        word, freedom, value = padded(fields, 3)
        keys = parts.nodes.find(word, scope, place) * FREEDOMS + _freedom(card, freedom, place) - 1
        given.entries["CLOAD"].add(keys, card.source.real(value, place), place)


def _distributed(parts: Parts, scope: Scope, card: Card, given: Given) -> None:
    """*DLOAD and *DSLOAD. Whether a load follows the surface is all one in a linear solve."""
    card.allow("OP FOLLOWER CONSTANTRESULTANT")
    for place, fields in card.lines():
        word, label, value, *direction = padded(fields, 6)
        label, size = label.upper(), card.source.real(value, place)
        if label == "GRAV":
            elements = parts.elements.find(word, scope, place) if word else None
            gravity = Gravity(elements, size * _unit(card, direction, place), place)
            given.gravity.setdefault(word.upper(), []).append(gravity)
            continue
        sides = _sides(parts, scope, card, (word, label), place)
        if label.startswith("TRVEC"):
            keys, traction = sides[:, None] * 3 + np.arange(3), size * _unit(card, direction, place)
            given.entries[f"{card.keyword} traction"].add(keys, traction, place)
        else:
            given.entries[card.keyword].add(sides, size, place)


def _sides(parts: Parts, scope: Scope, card: Card, names: tuple[str, str], place: Place) -> Indices:
    word, label = names
    if label.rstrip("123456") not in ("P", "TRVEC"):
        raise card.source.unsupported(place, f"{card.title} of type {label[:20]}")
    if card.keyword == "DLOAD" and (label[-1].isdigit() or not parts.has_surface(word, scope)):
        return parts.sides(parts.elements.find(word, scope, place), label, place)
    sides = parts.surface(word, scope, place)[1]
    if sides is None:
        raise card.source.error(place, f"surface {word} has no element faces. Define it by faces.")
    return sides


def _unit(card: Card, components: list[str], place: Place) -> Floats:
    vector = np.array([card.source.real(text, place, 0.0) for text in components])
    if not np.linalg.norm(vector):
        raise card.source.error(place, "the load has no direction. Give its three components.")
    return vector / np.linalg.norm(vector)


def _temperature(parts: Parts, scope: Scope, card: Card, given: Given) -> None:
    initial = card.keyword == "INITIALCONDITIONS"
    card.allow("TYPE" if initial else "OP")
    card.choice("TYPE", "TEMPERATURE")
    for place, fields in card.lines():
        word, value = padded(fields, 2)
        entries = given.entries["INITIAL" if initial else "TEMPERATURE"]
        entries.add(
            parts.nodes.find(word, scope, place), card.source.real(value, place, 0.0), place
        )


READERS: dict[str, Callable[[Parts, Scope, Card, Given], None]] = {
    "BOUNDARY": _boundary,
    "CLOAD": _cload,
    "DLOAD": _distributed,
    "DSLOAD": _distributed,
    "TEMPERATURE": _temperature,
    "INITIALCONDITIONS": _temperature,
}
