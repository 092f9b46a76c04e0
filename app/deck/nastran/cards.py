"""Split a Nastran deck into its control lines and its cards, in small, large or free field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from app.deck.source import Place, Source
from app.errors import InputError

type Line = tuple[Place, str]

_LINE = re.compile(r"^[^$\n]*", re.MULTILINE)  # up to a comment
_INCLUDE = re.compile(r"""[ \t]*INCLUDE\b\s*(?:'([^']*)'|"([^"]*)"|(\S*))""", re.IGNORECASE)
_NAME = re.compile(r"[A-Z][A-Z0-9]{0,7}")
_SMALL = [slice(start, start + 8) for start in range(8, 72, 8)]
_LARGE = [slice(start, start + 16) for start in range(8, 72, 16)]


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
        return self.source.whole(self.text(index), self.place, default)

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

    def unsupported(self, detail: str = "") -> InputError:
        """Refuse this card, or a detail of it."""
        return self.source.unsupported(self.place, f"{self.name}{detail}")


def read_lines(source: Source, path: Path) -> Iterator[Line]:
    """The lines that say something, in capitals, with includes in their place."""
    with source.open(path) as (first, text):
        resume = 0
        for place, match in enumerate(_LINE.finditer(text), first):
            line = match[0].rstrip().upper()
            if not line or match.start() < resume:
                continue
            if "INCLUDE" in line and (include := _INCLUDE.match(text, match.start())):
                name = "".join(part.strip() for part in include[include.lastindex or 0].split("\n"))
                resume = include.end()
                yield from read_lines(source, source.included(name, place))
            else:
                yield place, line


def read_cards(source: Source, lines: Iterator[Line]) -> Iterator[Card]:
    """The cards of bulk data, up to and including ENDDATA."""
    card = None
    for place, line in lines:
        head, fields = _fields(line)
        if card is not None and head[:1] in ("", "+", "*"):
            if len(fields) >= 8:  # a small-field line never shares a row with a large-field one
                card.fields += [""] * (-len(card.fields) % 8)
            card.fields += fields
            continue
        if card is not None:
            yield card
        if line.lstrip().startswith("ENDDATA"):
            yield Card(source, place, "ENDDATA", [])
            return
        if head.startswith("="):
            raise source.unsupported(place, "Replication with =", "Write the cards out")
        if not _NAME.fullmatch(name := head.rstrip("* ")):
            message = f"{line.strip()[:30]!r} is no Nastran card. Correct it, or export it again."
            raise source.error(place, message)
        card = Card(source, place, name, fields)
    if card is not None:
        yield card


def _fields(line: str) -> tuple[str, list[str]]:
    """A line's first field, and its data fields without the continuation mark."""
    if "," not in line[:80]:
        line = line.expandtabs(8)
        head = line[:8].strip()
        return head, [line[part].strip() for part in (_LARGE if "*" in head else _SMALL)]
    head, *fields = (text.strip() for text in line.split(","))
    width = 4 if "*" in head else 8
    if len(fields) == width + 1 and not re.fullmatch(r"-?[\d.][-+\d.ED]*", fields[-1]):
        fields.pop()
    return head, fields + [""] * (-len(fields) % width if fields else width)
