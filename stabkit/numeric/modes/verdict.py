"""The steps from a scheme to its verdict: the interior, the number of boundary equations, infinity, the zeros."""

import contextlib
import math
from dataclasses import dataclass, field

from stabkit.errors import InputError, UndecidedError, suggest
from stabkit.numeric.modes import elimination, orders
from stabkit.numeric.modes.contour import route as contour_route
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.findings import Findings
from stabkit.numeric.modes.interior import fourier, von_neumann
from stabkit.numeric.modes.results import Verdict
from stabkit.problem.definition import BoundScheme
from stabkit.symbolic.algebra.polynomials import TooLarge
from stabkit.symbolic.boundary.eliminant import Eliminator
from stabkit.symbolic.transform import Transform

ROUTES = ("auto", "elimination", "contour")
_GUARD_DIGITS = 20  # that a transcendental constant keeps, beyond those asked of a mode


@dataclass
class Analysis:
    """A verdict with what it rests on."""

    evaluator: Evaluator
    verdict: Verdict
    reason: str
    interior: von_neumann.InteriorVerdict
    findings: Findings = field(default_factory=Findings)
    route: str | None = None
    eliminator: Eliminator | None = None
    vanishes_identically: bool = False

    @property
    def count(self) -> int:
        """The growing boundary modes, with multiplicity."""
        return sum(times for _, times in self.findings.growing)

    @property
    def growth(self) -> float | None:
        """The largest Re s or |z| among the modes that grow; None if none does."""
        if self.verdict == "interior-unstable":
            return fourier.largest_growth(self.evaluator, self.interior.frequencies)
        stepped = self.evaluator.transform.stepped
        return max(
            (float(abs((1 + x) / (1 - x)) if stepped else x.real) for x, _ in self.findings.growing), default=None
        )


def require_route(route: str) -> None:
    """Refuse the name of a route that does not exist."""
    if route not in ROUTES:
        raise InputError(f"There is no route {route!r}. {suggest(str(route), ROUTES)}")


def analyse(scheme: BoundScheme, route: str = "auto", bits: int = 64, thorough: bool = False) -> Analysis:
    """Raises `UndecidedError` if there is no verdict. With `thorough`, elimination is preferred even if slow."""
    try:
        return _analysed(scheme, route, bits, thorough)
    except TooLarge as error:
        raise UndecidedError(f"The exact algebra fails, as {error}. Give some of them as decimals.") from None


def _analysed(scheme: BoundScheme, route: str, bits: int, thorough: bool) -> Analysis:
    """As `analyse`, but square roots that depend on each other raise `TooLarge`."""
    evaluator = Evaluator(Transform(scheme, digits=math.ceil(bits * math.log10(2)) + _GUARD_DIGITS))
    inner = von_neumann.examine(evaluator)
    if settled := without_determinant(evaluator, inner):
        return Analysis(evaluator, *settled, inner)
    if orders.vanishes_identically(evaluator):
        reason = "the determinant is identically zero: the boundary equations do not fix the solution"
        return Analysis(evaluator, "ill-posed", reason, inner, vanishes_identically=True)
    findings, eliminator = _zeros(evaluator, route, bits, thorough)
    verdict, reason = _verdict(evaluator, findings)
    if inner.verdict and verdict in ("stable", "marginal"):  # resonant growth, and nothing worse
        verdict, reason = inner.verdict, inner.reason
    taken = "contour" if eliminator is None else "elimination"
    return Analysis(evaluator, verdict, reason, inner, findings, taken, eliminator)


def _zeros(evaluator: Evaluator, route: str, bits: int, thorough: bool) -> tuple[Findings, Eliminator | None]:
    """What the chosen route finds, and the eliminator if elimination was used."""
    if route != "contour":
        try:
            is_asked_for = thorough or route == "elimination"
            eliminator = elimination.eliminator(evaluator, elimination.THOROUGH if is_asked_for else elimination.QUICK)
            if not is_asked_for and not elimination.is_quick(eliminator.candidates):
                with contextlib.suppress(UndecidedError):  # a slow verdict is better than none
                    return contour_route.find(evaluator, bits), None
            return elimination.find(evaluator, eliminator.candidates, bits), eliminator
        except TooLarge as error:
            if route == "elimination":
                raise UndecidedError(f"Elimination does not apply: {error}. Use the contour route.") from None
    return contour_route.find(evaluator, bits), None


def without_determinant(evaluator: Evaluator, inner: von_neumann.InteriorVerdict) -> tuple[Verdict, str] | None:
    """The verdict, if the interior equations and the number of boundary equations already settle it."""
    transform = evaluator.transform
    if inner.verdict and not (inner.resonant and transform.scheme.boundary is not None):
        return inner.verdict, inner.reason
    if transform.scheme.boundary is None:
        return "stable", "the von Neumann condition holds, and there is no boundary"
    needed, given = evaluator.rank + len(transform.extras), len(transform.boundary)
    if needed != given:
        extras = f" ({len(transform.extras)} for values that only they name)" if transform.extras else ""
        return "ill-posed", f"the number of boundary equations is {given}, and the interior needs {needed}{extras}"
    return None


def _verdict(evaluator: Evaluator, findings: Findings) -> tuple[Verdict, str]:
    """The verdict that the zeros give, with its reason."""
    if findings.at_infinity:
        cause = {
            "continuous": "the uniform Kreiss condition fails at high frequency",
            "semi-discrete": "the boundary equations do not determine the boundary values or their rates",
            "fully-discrete": "the step is singular at the boundary",
        }
        return "ill-posed", f"the determinant has a zero at infinity: {cause[evaluator.transform.kind]}"
    if count := sum(times for _, times in findings.growing):
        return "unstable", "1 growing boundary mode" if count == 1 else f"{count} growing boundary modes"
    if findings.marginal:
        return "marginal", "no growing mode, but the determinant vanishes on the edge of the unstable region"
    return "stable", "the determinant has no zero in the closed unstable region"
