"""Where the limits add up their derivatives."""

from dataclasses import dataclass, field

import numpy as np

from app.arrays import Floats
from app.fem.adjoint.elasticity import Response


@dataclass
class Seeds:
    """Derivatives by the arrays of a `Response` and a `Layout`, summed over the limits."""

    response: Response
    arrays: dict[str, Floats] = field(default_factory=dict)

    def of(self, name: str) -> Floats:
        """The derivative by `density`, `density_for_volume`, `stress`, `displacement`."""
        if name not in self.arrays:
            self.arrays[name] = np.zeros_like(
                getattr(self.response, name.removesuffix("_for_volume"))
            )
        return self.arrays[name]
