"""What a deck says, in the same terms for every solver.

Nodes are rows of the raw mesh's points, and elements are positions in its blocks.
"""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from app.arrays import Floats, Indices
from app.deck.frames import Frame
from app.deck.source import Place, Source
from app.meshdata.data import MeshData
from app.meshdata.raw import RawMesh

FREEDOMS = 6
"""A node's three translations and three rotations. An element has at most as many sides."""
LOAD_ENTRIES = ("forces", "pressures", "tractions", "edge_pressures", "edge_tractions")


class Entries:
    """Values under whole-number keys, each with the place that gave it. Keys may repeat."""

    def __init__(self) -> None:
        self._keys, self._values, self._places = array("q"), array("d"), array("q")

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, keys: ArrayLike, values: ArrayLike, places: ArrayLike) -> None:
        """Append entries; single values and places apply to all keys."""
        shape = np.shape(keys)
        self._keys.frombytes(np.asarray(keys, dtype=np.int64).tobytes())
        self._values.frombytes(np.full(shape, values, dtype=float).tobytes())
        self._places.frombytes(np.full(shape, places, dtype=np.int64).tobytes())

    def columns(self) -> tuple[Indices, Floats, Indices]:
        """The keys, values and places."""
        return np.array(self._keys), np.array(self._values), np.array(self._places)

    def extend(self, other: "Entries", scale: float = 1.0) -> None:
        """Append another's entries, times a factor."""
        keys, values, places = other.columns()
        self.add(keys, scale * values, places)

    def inherit(self, older: "Entries") -> Self:
        """Take over the older entries whose key is not given here."""
        keys, values, places = older.columns()
        kept = ~np.isin(keys, self._keys)
        self.add(keys[kept], values[kept], places[kept])
        return self

    def last(self) -> tuple[Indices, Floats, Indices]:
        """The columns in the order of the keys, with only the last entry of each."""
        keys, values, places = self.columns()
        keys, rows = np.unique(keys[::-1], return_index=True)
        return keys, values[::-1][rows], places[::-1][rows]

    def summed(self) -> tuple[Indices, Floats, Indices]:
        """The columns in the order of the keys, with each key's sum, unless that is zero."""
        keys, values, places = self.columns()
        keys, first, rows = np.unique(keys, return_index=True, return_inverse=True)
        sums = np.bincount(rows, values, minlength=len(keys))
        return keys[sums != 0], sums[sums != 0], places[first][sums != 0]


@dataclass(frozen=True)
class BodyLoad:
    """A load on some elements, or on all."""

    kind: str
    """`acceleration`, `body_force` or `spin`."""
    elements: Indices | None
    size: float
    """For a spin, the square of its speed."""
    direction: Floats
    place: Place
    center: Floats = field(default_factory=lambda: np.zeros(3))

    def scaled(self, factor: float) -> "BodyLoad":
        """The same load times a factor."""
        return replace(self, size=factor * self.size)


@dataclass(frozen=True)
class Equation:
    """Σ factors × motions = 0, by the keys of `Step.holds`."""

    keys: Indices
    factors: Floats
    place: Place
    in_frames: bool = True


@dataclass
class Step:
    """One load case, with everything that acts in it."""

    name: str
    place: Place
    holds: Entries = field(default_factory=Entries)
    """Displacements by `node * FREEDOMS + direction`, in the node's frame."""
    forces: Entries = field(default_factory=Entries)
    """Forces and moments by the same key."""
    pressures: Entries = field(default_factory=Entries)
    """By `element * FREEDOMS + side`; see `topology.SIDES`."""
    tractions: Entries = field(default_factory=Entries)
    """By `(element * FREEDOMS + side) * 3 + axis`."""
    edge_pressures: Entries = field(default_factory=Entries)
    edge_tractions: Entries = field(default_factory=Entries)
    """The same, but per length of a shell's edge."""
    body_loads: list[BodyLoad] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    temperature: float = 0.0
    """A uniform change."""
    ends_at: float | None = None
    """The temperature after that change, if the deck gives any."""
    uneven: Floats | None = None
    """In its place each node's change, if they differ."""
    relief: bool = False
    """Whether the part's inertia balances the loads."""

    def heat(self, change: Floats, used: Indices) -> None:
        """Add a change of temperature of every node, of which only those `used` count."""
        change = change + self.temperature + (0.0 if self.uneven is None else self.uneven)
        even = np.ptp(change[used]) <= 1e-9 * np.abs(change[used]).max()
        self.temperature = float(change[used[0]]) if even else 0.0
        self.uneven = None if even else change

    def add_loads(self, other: "Step", factor: float) -> None:
        """Add another's loads, times a factor."""
        for name in LOAD_ENTRIES:
            getattr(self, name).extend(getattr(other, name), factor)
        self.body_loads += [load.scaled(factor) for load in other.body_loads]

    def difference(self, other: "Step") -> str | None:
        """What acts otherwise in another reading of the step, if anything does."""
        if not _same(self.holds.last(), other.holds.last()):
            return "supports"
        pulls = [
            sorted((one.place, one.size) for one in step.body_loads if one.size)
            for step in (self, other)
        ]
        same = all(
            _same(getattr(self, name).summed(), getattr(other, name).summed())
            for name in LOAD_ENTRIES
        )
        return (
            None
            if same
            and pulls[0] == pulls[1]
            and self.temperature == other.temperature
            and (self.uneven is None) == (other.uneven is None)
            else "loads"
        )


def _same(one: tuple[Indices, Floats, Indices], other: tuple[Indices, Floats, Indices]) -> bool:
    return np.array_equal(one[0], other[0]) and np.allclose(one[1], other[1], rtol=1e-9, atol=0)


@dataclass(frozen=True)
class Section:
    """The material of some elements, as the keys of a case's `[material]`."""

    elements: Indices
    material: dict[str, float]
    place: Place
    thickness: float = 1.0
    plane: str = "stress"
    has_thickness: bool = True
    """False for a plane section that leaves it to the default."""


@dataclass(frozen=True)
class Coupling:
    """Ties nodes, or sides of elements, to a reference node."""

    reference: int
    rigid: bool
    place: Place
    nodes: Indices
    sides: Indices | None = None
    """Keys as in `Step.pressures`, when a load is spread by area."""
    weights: Floats | None = None
    """Each node's share of a spread load; by default equal."""
    has_lever: bool = True
    """False where a force acts at the nodes' weighted center, wherever the reference node is."""
    rotation_node: int | None = None
    """CalculiX's node whose translations stand for the reference node's rotations."""
    directions: tuple[int, ...] = tuple(range(FREEDOMS))
    """The degrees of freedom in which the nodes take part."""
    follows: tuple[int, ...] = tuple(range(FREEDOMS))
    """Those in which the reference node of a distributing coupling follows them."""
    in_frames: bool = False
    """Whether `directions` are in each node's own frame."""
    frame: Frame | None = None
    """A frame for `directions` that is the coupling's own."""


@dataclass(frozen=True)
class Tie:
    """Glues nodes, or the sides that they lie on, to the `leading` sides."""

    nodes: Indices
    sides: Indices | None
    leading: Indices
    tolerance: float
    place: Place


@dataclass(frozen=True)
class PointMass:
    """A mass at a node."""

    node: int
    mass: float
    place: Place
    offset: Floats = field(default_factory=lambda: np.zeros(3))
    element: int | None = None
    """The element that stands for it, in a deck that loads masses by their element sets."""


@dataclass
class Model:
    """A whole deck."""

    source: Source
    raw: RawMesh
    sections: list[Section] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    frames: dict[int, Floats] = field(default_factory=dict)
    """For a node with directions of its own: those, as rows."""
    forces_in_frames: bool = False
    equations: list[Equation] = field(default_factory=list)
    ties: list[Tie] = field(default_factory=list)
    masses: list[PointMass] = field(default_factory=list)
    element: str | None = None
    """The `mesh.element` that bends as the deck's elements do in their own solver."""
    dialect: str = "abaqus"
    mass_scale: float = 1.0
    """What the deck's own masses and densities were multiplied by."""
    design: Callable[[MeshData, list[str]], dict[str, Any]] | None = None
    """For an optimization deck, gives its tables from the mesh and the load cases' names."""


class Reader(Protocol):
    """Reads the mesh when it is created, and the physics on demand."""

    raw: RawMesh

    def model(self) -> Model:
        """Everything in the deck. Refuses what is not supported."""
