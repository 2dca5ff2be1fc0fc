"""The uniform and the stiff Kreiss conditions of a continuous problem."""

from dataclasses import dataclass, replace

import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.modes.check import check
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.interior import von_neumann
from stabkit.numeric.modes.results import Check
from stabkit.numeric.modes.verdict import analyse
from stabkit.numeric.proofs.thresholds import thresholds
from stabkit.problem.damping import shifted_row
from stabkit.problem.definition import BoundScheme, Problem, bind, parameter_name, resolve
from stabkit.problem.values import Values
from stabkit.symbolic.transform import Transform


@dataclass(frozen=True)
class Kreiss:
    """`ukc`: the problem is well-posed for this relaxation time. `skc`: it is so uniformly as that time varies;
    None if this could not be settled. `check` is the verdict that they rest on."""

    ukc: bool
    skc: bool | None
    reason: str
    check: Check

    def __repr__(self) -> str:
        words = {True: "holds", False: "fails", None: "undecided"}
        return f"UKC {words[self.ukc]}\nSKC {words[self.skc]}: {self.reason}\n\n{self.check}"


def kreiss(problem: Problem, values: Values | None = None, *, relaxation: str | None = None) -> Kreiss:
    """Decide the uniform Kreiss condition (UKC) and the stiff Kreiss condition (SKC).

    The UKC concerns high frequencies: no derivative is lost, the number of boundary conditions is right and the
    determinant has no zero at infinity, so that growth is at most exponential. The SKC asks for no zero in the whole
    closed half-plane, whatever the relaxation time. `relaxation` names that parameter; without it, the problem is
    taken to be written in units of the relaxation time.

    Examples
    --------
    >>> import stabkit
    >>> found = kreiss(stabkit.load("jin-xin"), {"ratio": -1})
    >>> found.ukc, found.skc
    (True, False)
    """
    resolve(problem, values)
    if problem.kind != "continuous" or problem.boundary is None:
        raise InputError("The Kreiss conditions concern a continuous half-line problem. For a scheme, use check.")
    name = None if relaxation is None else parameter_name(problem, relaxation)
    found = check(problem, values)
    if found.verdict == "undecided":
        raise UndecidedError(found.reason)
    ukc = found.verdict in ("stable", "marginal") or _well_posed_once_damped(problem, values)
    if found.verdict != "stable":
        return Kreiss(ukc, False, f"the verdict is {found.verdict}", found)
    if name is None or _only_sets_the_units(problem, values, name):
        return Kreiss(ukc, True, "no zero in the closed half-plane, and the relaxation time only sets the units", found)
    others = {key: value for key, value in resolve(problem, values).items() if key != name}
    for interval, verdict in thresholds(problem, name, "(0:inf)", others).pieces:
        if verdict not in ("stable", "undefined", "undecided"):
            return Kreiss(ukc, False, f"the verdict is {verdict} for {name} in {interval}", found)
    reason = f"no failure was found for {name} > 0, but {name} does not scale out, and uniformity in its limits is open"
    return Kreiss(ukc, None, reason, found)


def _only_sets_the_units(problem: Problem, values: Values | None, name: str) -> bool:
    """Whether each equation is homogeneous in d_t, d_x and 1/`name`."""
    scheme, eps = bind(problem, values, [name]), sp.Symbol(name)
    for row in (*scheme.interior, *(scheme.boundary or ())):
        orders = {sp.simplify(t.time + t.space - eps * c.diff(eps) / c) for t, c in row.items() if c != 0}
        if len(orders) > 1:
            return False
    return True


def _well_posed_once_damped(problem: Problem, values: Values | None) -> bool:
    """Whether the problem passes once s is shifted past all growth at a bounded rate.

    A shift leaves the behaviour at high frequency as it is. The second is far beyond any rate that coefficients of
    this size can produce.
    """
    scheme = bind(problem, values)
    transform = Transform(scheme)
    bits = 8 + 2 * Evaluator(transform).height
    for shift in (2**bits, 2 ** (bits * transform.time_roots**2)):
        evaluator = Evaluator(Transform(_shifted(scheme, sp.Integer(shift))))
        if not von_neumann.examine(evaluator).frequencies:
            return analyse(evaluator.transform.scheme).verdict in ("stable", "marginal", "unstable")
    return False


def _shifted(scheme: BoundScheme, shift: sp.Integer) -> BoundScheme:
    """The equations of exp(-shift t) times the unknowns."""
    interior, boundary = (
        tuple(shifted_row(row, shift) for row in rows) for rows in (scheme.interior, scheme.boundary or ())
    )
    return replace(scheme, interior=interior, boundary=boundary)
