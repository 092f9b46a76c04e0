"""The options in PETSC_OPTIONS. Those with a KSP's prefix come before those with none."""

from collections.abc import Mapping
from typing import Any

from petsc4py import PETSc

LAYOUT, ANALYSIS, PLATE = "layout_", "analysis_", "plate_"
"""The prefixes of solves with densities, with a solid, and out of a plane part's plane."""
_OF_A_KSP = ("ksp_", "pc_", "mg_", "sub_", "mat_mumps_", "mat_cholmod_")


def option(prefix: str, name: str) -> str | None:
    """The value that the user has given it."""
    options = PETSc.Options()
    return options.getString(prefix + name, "") or options.getString(name, "") or None


def has_options(prefix: str) -> bool:
    """Whether the user has given any for the KSP with that prefix."""
    return any(name.removeprefix(prefix).startswith("ksp_") for name in PETSc.Options().getAll())


def set_up(ksp: Any, defaults: Mapping[str, Any] | None = None) -> Any:
    """Finish a KSP by the user's options, or else by these, and return it. Collective."""
    options = PETSc.Options()
    plain = {name: value for name, value in options.getAll().items() if name.startswith(_OF_A_KSP)}
    # The levels of a preconditioner read their options only as they are built.
    lent = {ksp.prefix + name: value for name, value in {**(defaults or {}), **plain}.items()}
    lent = {name: value for name, value in lent.items() if not options.hasName(name)}
    for name, value in lent.items():
        options.setValue(name, value)
    try:
        ksp.setFromOptions()
        ksp.setUp()
    finally:
        for name in lent:
            options.delValue(name)
    return ksp
