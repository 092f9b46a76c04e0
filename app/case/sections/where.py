"""Selections: the forms that `where` takes."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from app.case.sections.base import AXES, Direction, Number, Positive, Section, Vector

Span = Annotated[
    Annotated[Number, Tag("<value>")] | Annotated[tuple[Number, Number], Tag("<range>")],
    Discriminator(lambda value: "<range>" if isinstance(value, list | tuple) else "<value>"),
]


class Box(Section):
    """A plane, line, point or box. Each coordinate is a value or a range."""

    x: Span | None = None
    """A value or a range of x."""
    y: Span | None = None
    """A value or a range of y."""
    z: Span | None = None
    """A value or a range of z."""

    @property
    def spans(self) -> dict[int, tuple[float, float]]:
        """The lower and upper end along each axis that is given."""
        given = {index: getattr(self, name) for index, name in enumerate(AXES)}
        return {
            index: (min(span), max(span)) if isinstance(span, tuple) else (span, span)
            for index, span in given.items()
            if span is not None
        }

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.spans:
            raise ValueError("give at least one of x, y and z")
        return self


class Ball(Section):
    """A disk or ball, or with an axis, an endless cylinder."""

    center: Vector
    """The center, or a point on the axis."""
    radius: Positive
    """The radius."""
    axis: Direction | None = None
    """The direction of a cylinder."""


class Polygon(Section):
    """A polygon in x and y, through the whole depth in z."""

    polygon: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3)]
    """The corners, in order."""


class Nodes(Section):
    """Nodes by their numbers in the mesh file."""

    nodes: Annotated[tuple[int, ...], Field(min_length=1)]
    """The node numbers."""


def _form(value: Any) -> str | None:
    if isinstance(value, Section):
        value = value.model_dump()
    if isinstance(value, dict):
        if "polygon" in value:
            return "<polygon>"
        if "nodes" in value:
            return "<nodes>"
        return "<ball>" if {"center", "radius"} & value.keys() else "<box>"
    if isinstance(value, bool):
        return None
    return "<name>" if isinstance(value, str) else "<number>" if isinstance(value, int) else None


Selection = Annotated[
    Annotated[str, Tag("<name>")]
    | Annotated[int, Tag("<number>")]
    | Annotated[Box, Tag("<box>")]
    | Annotated[Ball, Tag("<ball>")]
    | Annotated[Polygon, Tag("<polygon>")]
    | Annotated[Nodes, Tag("<nodes>")],
    Discriminator(
        _form,
        custom_error_type="selection",
        custom_error_message="Input should be a group's name or number, or a table like { x = 0 }",
    ),
]

Where = Annotated[
    Annotated[Selection, Tag("<one>")]
    | Annotated[tuple[Selection, ...], Field(min_length=1), Tag("<union>")],
    Discriminator(lambda value: "<union>" if isinstance(value, list | tuple) else "<one>"),
]


def members(where: Where) -> tuple[Selection, ...]:
    """The selections whose union `where` is."""
    return where if isinstance(where, tuple) else (where,)


def describe(where: Where) -> str:
    """The selection much as it is written in a case file."""
    if isinstance(where, tuple):
        return f"[{', '.join(describe(member) for member in where)}]"
    if isinstance(where, Section):
        keys = where.model_dump(mode="json", exclude_none=True)
        return "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }"
    return f'"{where}"' if isinstance(where, str) else str(where)
