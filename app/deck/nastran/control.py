"""Executive and case control: the solution, and what each subcase selects."""

import re
from dataclasses import dataclass, field

from app.deck.nastran.cards import Line
from app.deck.source import MAX_STEPS, Place, Source

_STATICS = ("101", "1", "24", "SESTATIC", "SESTATICS", "STATIC", "STATICS")
_COMMAND = re.compile(r"\s*([A-Z][A-Z0-9]*)\s*(?:\(([^)]*)\))?[\s=,]*(.*)")
# All other commands ask for output, or need a card that is refused.
_REFUSED = (
    *("MPC", "SUBCOM", "SUBSEQ", "SYMCOM", "SYMSEQ", "REPCASE", "DEFORM", "STATSUB", "LOADSET"),
    *("SUPORT1", "K2GG", "M2GG", "P2G", "CLOAD", "DLOAD", "NSM", "NLPARM", "BOLTLD"),
    *("BCONTACT", "BCSET", "BGSET", "AXISYMMETRIC"),
)
_REFUSED_PARAMETERS = {"INREL": ("0", "NO"), "LGDISP": ("-1", "0")}  # but for these values


@dataclass
class Subcase:
    """The sets that a subcase selects: LOAD, SPC, TEMP and INIT, each with its place."""

    name: str
    place: Place
    sets: dict[str, tuple[int, Place]] = field(default_factory=dict)


def read_control(source: Source, lines: list[Line]) -> list[Subcase]:
    """The subcases. What stands above the first one is the default of all."""
    top = current = Subcase("default", lines[0][0] if lines else 1)
    subcases: list[Subcase] = []
    for place, line in lines:
        if not (match := _COMMAND.match(line)):
            continue
        command, option, value = match[1], (match[2] or "").strip(), match[3].strip()
        if command == "SOL" and value.partition(",")[0].strip() not in _STATICS:
            raise source.unsupported(place, f"SOL {value}", "Use linear statics, SOL 101")
        if command == "ANALYSIS" and not value.startswith("STAT"):
            raise source.unsupported(place, f"ANALYSIS = {value}")
        if command != "LOAD" and any(_spells(command, name) for name in _REFUSED):
            raise source.unsupported(place, command)
        if command == "PARAM":
            check_parameter(source, place, *[*re.split(r"[\s,]+", value), ""][:2])
        elif _spells(command, "SUBCASE"):
            current = Subcase(f"subcase-{source.whole(value, place)}", place, dict(top.sets))
            subcases.append(current)
            if len(subcases) > MAX_STEPS:
                raise source.error(place, f"the deck has over {MAX_STEPS:,} subcases. Use fewer.")
        elif command in ("LOAD", "SPC"):
            current.sets[command] = (source.whole(value, place), place)
        elif _spells(command, "TEMPERATURE") and not option.startswith("MAT"):
            current.sets["INIT" if option[:4] == "INIT" else "TEMP"] = (
                source.whole(value, place),
                place,
            )
    return subcases or [top]


def _spells(command: str, name: str) -> bool:
    """Commands may be cut to four letters."""
    return command == name or (len(command) > 3 and name.startswith(command))


def check_parameter(source: Source, place: Place, name: str, value: str) -> None:
    """Refuse a PARAM that changes the analysis."""
    if name in _REFUSED_PARAMETERS and value not in _REFUSED_PARAMETERS[name]:
        raise source.unsupported(place, f"PARAM {name}")
