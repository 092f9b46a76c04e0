"""Tell whether a saved run is of the same problem, and name what differs."""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.case.model import Case
from app.meshdata.data import MeshData

# The mesh is known by its content, so that a case can move together with its files.
_FREE = (
    "name",
    "description",
    "output",
    "solver",
    "optimizer.max_iterations",
    "mesh.file",
    "mesh.faces",
    "mesh.checksum",
    "mesh.element",
    "mesh.check_memory",
    "design.start",
)
_LATER_KEYS = {"design.one_piece": True}
"""The defaults of the keys that a checkpoint of format 1 does not have."""
_OFF_UNLESS_SET = (".held_flat", ".optional", ".bonded", ".allow_yield", ".flat")
"""Keys that earlier checkpoints do not have."""
_NAMED = 5  # differences in one message


def _flat(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if key in _FREE or key.endswith(("].origin", "].file", "].label")):
        return
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value):
            yield from _flat(item, f"{key}[{index}]")
    elif value != [] and not (value is False and key.endswith(_OFF_UNLESS_SET)):
        yield key, value


def problem_keys(case: Case) -> dict[str, Any]:
    """The dotted keys that say which problem a case is, with their values."""
    keys = dict(_flat(case.model_dump(mode="json", by_alias=True, exclude_none=True), ""))
    return keys | {"mesh.thickness": case.mesh.thickness}


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return one == other


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) < 60 else text[:56] + " ..."


def differences(case: Case, given: dict[str, Any], resolved: dict[str, Any]) -> str:
    """How a case differs from a saved one, or nothing.

    A key may have the value that the saved run was given, or the one that it chose itself.
    """
    now, given = problem_keys(case), _LATER_KEYS | given
    changed = [
        f"{key} was {_shown(resolved.get(key))} and is now {_shown(now.get(key))}"
        for key in resolved | now
        if not any(_same(now.get(key), saved.get(key)) for saved in (given, resolved))
    ]
    more = [f"and {len(changed) - _NAMED} more"] if len(changed) > _NAMED else []
    return "; ".join(changed[:_NAMED] + more)


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for values in arrays:
        digest.update(np.ascontiguousarray(values).tobytes())
    return digest.hexdigest()


def whole_mesh_keys(mesh: MeshData) -> dict[str, Any]:
    """The fingerprints of a mesh and its selections that checkpoints of formats 1 and 2 hold."""
    # Rounded, since another machine's arithmetic may place a node one bit apart.
    offsets = (mesh.points - mesh.points.min(axis=0)) / np.ptp(mesh.points)
    keys = {
        "number of cells": len(mesh.cells),
        "cells": _digest(mesh.cells.astype(np.int64)),
        "size": [f"{end:.9g}" for end in (*mesh.points.min(axis=0), *mesh.points.max(axis=0))],
        "node coordinates": _digest(np.rint(offsets * 999_999_937).astype(np.int64)),
    }
    for name, group in mesh.groups.items():
        members = (np.unique(rows).astype(np.int64) for rows in (group.cells, group.nodes))
        keys[f"selection for {name}"] = _digest(*members)
    return keys
