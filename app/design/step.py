"""A step on the way from design variables to densities: a value, and its derivative beside it."""

from collections.abc import Callable, Sequence

from app.arrays import Floats

type Pullback = Callable[[Floats], Floats]
"""Turns a gradient by a step's result into the gradient by its input."""

type Step = Callable[[Floats], tuple[Floats, Pullback]]


def through(steps: Sequence[Step], values: Floats) -> tuple[Floats, Pullback]:
    """Take the steps in turn."""
    pullbacks = []
    for step in steps:
        values, pullback = step(values)
        pullbacks.append(pullback)

    def pull_back(gradient: Floats) -> Floats:
        for pullback in reversed(pullbacks):
            gradient = pullback(gradient)
        return gradient

    return values, pull_back
