"""A mistake in a case, and the key that it belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

from app.errors import InputError

type Place = tuple[str | int, ...]
"""The keys and list indices that lead to a value. It is empty for the case as a whole."""

_SHOWN = 5


class Fault(NamedTuple):
    """One mistake."""

    place: Place
    sentence: str


class CaseError(InputError):
    """A case that is not valid. An editor can show each of its faults beside the key."""

    faults: Sequence[Fault] = ()


def refusal(origin: str, faults: Sequence[Fault]) -> CaseError:
    """The error for these faults, whose message has the first few."""
    error = CaseError(f"In {origin}: {' '.join(one.sentence for one in faults[:_SHOWN])}")
    error.faults = faults
    return error


def dotted(place: Place) -> str:
    """A place as messages name it, such as `load[0].force`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
