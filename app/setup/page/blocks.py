"""A TOML file as a list of blocks, one for each heading, which join to the same text again.

TOML Kit, given a whole file, gathers all `[[load]]` tables in one place, and counts the comment
above a heading to the table before it. So it gets the keys of one block at a time.
"""

import tomllib
from collections import Counter
from dataclasses import dataclass
from typing import Any

from app.errors import Place


@dataclass
class Block:
    """A heading with its keys. The first block of a file has no heading."""

    place: Place
    above: str = ""
    """The comments and blank lines before the heading."""
    heading: str = ""
    keys: str = ""

    def lies_in(self, place: Place) -> bool:
        """Whether it is the table at that place, or a part of it."""
        return self.place[: len(place)] == place


def is_comment(line: str) -> bool:
    """Whether a line holds a comment and nothing else."""
    return line.lstrip().startswith("#")


def split(text: str) -> list[Block]:
    """The blocks of valid TOML."""
    blocks, counts, loose = [Block(())], Counter[Place](), ""
    for line in (f"{one}\n" for one in text.removesuffix("\n").split("\n")):
        if is_comment(line) or not line.strip():
            loose += line
            continue
        # Within an array or a string of several lines, a bracket starts no heading.
        if line.lstrip().startswith("[") and _is_whole(blocks[-1].keys):
            blocks.append(Block(_place(tomllib.loads(line), counts), loose, line))
        else:
            blocks[-1].keys += loose + line
        loose = ""
    return [*blocks, Block(("",), loose)] if loose else blocks


def join(blocks: list[Block]) -> str:
    """The text of the blocks."""
    return "".join(one.above + one.heading + one.keys for one in blocks)


def _is_whole(keys: str) -> bool:
    try:
        tomllib.loads(keys)
    except ValueError:
        return False
    return True


def _place(heading: Any, counts: Counter[Place]) -> Place:
    """Where a parsed heading leads. `counts` has the entries of each list of tables so far."""
    place: Place = ()
    while isinstance(heading, dict) and heading:
        ((key, heading),) = heading.items()
        place = (*place, key)
        counts[place] += isinstance(heading, list)
        place = (*place, counts[place] - 1) if counts[place] else place
    return place
