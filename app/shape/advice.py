"""What to tell a user whose limits no shape has met."""

from app.fem.modes.kinds import OUT_OF_PLANE
from app.shape.evaluated import EvaluatedShape
from app.text import point


def advice(closest: EvaluatedShape, *, whole_space_holds: bool | None) -> str:
    """Where the closest part fails, what was tried, and what would help."""
    broken = [one for one in closest.limits if not one.met and one.value is not None]
    if not broken:
        return "No part passed its check with room to spare. Raise a limit slightly."
    worst = max(broken, key=lambda one: (one.name in closest.responses, one.ratio))
    place = f" at {point(worst.location)}" if worst.location else ""
    found = (
        f"The closest part has {worst.name} = {worst.value:.4g}{place}, against {worst.limit:.4g}."
    )
    if worst.name not in (*closest.responses, "volume_fraction"):
        return f"{found} Ease that rule, or refine the mesh so that the shape can follow it."
    if worst.name == "part_face_stress":
        return (
            f"{found} That is what the force and moment {worst.measure} give over its area. "
            "Spread them over a larger face."
        )
    if worst.measure == OUT_OF_PLANE:
        return (
            f"{found} It bends out of its plane, which the thickness resists far better than any "
            "outline. Raise mesh.thickness, or set mesh.held_flat = true if it is kept flat."
        )
    if whole_space_holds:
        return (
            f"{found} The whole design space would hold, so there is too little material. Raise "
            'problem.volume_fraction, or find the least that holds with minimize = "volume".'
        )
    if "part_frequency" in closest.responses and whole_space_holds is False:
        return (
            f"{found} More material need not help, since its mass lowers the frequency. Lower "
            "problem.min_frequency, raise the other limits, or hold the part in more places."
        )
    tried = "Not even the whole design space holds, with its inner corners relieved. "
    return (
        f"{found} {tried if whole_space_holds is False else ''}Give the part more room there, "
        "spread the load or the support, or raise the limit."
    )
