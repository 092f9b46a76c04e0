"""A mesh as a file has it: elements of any shapes, and groups of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from app.arrays import Floats, Indices
from app.errors import InputError
from app.mesh.topology import DIMENSION, Numbering

MAX_FILE_BYTES = 8 * 2**30


@dataclass(frozen=True)
class Block:
    """Elements of one shape and node count."""

    shape: str
    nodes: Indices
    """Rows of the points, in VTK's node order."""
    numbers: Indices
    """The file's number for each element."""


@dataclass
class RawGroup:
    """The members of a group, in pieces."""

    elements: list[Indices] = field(default_factory=list)
    """Positions in the blocks, counted through all of them."""
    facets: list[Indices] = field(default_factory=list)
    """Corner nodes, in turn around each facet."""
    nodes: list[Indices] = field(default_factory=list)
    numbers: set[int] = field(default_factory=set)


@dataclass
class RawMesh:
    """What a reader collects. `clean` makes a `MeshData` of it."""

    path: Path
    points: Floats
    node_numbers: Indices
    blocks: list[Block] = field(default_factory=list)
    groups: defaultdict[str, RawGroup] = field(default_factory=lambda: defaultdict(RawGroup))
    unit: str | None = None
    notes: list[str] = field(default_factory=list)
    element_count: int = 0

    def __post_init__(self) -> None:
        self.numbering = Numbering(self.node_numbers)
        if (repeated := self.numbering.repeated()).size:
            number = self.node_numbers[repeated[0]]
            raise InputError(f"{self.path}: node {number} is defined twice. Renumber the nodes.")

    @property
    def dim(self) -> int:
        return max((DIMENSION[block.shape] for block in self.blocks), default=0)

    def add(self, shape: str, nodes: Indices, numbers: Indices) -> Indices:
        """Add elements whose nodes are given by the file's numbers; return their positions."""
        rows = self.numbering.rows(nodes)
        if (missing := np.argwhere(rows < 0)).size:
            element, place = missing[0]
            raise InputError(
                f"{self.path}: element {numbers[element]} uses node {nodes[element, place]}, "
                "which is not defined. Export the mesh again."
            )
        if len(rows):
            self.blocks.append(Block(shape, rows, numbers))
        self.element_count += len(rows)
        return np.arange(self.element_count - len(rows), self.element_count)


def check_file(path: Path) -> None:
    """Refuse what is missing, empty, too large, or no plain file (a pipe would never end)."""
    try:
        size, plain = path.stat().st_size, path.is_file()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the path.") from None
    if not plain:
        raise InputError(f"{path} is not a file. Check the path.")
    if size == 0:
        raise InputError(f"{path}, line 1: the file is empty. Export it again.")
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} has {size / 2**30:.1f} GiB, and the limit is {MAX_FILE_BYTES // 2**30} GiB. "
            "Use a coarser mesh."
        )
