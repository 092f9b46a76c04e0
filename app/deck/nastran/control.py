"""Executive and case control: the solution, and what each subcase selects."""

import re
from dataclasses import dataclass, field, replace

from app.deck import advice
from app.deck.nastran.cards import Line
from app.deck.source import MAX_STEPS, Place, Source
from app.errors import InputError

_STATICS = ("101", "1", "24", "SESTATIC", "SESTATICS", "STATIC", "STATICS")
_NONLINEAR = ("106", "400", "NLSTATIC", "NLSTATICS", "NONLIN")
_BUCKLING, _OPTIMIZATION = ("105", "5", "SEBUCKL"), ("200", "DESOPT")
_COMMAND = re.compile(r"\s*([A-Z][A-Z0-9_]*)\s*(?:\(([^)]*)\))?[\s=,]*(.*)")
_SETS = ("LOAD", "SPC", "MPC", "METHOD", "DESSUB", "DESGLB", "DESOBJ")
_REFUSED = {
    **dict.fromkeys(("SYM", "SYMCOM", "SYMSEQ"), "Give each half of the symmetry a SUBCASE"),
    **dict.fromkeys(("BCONTACT", "BCSET", "BGSET", "CONTACT"), advice.CONTACT),
    **dict.fromkeys(("STATSUB", "BOLTLD", "PRETENSION", "DEFORM"), advice.PRELOAD),
    **dict.fromkeys(("DLOAD", "LOADSET", "TSTEP", "FREQUENCY", "NLOAD"), advice.STATICS),
    **dict.fromkeys(("AXISYMMETRIC", "HARMONICS"), advice.AXISYMMETRY),
    **dict.fromkeys(("K2GG", "M2GG", "P2G", "CLOAD", "NSM", "MODCHG", "STEP"), advice.RESTATE),
    **dict.fromkeys(("MINMAX", "MAXMIN", "ALTER", "MALTER", "SUPER", "DSYM"), advice.RESTATE),
}
_HARMLESS = (
    *("TITLE", "SUBTITLE", "LABEL", "ECHO", "LINE", "MAXLINES", "SET", "BEGIN", "CEND", "SEALL"),
    *("DISPLACEMENT", "VECTOR", "STRESS", "ELSTRESS", "STRAIN", "FORCE", "ELFORCES", "OLOAD"),
    *("SPCFORCES", "MPCFORCES", "GPFORCE", "GPSTRESS", "GPSTRAIN", "STRFIELD", "ESE", "ELDATA"),
    *("ELSUM", "GROUNDCHECK", "WEIGHTCHECK", "MEFFMASS", "AUTOSPC", "SVECTOR", "OUTPUT", "VOLUME"),
    *("SURFACE", "FORMAT", "SCREEN", "RESVEC", "NLPARM", "NLSTEP", "SUPORT1", "SUPORT", "RIGID"),
    *("DSAPRT", "DESVAR", "DENSITY", "THICKNESS", "RESPRINT", "SENSITIVITY", "SYSSETTING"),
    *("SMETHOD", "POST", "UNITS", "TEMPERATURE", "GPKE", "EKE", "ACCELERATION", "VELOCITY"),
)


@dataclass
class Subcase:
    """The sets that a subcase selects, such as LOAD, SPC, TEMP and INIT, each with its place."""

    name: str
    place: Place
    sets: dict[str, tuple[int, Place]] = field(default_factory=dict)
    analysis: str = "STAT"
    weight: float | None = None
    """Its share of an OptiStruct deck's weighted compliance."""
    factors: list[float] | None = None
    """For a SUBCOM, those of the subcases before it."""
    refusal: InputError | None = None
    """Why it cannot be solved, if it is static."""

    @property
    def is_static(self) -> bool:
        return self.analysis in ("STAT", "NLST")


@dataclass
class Control:
    """All that stands above the bulk data."""

    top: Subcase
    subcases: list[Subcase] = field(default_factory=list)
    parameters: list[tuple[Place, str, str]] = field(default_factory=list)
    optimizes: bool = True
    """Whether design cards count, as they do in SOL 200 and in OptiStruct, which has no SOL."""
    maximizes: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def static(self) -> list[Subcase]:
        """The subcases that are solved."""
        return [one for one in self.subcases or [self.top] if one.is_static]


def read_control(source: Source, lines: list[Line]) -> Control:
    """The subcases. What stands above the first one is the default of all."""
    control = Control(current := Subcase("default", lines[0][0] if lines else 1))
    executive, unknown = any(line.split()[0] == "CEND" for _, line in lines), dict[str, Place]()
    for place, line in _joined(lines):
        if not (match := _COMMAND.match(line)):
            continue
        command, option, value = match[1], (match[2] or "").strip(), match[3].strip()
        if command == "OUTPUT" and option[:4] in ("PLOT", "POST", "XYPL", "XYOU"):
            break
        if command == "SOL":
            _solution(source, control, place, value)
        elif executive:
            executive = command != "CEND"
            if command in ("ALTER", "MALTER"):
                raise source.unsupported(place, "A DMAP alter")
            if (command, value) == ("APP", "HEAT"):
                raise source.unsupported(place, "Heat transfer", advice.STATICS)
        elif command in ("SUBCASE", "SUBC", "SUBCOM") or _spells(command, "REPCASE"):
            kind = "subcom" if command == "SUBCOM" else "subcase"
            name = f"{kind}-{source.whole(value, place)}"
            current = replace(control.top, name=name, place=place, sets=dict(control.top.sets))
            current.factors = [] if kind == "subcom" else None
            control.subcases += [current] * command.startswith("SUBC")
            if len(control.subcases) > MAX_STEPS:
                raise source.error(place, f"the deck has over {MAX_STEPS:,} subcases. Use fewer.")
        elif not _take(source, control, current, (place, command, option, value)):
            unknown.setdefault(command, place)
    for subcase in control.subcases or [control.top]:
        if "METHOD" in subcase.sets and "LOAD" not in subcase.sets:
            subcase.analysis = "MODE"
        if subcase.is_static and subcase.refusal:
            raise subcase.refusal
        if not subcase.is_static:
            if not control.static:
                raise source.unsupported(
                    subcase.place, "A deck with no static subcase", advice.STATICS
                )
            if not (control.optimizes and "DESSUB" in subcase.sets):
                control.notes.append(
                    f"{source.origin(subcase.place, 'subcase')} is not static, so it is left out."
                )
    if unknown:
        first = source.line(min(unknown.values()))
        control.notes.append(
            f"These commands, from {first} on, are not known and have no effect here: "
            f"{', '.join(unknown)}."
        )
    return control


def _joined(lines: list[Line]) -> list[Line]:
    """A list that ends in a comma goes on in the next line."""
    joined: list[Line] = []
    for place, line in lines:
        if (
            joined
            and joined[-1][1].endswith(",")
            and joined[-1][1].lstrip().startswith(("SET", "SUBS"))
        ):
            joined[-1] = (joined[-1][0], joined[-1][1] + line)
        else:
            joined.append((place, line))
    return joined


def _solution(source: Source, control: Control, place: Place, value: str) -> None:
    name = re.split(r"[\s,]+", value)[0]
    if name not in (*_STATICS, *_NONLINEAR, *_BUCKLING, *_OPTIMIZATION):
        raise source.unsupported(place, f"SOL {value}", advice.STATICS)
    control.optimizes = name in _OPTIMIZATION
    if name in _NONLINEAR:
        control.notes.append(
            f"{source.origin(place, 'solution')} is nonlinear, but it is solved linearly."
        )


def _take(
    source: Source, control: Control, subcase: Subcase, line: tuple[Place, str, str, str]
) -> bool:
    """Let one command act, and tell whether it is known."""
    place, command, option, value = line
    if command == "PARAM":
        name, setting = [*re.split(r"[\s,]+", value), ""][:2]
        control.parameters.append((place, name, setting))
    elif chosen := next((name for name in _SETS if _spells(command, name)), None):
        subcase.sets[chosen] = (source.whole(value.split()[0] if value else "", place), place)
        control.maximizes |= chosen == "DESOBJ" and option == "MAX"
    elif _spells(command, "TEMPERATURE") and not option.startswith("MAT"):
        subcase.sets["INIT" if option[:4] == "INIT" else "TEMP"] = (
            source.whole(value, place),
            place,
        )
    elif _spells(command, "ANALYSIS"):
        subcase.analysis = value[:4]
    elif _spells(command, "SUBSEQ"):
        subcase.factors = [source.real(text, place) for text in re.split(r"[\s,]+", value) if text]
    elif command == "WEIGHT":
        subcase.weight = source.real(value, place)
    elif refused := next((name for name in _REFUSED if _spells(command, name)), None):
        subcase.refusal = subcase.refusal or source.unsupported(place, command, _REFUSED[refused])
    else:
        return any(_spells(command, name) for name in _HARMLESS)
    return True


def _spells(command: str, name: str) -> bool:
    """Commands may be cut to four letters."""
    return command == name or (len(command) > 3 and name.startswith(command))
