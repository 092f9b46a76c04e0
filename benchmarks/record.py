"""What a timed run reports. It needs only the standard library, since peers import it too."""

import json
from dataclasses import asdict, dataclass, field

_MARK = "benchmark record: "


@dataclass(frozen=True)
class Record:
    """One run. Times are wall-clock seconds, and leave out start-up and file output."""

    cells: int
    ranks: int
    seconds: list[float]
    """For each iteration."""
    compliance: float
    megabytes: float
    """The sum of the ranks' peak resident memory."""
    krylov: float = 0.0
    """Krylov iterations per design iteration."""
    setup: float | None = None
    phases: dict[str, float] = field(default_factory=dict)
    """Seconds per iteration."""
    met: bool = False
    """Whether the last design passes `is_finished`."""

    def mean(self, first: int | None = None) -> float:
        """The time per iteration, over all or the first few."""
        return sum(self.seconds[:first]) / len(self.seconds[:first])

    def emit(self) -> None:
        """Print the line that `parse` finds."""
        print(_MARK + json.dumps(asdict(self)), flush=True)


def parse(output: str) -> Record:
    """The record in a run's output."""
    return Record(**json.loads(output.rpartition(_MARK)[2].splitlines()[0]))


def is_finished(*, stress_ratio: float, volume_ratio: float, grayness: float) -> bool:
    """The finish line for every program: limits met within 0.1%, and nearly black and white."""
    return max(stress_ratio, volume_ratio) <= 1.001 and grayness <= 0.05
