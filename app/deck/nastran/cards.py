"""Split a Nastran deck into its control lines and its cards, in small, large or free field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

from app.deck.advice import RESTATE
from app.deck.source import Place, Source
from app.errors import InputError

type Line = tuple[Place, str]

_LINE = re.compile(r"^[^$\n]*", re.MULTILINE)  # up to a comment
_INCLUDE = re.compile(r"""[ \t]*INCLUDE\b\s*(?:'([^']*)'|"([^"]*)"|(\S*))""", re.IGNORECASE)
_NAME = re.compile(r"[A-Z][A-Z0-9]{0,7}")
_SMALL = itemgetter(*(slice(start, start + 8) for start in range(8, 72, 8)))
_LARGE = itemgetter(*(slice(start, start + 16) for start in range(8, 72, 16)))


@dataclass(slots=True)
class Card:
    """A bulk data entry. Its fields are counted from 0 after the name, eight to a line."""

    source: Source
    place: Place
    name: str
    fields: list[str]

    def text(self, index: int) -> str:
        """A field, blank if the card ends before it."""
        return self.fields[index] if index < len(self.fields) else ""

    def whole(self, index: int, default: int | None = None) -> int:
        text = self.fields[index] if index < len(self.fields) else ""
        if not text and default is not None:
            return default
        return self.source.whole(text, self.place)

    def real(self, index: int, default: float | None = None) -> float:
        return self.source.real(self.text(index), self.place, default)

    def wholes(self, start: int, count: int) -> list[int]:
        """Whole numbers in a row, none of them blank."""
        try:  # the quick way for an element's nodes
            values = [*map(int, self.fields[start : start + count])]
            if len(values) == count and 0 < min(values) <= max(values) < 10**9:
                return values
        except ValueError:
            pass
        return [self.whole(index) for index in range(start, start + count)]

    def reals(self, start: int, count: int) -> list[float]:
        """Numbers in a row; blanks are zero."""
        try:  # the quick way for a grid's coordinates
            values = [*map(float, self.fields[start : start + count])]
            if len(values) == count and sum(map(abs, values)) < 1e100:
                return values
        except ValueError:
            pass
        return [self.real(index, 0.0) for index in range(start, start + count)]

    def components(self, index: int) -> list[int]:
        """The degrees of freedom in a field such as 123, counted from 0."""
        if not re.fullmatch("[1-6]*|0", self.text(index)):
            raise self.error(f"{self.text(index)!r} should be digits from 1 to 6. Correct it.")
        return sorted({int(digit) - 1 for digit in self.text(index).strip("0")})

    def ranges(self, start: int, stop: int | None = None) -> list[tuple[int, int]]:
        """A list of numbers with THRU, as the first and last of each run."""
        runs: list[tuple[int, int]] = []
        words = iter(filter(None, self.fields[start:stop]))
        for word in words:
            if word == "THRU" and runs:
                runs[-1] = (runs[-1][0], self.source.whole(next(words, ""), self.place))
            else:
                runs.append((self.source.whole(word, self.place),) * 2)
        return runs

    def error(self, message: str) -> InputError:
        return self.source.error(self.place, f"{self.name}: {message}")

    def origin(self) -> str:
        """The subject of a sentence about this card."""
        return self.source.origin(self.place, self.name)

    def unsupported(self, detail: str = "", fix: str = RESTATE) -> InputError:
        """Refuse this card, or a detail of it."""
        return self.source.unsupported(self.place, f"{self.name}{detail}", fix)


def read_lines(source: Source, path: Path) -> Iterator[Line]:
    """The lines that say something, in capitals, with includes in their place."""
    with source.open(path) as (first, text):
        resume = 0
        for place, match in enumerate(_LINE.finditer(text), first):
            line = match[0].rstrip().upper()
            if not line or match.start() < resume or line.startswith(("#", "//")):
                continue
            if "INCLUDE" in line and (include := _INCLUDE.match(text, match.start())):
                name = "".join(part.strip() for part in include[include.lastindex or 0].split("\n"))
                resume = include.end()
                yield from read_lines(source, source.included(name, place))
            else:
                yield place, line


_END = re.compile(r"\s*(ENDDATA|END\s+BULK)")


def read_cards(source: Source, lines: Iterator[Line]) -> Iterator[Card]:
    """The cards of bulk data, up to and including ENDDATA.

    A continuation belongs to the card that ends in its marker, or else to the card before it.
    """
    card, marker, end = None, "", None
    waiting: dict[str, Card] = {}
    strays: dict[str, Place] = {}
    for place, line in lines:
        head, fields, tail = _fields(line)
        continues = card is not None and head[:1] in ("", "+", "*")
        follows = continues and (head[1:] == marker or head[1:] not in waiting)
        if card is not None and not follows:
            parent = waiting.pop(head[1:]) if continues else None
            if marker and waiting.setdefault(marker, card) is not card:
                yield waiting.pop(marker)  # some writers end every card in one marker
                waiting[marker] = card
            elif not marker:
                yield card
            card, marker = parent, head[1:]
        if continues and card is not None:
            if head[1:] and head[1:] != marker:
                strays[head[1:]] = place
            if len(fields) >= 8:  # a small-field line never shares a row with a large-field one
                card.fields += [""] * (-len(card.fields) % 8)
            card.fields += fields
        elif _END.match(line):
            end = Card(source, place, "ENDDATA", [])
            break
        else:
            card = _new_card(source, place, line, head, fields)
        marker = tail[1:] if tail[:1] in ("+", "*") else ""
    for name in waiting.keys() & strays.keys():
        message = "this continuation stands before the card that ends in its marker. Move it below."
        raise source.error(strays[name], message)
    yield from waiting.values()
    yield from filter(None, (card, end))


def _new_card(source: Source, place: Place, line: str, head: str, fields: list[str]) -> Card:
    if head.startswith("="):
        raise source.unsupported(place, "Replication with =", "Write the cards out")
    if not _NAME.fullmatch(name := head.rstrip("* ")):
        message = f"{line.strip()[:30]!r} is no Nastran card. Correct it, or export it again."
        raise source.error(place, message)
    return Card(source, place, name, fields)


def _fields(line: str) -> tuple[str, list[str], str]:
    """A line's first field, its data fields, and its continuation marker."""
    if "," not in line[:80] or line.startswith("DEQATN"):
        line = line.expandtabs(8)
        head = line[:8].strip()
        fields = [*map(str.strip, (_LARGE if "*" in head else _SMALL)(line))]
        return head, fields, line[72:80].strip()
    head, *fields = (text.strip() for text in line.split(","))
    width, tail = 4 if "*" in head else 8, ""
    ends_early = len(fields) <= width and re.fullmatch(r"\+([A-Z].*)?", fields[-1])
    if ends_early or (
        len(fields) == width + 1 and not re.fullmatch(r"-?[\d.][-+\d.ED]*", fields[-1])
    ):
        tail = fields.pop()
    return head, fields + [""] * (-len(fields) % width if fields else width), tail
