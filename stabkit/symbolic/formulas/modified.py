"""The modified equation of a scalar scheme: the expansion of its symbol at low frequency.

The mode ``exp(sigma t + p x)`` solves the interior equation where its symbol ``Q(sigma, p)`` vanishes. The
principal branch ``sigma(p) = a_0 + a_1 p + ...`` follows from the Taylor coefficients of Q, which are moments
of the stencil, so implicit, compact and multi-level schemes need no special treatment.
"""

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any

import mpmath
import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, UndecidedError
from stabkit.problem.arguments import whole_number
from stabkit.problem.definition import Problem, bind, parameter_name, resolve
from stabkit.problem.equation import Kind, Row
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values, exact, read_expression, to_text
from stabkit.symbolic.algebra.tidying import DIGITS, expanded, factored, is_larger, reciprocal, tidy, vanishes
from stabkit.symbolic.formulas.derivation import latex
from stabkit.threadsafe import mpmath_precision

_STEP_NAMES = {"dx": ("dx", "Δx", "h"), "dt": ("dt", "Δt")}
_PRINTED_NODES = 30


@dataclass(frozen=True, repr=False)
class ModifiedEquation:
    """``u_t + drift u_x = -mass_loss u + viscosity u_xx + dispersion u_xxx + ...``

    Attributes
    ----------
    unknown : the name of the field.
    coefficients : entry k multiplies the k-th derivative in x, on the right of ``u_t = ...``.
    dx, dt : the mesh size and time step that set the units; None where that variable is continuous.
    branch : how the principal branch was chosen, if that depends on a symbolic parameter; else empty.
    """

    unknown: str
    coefficients: tuple[sp.Expr, ...]
    dx: sp.Expr | None
    dt: sp.Expr | None
    branch: str = ""

    @property
    def mass_loss(self) -> sp.Expr:
        """The mass decays like ``exp(-mass_loss t)``."""
        return -self.coefficients[0]

    @property
    def drift(self) -> sp.Expr:
        """The velocity of the centre of mass, positive to the right."""
        return -self.coefficients[1]

    @property
    def viscosity(self) -> sp.Expr:
        """The coefficient of ``u_xx``: half the rate at which the variance grows."""
        return self.coefficients[2]

    @property
    def dispersion(self) -> sp.Expr:
        """The coefficient of ``u_xxx`` on the right side."""
        return self.coefficients[3]

    def latex(self) -> str:
        """The equation in LaTeX, without delimiters."""
        name, right = latex(sp.Symbol(self.unknown)), ""
        for k, exact_value in enumerate(self.coefficients):
            if exact_value != 0:
                value = _readable(exact_value)
                negative = value.could_extract_minus_sign()
                size = -value if negative else value
                factor = "" if size == 1 else rf"\left({latex(size)}\right)" if size.is_Add else latex(size)
                derivative = ("", r"\partial_x ")[k] if k < 2 else rf"\partial_x^{{{k}}} "
                sign = (" - " if negative else " + ") if right else "-" * negative
                right += sign + (rf"{factor} \, " if factor else "") + derivative + name
        return rf"\partial_t {name} = {right or 0} + \dots"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __repr__(self) -> str:
        u = self.unknown
        rows = {"mass loss": self.mass_loss, "drift": self.drift, "viscosity": self.viscosity}
        rows["dispersion"] = self.dispersion
        rows |= {f"{u}_{'x' * k}": value for k, value in enumerate(self.coefficients) if k > 3}
        lines = [f"{u}_t + drift {u}_x = -(mass loss) {u} + viscosity {u}_xx + dispersion {u}_xxx + ..."]
        lines += [f"  {label:<10} {to_text(_readable(value))}" for label, value in rows.items()]
        steps = [f"{label} {to_text(v)}" for label, v in (("mesh size", self.dx), ("time step", self.dt)) if v]
        lines += [f"  with {' and '.join(steps)}"] if steps else []
        return "\n".join(lines + [f"  on {self.branch}"] * bool(self.branch))


def modified_equation(
    problem: Problem, values: Values | None = None, *, dx: Any = None, dt: Any = None, order: int = 3
) -> ModifiedEquation:
    """The equation that long waves obey under the interior scheme of a scalar problem.

    Parameters
    ----------
    problem : a problem of any kind with one unknown. Its boundary plays no part.
    values : values of some parameters. All others stay symbolic, whether or not they have a default; pass
        ``problem.parameters`` to use the defaults.
    dx, dt : the mesh size and time step, as numbers or as text such as ``"lambda*h/a"``. By default they are
        the parameters named ``dx``, ``Δx`` or ``h`` and ``dt`` or ``Δt``, and 1 if there is none.
    order : the highest derivative, from 3 to 8.

    Notes
    -----
    Of several branches, the principal one is that whose growth rate at wave number 0 is nearest to 0. The
    coefficients are exact, unless that rate needs an irreducible cubic or worse: then they have 30 digits.

    Examples
    --------
    >>> upwind = Problem(["u"], ["(u[n+1,j] - u[n,j])/dt + a*(u[n,j] - u[n,j-1])/dx = 0"])
    >>> result = modified_equation(upwind, {"a": 1})
    >>> result.drift, result.viscosity
    (1, -dt/2 + dx/2)
    """
    if not isinstance(problem, Problem) or not isinstance(values, Mapping | None):
        resolve(problem, values)
    if len(problem.unknowns) != 1:
        raise InputError(
            f"{problem.name} has {len(problem.unknowns)} unknowns, and a modified equation is that of a scalar "
            "scheme. Eliminate the others first."
        )
    whole_number(order, "order", 3)
    limits.require(order, limits.EXPANSION_ORDER, "The order of the expansion", "Lower it.")
    given = {parameter_name(problem, name) for name in values or {}}
    free = [name for name in problem.parameters if name not in given]
    known = {sp.Symbol(name): value for name, value in resolve(problem, values, free).items()}
    kind, row = problem.kind, bind(problem, values, free).interior[0]
    mesh = _step(problem, known, "dx", dx, kind != "continuous")
    step = _step(problem, known, "dt", dt, kind == "fully-discrete")

    moments = _moments(row, kind, order)
    root, branch = _principal_root(moments[0], kind, _probe(problem, free, step))
    rates = _branch_series(moments, root, kind)
    scaled = (tidy(rate * (mesh or 1) ** k / (step or 1)) for k, rate in enumerate(rates))
    return ModifiedEquation(problem.unknowns[0], tuple(scaled), mesh, step, branch)


def _step(problem: Problem, known: Mapping[sp.Symbol, sp.Expr], name: str, given: Any, needed: bool) -> sp.Expr | None:
    if not needed:
        if given is not None:
            raise InputError(f"{problem.name} is {problem.kind}, so it has no step {name}. Leave {name} out.")
        return None
    if given is None:
        step = next((sp.Symbol(x) for x in _STEP_NAMES[name] if x in problem.parameters), sp.S.One)
    elif isinstance(given, str | sp.Expr):
        step = read_expression(given if isinstance(given, str) else to_text(given), name)
    else:
        step = exact(given, f"the step {name}")
    step = scalars.substitute(step, known)
    if step.is_number and not step.is_positive:
        raise InputError(f"The step {name} is {to_text(step)}. Give a positive one.")
    return step


def _moments(row: Row, kind: Kind, order: int) -> list[list[sp.Expr]]:
    """Entry [b][t] multiplies ``p^b w^t`` in the symbol, where w is sigma or, on time levels, ``exp(sigma)``.

    A power of p that divides the whole symbol, as when the equation was differenced in x, is divided out.
    """
    first = min(term.time for term in row) if kind == "fully-discrete" else 0
    centre = min(row, key=lambda term: abs(term.space)).space
    coefficients = {term: expanded(value) for term, value in row.items()}

    def moment(b: int) -> list[sp.Expr]:
        parts: list[list[sp.Expr]] = [[] for _ in range(max(term.time for term in row) - first + 1)]
        for term, value in coefficients.items():
            weight = int(term.space == b) if kind == "continuous" else (term.space - centre) ** b / sp.factorial(b)
            parts[term.time - first].append(weight * value)
        return [sp.S.Zero if vanishes(total := sp.Add(*part)) else total for part in parts]

    for lowest in range(max(len(row), limits.DERIVATIVE_ORDER + 1)):
        if any(value != 0 for value in moment(lowest)):
            return [moment(lowest + b) for b in range(order + 1)]
    raise InputError("Every coefficient of the interior equation vanishes at these values. Use other values.")


def _probe(problem: Problem, free: Sequence[str], step: sp.Expr | None) -> dict[sp.Symbol, sp.Expr]:
    """Values that tell branches apart: the default, else a small positive number, smallest for the time step."""
    probe = {}
    for position, name in enumerate(free):
        symbol, default = sp.Symbol(name), problem.parameters[name]
        small = sp.Rational(1, 10**9 if symbol == step else 100 + position)
        probe[symbol] = small if default is None else default
    return probe


def _principal_root(
    coefficients: Sequence[sp.Expr], kind: Kind, probe: Mapping[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, str]:
    """The principal root w of the symbol at wave number 0, and a note on any assumption that selected it."""
    on_levels = kind == "fully-discrete"
    powers = [t for t, value in enumerate(coefficients) if value != 0]
    if on_levels and vanishes(sp.Add(*coefficients)):
        return sp.S.One, ""
    if not on_levels and powers[0] > 0:
        return sp.S.Zero, ""
    kept = coefficients[powers[0] : powers[-1] + 1]
    if len(kept) == 1:
        raise InputError(
            "There is no modified equation: at wave number 0 the equation forces the solution to vanish, so "
            "long waves have no finite growth rate. Check the equation and the values."
        )
    root, note = (tidy(-kept[0] / kept[1]), "") if len(kept) == 2 else _nearest_root(kept, on_levels, probe)
    if on_levels and root.is_negative:
        raise InputError(
            f"There is no modified equation: each step multiplies a constant state by {float(root):.6g}, so it "
            "alternates in sign. Check the equation, or take a smaller time step."
        )
    return root, note


def _nearest_root(
    coefficients: Sequence[sp.Expr], on_levels: bool, probe: Mapping[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, str]:
    w = sp.Dummy("w")
    polynomial = sp.Add(*(value * w**t for t, value in enumerate(coefficients)))
    used = {symbol: value for symbol, value in probe.items() if polynomial.has(symbol)}
    names = ", ".join(map(str, used))
    factors = [(list(coefficients)[::-1], 1)]
    if (product := factored(polynomial)) is not None:
        pieces = (piece.as_base_exp() for piece in sp.Mul.make_args(product) if piece.has(w))
        factors = [(_coefficients_in(w, base, len(coefficients)), int(times)) for base, times in pieces]
    candidates: list[tuple[float, sp.Expr | None]] = []
    for terms, multiplicity in factors:
        for root in _roots(terms, used) * multiplicity:
            value = complex(root.xreplace(used).evalf(DIGITS))
            if value != 0 or not on_levels:
                usable = len(terms) <= 3 or all(term.is_number for term in terms)
                candidates.append((abs(cmath.log(value) if on_levels else value), root if usable else None))
    candidates.sort(key=lambda candidate: candidate[0])
    sizes = [size for size, _ in candidates] + [float("inf")]
    if len(sizes) > 1 and not any(map(cmath.isnan, sizes)) and sizes[0] < (1 - 1e-12) * sizes[1]:
        if candidates[0][1] is not None:
            at = ", ".join(f"{symbol} = {to_text(value)}" for symbol, value in used.items())
            return tidy(candidates[0][1]), f"the branch that is principal at {at}" if used else ""
    elif not used:
        raise _no_single_branch()
    raise InputError(f"The principal branch cannot be singled out in closed form. Give values to {names}.")


def _coefficients_in(w: sp.Symbol, polynomial: sp.Expr, size: int) -> list[sp.Expr]:
    """The coefficients of an expanded polynomial, leading term first."""
    return list(dropwhile(lambda value: value == 0, (polynomial.coeff(w, t) for t in reversed(range(size)))))


def _roots(terms: Sequence[sp.Expr], probe: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """Roots of a polynomial, leading term first: exact up to degree 2, and beyond it numerical at `probe`."""
    if len(terms) <= 2:
        return [-value / terms[0] for value in terms[1:]]
    if len(terms) == 3:
        a, b, c = terms
        return [(-b / 2 + sign * sp.sqrt(tidy(b**2 / 4 - a * c))) / a for sign in (1, -1)]
    with mpmath_precision(DIGITS):
        try:
            numeric = [scalars.evaluate(term.xreplace(probe), {}, mpmath) for term in terms]
            roots = mpmath.polyroots(numeric, maxsteps=500, extraprec=400)
        except (mpmath.libmp.NoConvergence, ZeroDivisionError):
            raise UndecidedError("The branches at wave number 0 could not be separated. Try other values.") from None
        return [sp.Float(root.real, DIGITS) + sp.I * sp.Float(root.imag, DIGITS) for root in roots]


def _no_single_branch() -> InputError:
    return InputError(
        "There is no single modified equation: two branches are equally slow at wave number 0, as for the two "
        "directions of a wave equation. Analyse each first-order factor on its own."
    )


def _branch_series(moments: list[list[sp.Expr]], root: sp.Expr, kind: Kind) -> list[sp.Expr]:
    """Taylor coefficients in p of the growth rate, in grid units, solved for one order at a time."""
    order, on_levels = len(moments) - 1, kind == "fully-discrete"

    def taylor(a: int, b: int) -> sp.Expr:
        """The coefficient of ``(sigma - sigma_0)^a p^b`` in the symbol."""
        weights = [
            root**t * t**a / sp.factorial(a) if on_levels else sp.binomial(t, a) * root ** max(t - a, 0)
            for t in range(len(moments[b]))
        ]
        return tidy(sp.Add(*(weight * value for weight, value in zip(weights, moments[b], strict=True))))

    table = {(a, b): taylor(a, b) for a in range(order + 1) for b in range(order + 1 - a) if a or b}
    if vanishes(table[1, 0]):
        raise _no_single_branch()
    rates, inverse = [sp.log(root) if on_levels else root], reciprocal(table[1, 0])
    powers = {(0, 0): sp.S.One}  # [a, k] is the coefficient of p^k in (sigma - sigma_0)^a
    for k in range(1, order + 1):
        for a in range(2, k + 1):
            powers[a, k] = sp.Add(*(rates[i] * powers[a - 1, k - i] for i in range(1, k - a + 2)))
        residual = sp.Add(*(value * powers.get((a, k - b), 0) for (a, b), value in table.items()))
        rates.append(tidy(-residual * inverse))
        powers[1, k] = rates[k]
    return rates


def _readable(expr: sp.Expr) -> sp.Expr:
    """A long exact number as a decimal."""
    return expr.evalf(12) if expr.is_number and (is_larger(expr, _PRINTED_NODES) or expr.has(sp.Float)) else expr
