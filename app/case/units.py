"""The three systems of units, and how a figure in one of them is written for people."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

System = Literal["mm", "m", "in"]

SYSTEMS: tuple[System, ...] = ("mm", "m", "in")
MILLIMETERS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
"""In each unit that the lengths of a mesh may have."""

GRAVITY = 9.80665  # m/s²
_INCH, _POUND = 0.0254, 0.45359237  # m, kg
_POUND_FORCE = _POUND * GRAVITY
_PSI = _POUND_FORCE / _INCH**2
# The length, force and degree of each system, in SI. Time is in seconds in all of them.
_BASES = {"mm": (1e-3, 1.0, 1.0), "m": (1.0, 1.0, 1.0), "in": (_INCH, _POUND_FORCE, 5 / 9)}


class Unit(NamedTuple):
    """A unit in which figures are shown."""

    symbol: str = ""
    size: float = 1.0
    """In the case's own numbers."""

    def after(self, figure: str) -> str:
        """The figure, followed by the symbol if there is one."""
        return f"{figure} {self.symbol}".rstrip()

    def titled(self, title: str) -> str:
        """The title of an axis or a color bar."""
        return f"{title} ({self.symbol})" if self.symbol else title


type _Ladder = tuple[tuple[float, str, float], ...]
"""Units from small to large: the least SI value that each is used for, its symbol, its SI size."""


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity."""

    name: str
    powers: tuple[int, int, int, int]
    """Of length, force, time and temperature."""
    symbols: tuple[str, str, str]
    """The unit of a plain number, in each of `SYSTEMS`."""
    example: str
    metric: _Ladder = ()
    customary: _Ladder = ()

    def size(self, system: System) -> float:
        """A plain 1 of that system, in SI."""
        length, force, degree = _BASES[system]
        return length ** self.powers[0] * force ** self.powers[1] * degree ** self.powers[3]

    def from_si(self, value: float, system: System) -> float:
        """An SI value as a plain number, without the round-off of the conversion."""
        return float(f"{value / self.size(system):.14g}")

    def plain(self, system: System | None) -> Unit:
        """The unit of the case's own numbers."""
        return Unit(self.symbols[SYSTEMS.index(system)]) if system else Unit()

    def suited(self, value: float, system: System | None) -> Unit:
        """The unit in which people would give a figure of that size."""
        ladder = self.customary if system == "in" else self.metric
        if system is None or not ladder or not value:
            return self.plain(system)
        plain = self.size(system)
        reached = [step for step in ladder if abs(value) * plain >= step[0] * (1 - 1e-9)]
        _, symbol, size = reached[-1] if reached else ladder[0]
        return Unit(symbol, size / plain)


RATIO = Dimension("a pure number", (0, 0, 0, 0), ("", "", ""), "30 %")
LENGTH = Dimension(
    "a length",
    (1, 0, 0, 0),
    ("mm", "m", "in"),
    "2.5 mm",
    metric=((0, "µm", 1e-6), (1e-5, "mm", 1e-3), (1, "m", 1)),
)
AREA = Dimension("an area", (2, 0, 0, 0), ("mm²", "m²", "in²"), "4 cm^2")
VOLUME = Dimension("a volume", (3, 0, 0, 0), ("mm³", "m³", "in³"), "4 cm^3")
FORCE = Dimension(
    "a force",
    (0, 1, 0, 0),
    ("N", "N", "lbf"),
    "8000 lbf",
    metric=((0, "N", 1), (1e3, "kN", 1e3), (1e6, "MN", 1e6)),
)
MOMENT = Dimension(
    "a moment",
    (1, 1, 0, 0),
    ("N·mm", "N·m", "lbf·in"),
    "560 N*m",
    metric=((0, "N·mm", 1e-3), (1, "N·m", 1), (1e4, "kN·m", 1e3)),
)
ENERGY = Dimension(
    "an energy",
    (1, 1, 0, 0),
    ("mJ", "J", "lbf·in"),
    "2 J",
    metric=((0, "µJ", 1e-6), (1e-3, "mJ", 1e-3), (1, "J", 1), (1e3, "kJ", 1e3)),
)
STRESS = Dimension(
    "a stress",
    (-2, 1, 0, 0),
    ("MPa", "Pa", "psi"),
    "200 MPa",
    metric=((0, "Pa", 1), (1e3, "kPa", 1e3), (1e6, "MPa", 1e6), (1e10, "GPa", 1e9)),
    customary=((0, "psi", _PSI), (1e3 * _PSI, "ksi", 1e3 * _PSI)),
)
FORCE_PER_VOLUME = Dimension(
    "a force per volume", (-3, 1, 0, 0), ("N/mm³", "N/m³", "lbf/in³"), "77 kN/m^3"
)
MASS = Dimension(
    "a mass",
    (-1, 1, 2, 0),
    ("t", "kg", "lbf·s²/in"),
    "2.5 kg",
    metric=((0, "mg", 1e-6), (1e-3, "g", 1e-3), (1, "kg", 1), (1e3, "t", 1e3)),
    customary=((0, "lb", _POUND),),
)
DENSITY = Dimension(
    "a density",
    (-4, 1, 2, 0),
    ("t/mm³", "kg/m³", "lbf·s²/in⁴"),
    "4.43 g/cm^3",
    metric=((0, "kg/m³", 1),),
    customary=((0, "lb/in³", _POUND / _INCH**3),),
)
ACCELERATION = Dimension("an acceleration", (1, 0, -2, 0), ("mm/s²", "m/s²", "in/s²"), "9.81 m/s^2")
FREQUENCY = Dimension("a frequency", (0, 0, -1, 0), ("Hz", "Hz", "Hz"), "120 Hz")
SPIN = Dimension("a speed of rotation", (0, 0, -1, 0), ("rad/s", "rad/s", "rad/s"), "3000 rpm")
TIME = Dimension("a time", (0, 0, 1, 0), ("s", "s", "s"), "10 min")
TEMPERATURE = Dimension("a change of temperature", (0, 0, 0, 1), ("K", "K", "°F"), "80 K")
EXPANSION = Dimension("a strain per degree", (0, 0, 0, -1), ("1/K", "1/K", "1/°F"), "12e-6 1/K")
RADIANS = Dimension("an angle", (0, 0, 0, 0), ("rad", "rad", "rad"), "2 deg")
DEGREES = Dimension("an angle", (0, 0, 0, 0), ("°", "°", "°"), "45 deg")


def describe(system: System) -> str:
    """The main units of a system, such as `mm, N, MPa and t`."""
    length, force, stress, mass = (
        one.plain(system).symbol for one in (LENGTH, FORCE, STRESS, MASS)
    )
    return f"{length}, {force}, {stress} and {mass}"
