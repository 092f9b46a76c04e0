"""A Gmsh model of our own, which leaves any session of the user's as it was."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from app.errors import PartError


@contextmanager
def gmsh_model(purpose: str, options: Mapping[str, float]) -> Iterator[Any]:
    """Give the `gmsh` module with an empty model.

    Raises:
        PartError: If Gmsh fails. `purpose` completes "Gmsh could not ...".
    """
    import gmsh

    ours = not gmsh.isInitialized()
    if ours:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    options = {"General.Terminal": 0, "General.NumThreads": 1, **options}
    earlier = {name: gmsh.option.getNumber(name) for name in options}
    current = gmsh.model.getCurrent()
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.add("stresstopo part")
    try:
        yield gmsh
    except Exception as error:
        if type(error) is not Exception:  # Gmsh raises the base class.
            raise
        raise PartError(f"Gmsh could not {purpose}: {error}") from None
    finally:
        if ours:
            gmsh.finalize()
        else:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in earlier.items():
                gmsh.option.setNumber(name, value)
