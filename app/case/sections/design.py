"""The `[design]` and `[[keep]]` tables."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from app.case.sections.base import (
    AXES,
    Card,
    Direction,
    Fraction,
    Number,
    Positive,
    Section,
    Vector,
)
from app.case.sections.mesh import Mesh
from app.case.sections.where import Where

Heading = Annotated[
    Annotated[Literal["x", "y", "z", "-x", "-y", "-z"], Tag("<axis>")]
    | Annotated[Direction, Tag("<vector>")],
    Discriminator(lambda value: "<axis>" if isinstance(value, str) else "<vector>"),
]


class Keep(Card):
    """Cells that the optimizer may not change."""

    where: Where | None = None
    """The cells whose centroid is inside, or that touch a group of facets or nodes."""
    thickness: Positive | None = None
    """Take a layer this thick along the faces of `where`, such as the wall around a hole."""
    file: Path | None = None
    """In place of `where`, a STEP, IGES, BREP, STL or DXF file of an obstacle to keep clear."""
    state: Literal["solid", "void"] = Field("solid", alias="as")
    """What they stay. For a `file` it is void."""

    _mesh: Mesh | None = PrivateAttr(None)

    @property
    def mesh(self) -> Mesh:
        """That of its case, whose unit a `file` is converted to."""
        assert self._mesh is not None
        return self._mesh

    @property
    def is_smooth(self) -> bool:
        """Whether it has a shape of its own, which its cells only come near to."""
        return self.thickness is not None or self.file is not None

    def beside(self, mesh: Mesh | None) -> Self:
        """A copy for a case with that mesh."""
        copy = self.model_copy()
        copy._mesh = mesh if self.file else None
        return copy

    @model_validator(mode="before")
    @classmethod
    def _obstacles_are_void(cls, keys: Any) -> Any:
        return {"as": "void"} | keys if isinstance(keys, dict) and keys.get("file") else keys

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.where is None) == (self.file is None):
            raise ValueError("give either where or file")
        if self.file and (self.thickness or self.state == "solid"):
            raise ValueError("a file is an obstacle, which is void and has no thickness")
        return self


class Plane(Section):
    """A mirror plane: one of `x`, `y` and `z`, or a `point` and a `normal`."""

    x: Number | None = None
    """The plane at this x."""
    y: Number | None = None
    """The plane at this y."""
    z: Number | None = None
    """The plane at this z."""
    point: Vector | None = None
    """A point on a slanted plane."""
    normal: Direction | None = None
    """The normal of a slanted plane."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in [{"point", "normal"}, *({axis} for axis in AXES)]:
            raise ValueError("give one of x, y and z, or a point and a normal")
        return self


class Cyclic(Section):
    """Equal sectors around an axis."""

    count: Annotated[int, Field(strict=True, ge=2, le=120)]
    """The number of sectors."""
    center: Vector
    """The center, or a point on the axis."""
    axis: Heading | None = None
    """In 3D, the direction of the axis; by default z."""


class Overhang(Section):
    """A part that is printed without supports, from a plate at the bottom of the design space."""

    direction: Heading
    """The build direction, away from the plate."""
    angle: Annotated[float, Field(strict=True, ge=15, le=80)] = 45.0
    """The furthest that a face may lean out, in degrees from the build direction."""


class Mill(Section):
    """A part that is [milled](shop.md#milling) out of its design space."""

    tool_diameter: Positive
    """The diameter of the cutter and its shank."""
    directions: Annotated[tuple[Heading, ...], Field(min_length=1, max_length=26)]
    """The sides from which it comes, such as `["z", "-z"]`. For a plate, `"z"` cuts through."""
    tool_length: Positive | None = None
    """How deep it reaches from the design space's end on that side; by default all through."""
    flat: bool = False
    """[Flat floors and upright walls](shop.md#flat-floors), in place of a ball-end's free form."""

    @property
    def cuts_through(self) -> bool:
        """Whether it comes from z, and so cuts a plate's outline."""
        return bool({"z", "-z"} & set(self.directions))


class LocalVolume(Section):
    """A limit on the mean density around every cell, which makes the part porous."""

    radius: Positive
    """The mean covers the cells whose centroids are within this distance."""
    fraction: Fraction
    """The limit."""
    where: Where | None = None
    """The cells at which it holds; by default all."""


class Design(Section):
    """The shapes that the optimizer may choose from."""

    filter_radius: Positive | None = None
    """A length that sets the smallest feature on cells. By default 3 cells, or `auto`'s choice."""
    start: Path | None = None
    """The directory of a finished run whose design is the starting point."""
    one_piece: bool = True
    """With `auto`, the part is one piece, which holds every kept solid, if the design space is."""
    min_member_size: Positive | None = None
    """The least thickness of a bar or wall."""
    local_volume: LocalVolume | None = None
    """A limit on the mean density around every cell."""
    symmetry: tuple[Plane, ...] = ()
    """Mirror planes, such as `[{ x = 75 }]`."""
    cyclic: Cyclic | None = None
    """Equal sectors around an axis."""
    extrude: Heading | None = None
    """An axis, such as `"z"`, or a vector, along which the section is constant."""
    draw: Heading | None = None
    """The direction in which the die or the cutter leaves. The part has no undercut in it."""
    parting: Vector | None = None
    """A point on the plane between two dies, which leave along `draw` and against it."""
    draft: Annotated[float, Field(strict=True, gt=0, le=30)] | None = None
    """With `draw`, the least angle in degrees by which a wall leans away from the die."""
    mill: Mill | None = None
    """The cutter and the sides from which it comes."""
    min_radius: Positive | None = None
    """The least radius of an inner corner or a hole, and half the width of the narrowest slot."""
    overhang: Overhang | None = None
    """The build direction and the largest overhang, for printing."""
    build: Heading | None = None
    """The build direction for printing with supports; by default that of `overhang`."""
    tolerance: Positive | None = None
    """The part holds with this much [taken off all faces but its joints](service.md#tolerance)."""

    @property
    def up(self) -> Heading | None:
        """The build direction, if the part is printed."""
        return self.overhang.direction if self.overhang else self.build

    @property
    def flat(self) -> bool:
        """Whether the part is milled with flat floors."""
        return bool(self.mill and self.mill.flat)

    @property
    def has_rules(self) -> bool:
        """Whether any rule on the shape is given."""
        others = ("filter_radius", "start", "one_piece", "build", "tolerance")
        return any(value for key, value in self if key not in others)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.parting is not None and self.draw is None:
            raise ValueError('parting needs a draw direction, such as draw = "z"')
        if self.draft is not None and self.draw is None:
            raise ValueError('draft needs a draw direction, such as draw = "z"')
        if self.draft is not None and self.flat:
            raise ValueError("draft contradicts mill.flat, whose walls are upright; give one")
        if self.build and self.overhang and self.build != self.overhang.direction:
            raise ValueError("build and overhang.direction differ; give one of them")
        return self
