"""Solve linear relations between unknowns for some of them, by sparse Gauss-Jordan steps.

Unknowns are whole numbers: those of nodes from zero up, and those of reference points below zero.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from app.errors import InputError

type Terms = dict[int, float]

ONE = -(2**62)
"""The key of a constant term."""
_IMPLIED = 1e-6
"""A relation that shrinks to this share when the others are put in says nothing new."""
_ROUNDING = 1e-13
_STABLE = 0.1
"""The first term is solved for unless its factor is under this share of the largest."""


class Relation(NamedTuple):
    """Σ factor × unknown = value."""

    terms: Terms
    value: float
    label: str
    yields: bool = False
    """Whether it is dropped when another relation already settles its first unknown."""
    handle: int | None = None
    """An unknown that stands for the value. It is solved for only if the others cancel out."""


class Elimination:
    """Each dependent unknown as a sum of independent unknowns of nodes, and a constant.

    A point's unknown stays independent only if it moves no node.
    """

    def __init__(self, relations: Iterable[Relation]) -> None:
        self.dependent: dict[int, Terms] = {}
        self._users: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._handles: set[int] = set()
        for relation in relations:
            self._add(relation)
        for unknown in sorted(one for one in self._users if ONE < one < 0):
            self._hand_over(unknown)

    def expanded(self, terms: Terms) -> Terms:
        """The same sum in independent unknowns."""
        result: Terms = {}
        for unknown, factor in terms.items():
            if unknown in self.dependent:
                for other, share in self.dependent[unknown].items():
                    result[other] = result.get(other, 0.0) + factor * share
            else:
                result[unknown] = result.get(unknown, 0.0) + factor
        return result

    def _add(self, relation: Relation) -> None:
        size = max(map(abs, relation.terms.values()), default=0.0)
        first = next(iter(relation.terms), ONE)
        if relation.yields and first in self.dependent:
            return
        terms = self.expanded(relation.terms)
        constant = terms.pop(ONE, 0.0) - relation.value
        handles = {one: terms.pop(one) for one in sorted(self._handles.intersection(terms))}
        handles = {one: factor for one, factor in handles.items() if abs(factor) > 1e-9 * size}
        largest = max(map(abs, terms.values()), default=0.0)
        if relation.handle is not None:
            self._handles.add(relation.handle)
            handles[relation.handle] = -1.0
            if largest <= _IMPLIED * size:
                self._solve_for(relation.handle, handles)
                return
        if largest <= _IMPLIED * size:
            given = (abs(one.get(ONE, 0.0)) for one in self.dependent.values())
            if constant and abs(constant) > 1e-4 * size * max(given, default=0.0):
                raise InputError(
                    f"{relation.label} contradicts the other supports and couplings: together "
                    "they prescribe two motions for one place. Free one of them."
                )
            return
        if abs(terms.get(first, 0.0)) < _STABLE * largest:
            first = max(terms, key=lambda one: abs(terms[one]))
        terms = {one: factor for one, factor in terms.items() if abs(factor) > _ROUNDING * largest}
        self._solve_for(first, terms | handles | ({ONE: constant} if constant else {}))

    def _solve_for(self, unknown: int, terms: Terms) -> None:
        """Make it dependent, by Σ terms = 0."""
        pivot = -terms.pop(unknown)
        own = {other: factor / pivot for other, factor in terms.items()}
        for user in self._users.pop(unknown, ()):
            theirs = self.dependent[user]
            share = theirs.pop(unknown)
            for other, factor in own.items():
                total = theirs.get(other, 0.0) + share * factor
                if abs(total) > _ROUNDING * abs(share * factor):
                    theirs[other], self._users[other][user] = total, None
                elif theirs.pop(other, None) is not None:
                    del self._users[other][user]
        self.dependent[unknown] = own
        for other in own:
            self._users[other][unknown] = None

    def _hand_over(self, unknown: int) -> None:
        """Let the node that a point's unknown moves most be independent in its place."""
        moved = {one: abs(self.dependent[one][unknown]) for one in self._users[unknown] if one >= 0}
        if max(moved.values(), default=0.0) <= _IMPLIED:
            for one in moved:
                del self.dependent[one][unknown], self._users[unknown][one]
            return
        leader = max(moved, key=moved.__getitem__)
        terms = self.dependent.pop(leader)
        for other in terms:
            del self._users[other][leader]
        self._solve_for(unknown, terms | {leader: -1.0})
