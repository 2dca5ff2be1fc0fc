"""The comparison of a proved verdict with what the contour route finds, before it is called proved."""

from stabkit.errors import UndecidedError
from stabkit.numeric.modes.verdict import analyse
from stabkit.problem.definition import BoundScheme

_RESOLVED_BITS = 300  # with larger coefficients, the contour route may take a zero near the edge for one on it


class Disagreement(UndecidedError):
    """Two routes that must agree do not."""

    def __init__(self, what: str) -> None:
        super().__init__(f"This is a bug in stabkit: {what}. Please report it, with the problem file.")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return UndecidedError, (str(self),)


def confirm(scheme: BoundScheme, verdict: str, count: int | None, where: str = "") -> None:
    """Raise `Disagreement` if the contour route gives another verdict or count. It may be undecided."""
    try:
        other = analyse(scheme, "contour")
    except UndecidedError:
        return
    if other.findings.marginal and other.evaluator.height > _RESOLVED_BITS:
        return
    if (other.verdict, other.count) != (verdict, count or 0):
        raise Disagreement(
            f"the exact route gives {verdict} with {count or 0} growing modes, and the contour route "
            f"{other.verdict} with {other.count}{where}"
        )
