"""`design.local_volume`. On cells it is a limit, which is in `app.layout.limits.local_volume`."""

from app.case.sections.design import Design
from app.design.rules.rule import DesignRule


class Porosity(DesignRule):
    """No ball may be filled by more than a share."""

    def __init__(self, design: Design, dim: int) -> None:
        self.local_volume = design.local_volume
