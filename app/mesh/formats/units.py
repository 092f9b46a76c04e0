"""The length units that CAD files state."""

import re

UNIT_NAMES = {"mm": "millimeter", "cm": "centimeter", "m": "meter", "in": "inch"}
_IGES_FLAGS = {
    "1": "inch",
    "2": "millimeter",
    "4": "foot",
    "5": "mile",
    "6": "meter",
    "7": "kilometer",
    "8": "mil",
    "9": "micrometer",
    "10": "centimeter",
    "11": "microinch",
}


def step_unit(text: str) -> str:
    """The length unit of a STEP file's first geometric context."""
    context = re.search(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\(([^)]*)", text)
    for number in re.findall(r"#\d+", context[1])[:8] if context else ():
        entity = re.search(rf"{number}\s*=([^;]*)", text)
        if entity is None or "LENGTH_UNIT" not in entity[1]:
            continue
        if named := re.search(r"CONVERSION_BASED_UNIT\s*\(\s*'([^']*)'", entity[1]):
            return named[1].lower().replace("metre", "meter")
        if prefix := re.search(r"SI_UNIT\s*\(\s*(?:\.(\w+)\.)?", entity[1]):
            return f"{(prefix[1] or '').lower()}meter"
    return "millimeter"


def iges_unit(text: str) -> str:
    """The length unit in an IGES file's global section."""
    rest = "".join(line[:72] for line in text[: 2**16].split("\n") if line[72:73] == "G")
    values: list[str] = []
    while rest and len(values) < 15:
        string = re.match(r" *(\d{1,6})H", rest)  # a string that states its length
        start, skip = (string.end(), int(string[1])) if string else (0, 0)
        tail, _, after = rest[start + skip :].partition(",")
        values.append(rest[start : start + skip] + tail.strip())
        rest = after
    flag, name = [*values[13:], "", ""][:2]
    return _IGES_FLAGS.get(flag or "1", name.lower() or "inch")
