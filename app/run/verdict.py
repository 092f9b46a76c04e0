"""The limits of a run whose part has been checked, as `run` and `verify` both give them."""

from dataclasses import replace

from app.fem.limit_entry import LimitEntry

_OF_PARTS_ALONE = (
    "stress",
    "face_stress",
    "pieces",
    "open_bores",
    "missing_bores",
    "blocked_joints",
    "obstacle_depth",
    "min_radius",
    "mill",
    "flat",
    "draft",
)


def with_plain_names(entries: list[LimitEntry]) -> list[LimitEntry]:
    """The part's entries. One that cells can have too also stands under its name for those."""
    twins = [
        replace(one, name=name)
        for one in entries
        if (name := one.name.removeprefix("part_")) != one.name and name not in _OF_PARTS_ALONE
    ]
    return entries + twins
