"""Where the limits add up their derivatives."""

from dataclasses import dataclass, field

import numpy as np

from app.arrays import Floats
from app.fem.elasticity import Response


@dataclass
class Seeds:
    """Derivatives by the arrays of a `Response` and by `Layout.spent`, summed over the limits."""

    response: Response
    arrays: dict[str, Floats] = field(default_factory=dict)

    def of(self, name: str) -> Floats:
        """The derivative by `density`, `spent`, `stress` or `displacement`, to add to in place."""
        if name not in self.arrays:
            self.arrays[name] = np.zeros_like(
                getattr(self.response, name.replace("spent", "density"))
            )
        return self.arrays[name]
