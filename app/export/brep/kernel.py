"""The calls to OpenCASCADE, which works in a process of its own."""

from typing import Any

from app.errors import PartError
from app.runtime.child import Child, ChildError

MODULE = "app.export.brep.occ.workbench"
SECONDS = 300.0
"""The time for one operation: some fifty times what the slowest needs on a large part."""


class Kernel(Child):
    """Calls the methods of a `Workbench` whose unit is so many `millimeters`."""

    def __init__(self, millimeters: float) -> None:
        super().__init__(MODULE)
        self._millimeters = millimeters

    def ask(self, method: str, purpose: str, *arguments: Any) -> Any:
        """The method's result. `purpose` completes "OpenCASCADE could not ...".

        Raises:
            PartError: If it fails, crashes or takes too long.
        """
        try:
            return self.call("answer", self._millimeters, method, *arguments, seconds=SECONDS)
        except ChildError as error:
            raise PartError(f"OpenCASCADE could not {purpose}: {error}.") from None
