"""An optimization deck's least buckling factor and least frequency."""

from math import sqrt, tau

from app.deck.nastran.cards import Card
from app.deck.nastran.control import Control

RESPONSES = ("LAMA", "FREQ", "EIGN")


def mode_limits(
    bounds: list[tuple[Card, float]], control: Control, notes: list[str]
) -> dict[str, float]:
    """The keys of `[problem]`, from each response with its lower bound."""
    limits: dict[str, float] = {}
    for response, bound in sorted(bounds, key=lambda one: one[0].whole(5, 1)):
        kind = response.text(2)
        key = "buckling_factor" if kind == "LAMA" else "min_frequency"
        least = sqrt(bound) / tau if kind == "EIGN" else bound
        if response.whole(5, 1) <= 1:
            limits[key] = max(least, limits.get(key, 0.0))
        elif least > limits.get(key, 0.0):
            raise response.unsupported(
                f" {kind} of a higher mode, with a bound above the first's", "Limit mode 1"
            )
        _refuse_other_supports(response, control)
    if "buckling_factor" in limits and len(control.static) > 1:
        notes.append("The limit on buckling holds in every static subcase, which may be stricter.")
    return limits


def _refuse_other_supports(response: Card, control: Control) -> None:
    """Modes are those under the static subcases' supports."""
    supports = [
        (one.is_static, tuple(one.sets.get(key, (0,))[0] for key in ("SPC", "MPC")))
        for one in control.subcases
    ]
    if any((True, sets) not in supports for _, sets in supports):
        raise response.unsupported(
            f" {response.text(2)} under supports that no static subcase has",
            "Give a static subcase the same SPC and MPC",
        )
