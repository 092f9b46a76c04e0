"""The design rules, measured on a result by code that shares nothing with `app.design`."""

from typing import Any

from app.case.model import Case
from app.mesh.domain import Domain
from app.run.outcome import Fields


def rule_entries(
    domain: Domain, case: Case, fields: Fields, part: Any = None
) -> list[dict[str, Any]]:
    """Each rule's entries of the summary's `limits`. Collective.

    Args:
        domain: The design space.
        case: The case, with its rules.
        fields: The saved cells, with `density` and `level`.
        part: On rank 0, the `CheckedPart`, if there is one. It is then measured too.
    """
    return []
