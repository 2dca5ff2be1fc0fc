"""`derive`: the symbolic analysis, with numbers used only to tell which roots decay."""

import contextlib
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.arithmetic.balls import climb
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.modes.decaying import Evaluator, exact_inputs
from stabkit.numeric.modes.interior import von_neumann
from stabkit.problem.definition import Problem, bind, parameter_name, resolve
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values, to_text
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S, TooLarge
from stabkit.symbolic.formulas.derivation import Derivation, Deriver
from stabkit.symbolic.formulas.modified import modified_equation
from stabkit.symbolic.transform import Transform

_NUDGES = ("0", "1/97", "-1/97", "1/3", "-9/10", "2")  # relative changes of the defaults, tried from the smallest
_STAGGER = sp.Rational(1, 50)  # each parameter is nudged this much more than the last, so that equal ones part
_NO_DEFAULT = sp.Rational(5, 7)  # stands in for a missing default: a value at which nothing special is likely
_ANCHOR = 2.3 + 0.7j  # a generic point that is unstable both as s and as z

# Formulas are tested on a polar grid in S: six decades of modulus, and angles up to 0.02 from the edge.
_LOG_MODULI = np.linspace(-7, 7, 281)
_ANGLES = np.linspace(-1.55, 1.55, 156)


def derive(problem: Problem, values: Values | None = None) -> Derivation:
    """The Fourier symbol, characteristic equation, decaying modes, N and det N of a problem.

    Parameters that are not in `values` stay symbolic. Which roots decay is read at the default values, so the
    formulas hold for as long as the parameters stay in the same regime; a speed that changes sign ends it.

    Examples
    --------
    >>> import stabkit
    >>> derive(stabkit.load("heat-robin")).closed_form
    alpha - sqrt(s)
    """
    resolve(problem, values, getattr(problem, "parameters", ()))
    given = {parameter_name(problem, name) for name in values or {}}
    free = [name for name in problem.parameters if name not in given]
    deriver = Deriver(problem, Transform(bind(problem, values, free), mapped=False))
    if len(problem.unknowns) == 1:
        with contextlib.suppress(InputError):
            deriver.result.modified_equation = modified_equation(problem, values)
    if problem.boundary is None:
        return deriver.result
    try:
        sample, decaying = _regime(problem, values, deriver.transform, free)
        deriver.boundary(
            decaying, partial(_decaying, deriver.transform, sample), partial(_harmless, deriver.transform, sample)
        )
        if sample:
            shown = ", ".join(f"{name} = {to_text(value)}" for name, value in sample.items())
            deriver.result.notes.append(f"The decaying roots were identified at {shown}.")
    except TooLarge as error:
        deriver.result.notes.append(f"The rest is not written out, as {error}. check does not need it.")
    except UndecidedError as error:
        deriver.result.notes.append(str(error))
    return deriver.result


def _regime(
    problem: Problem, values: Values | None, transform: Transform, free: list[str]
) -> tuple[dict[sp.Symbol, sp.Expr], list[int]]:
    """Values at or near the defaults where the interior is stable and not degenerate, and the root counts there."""
    reason = ""
    for nudge in map(sp.Rational, _NUDGES):
        sample = {}
        for i, name in enumerate(free):
            default = _NO_DEFAULT if problem.parameters[name] is None else problem.parameters[name]
            sample[name] = default * (1 + nudge * (1 + i * _STAGGER)) or abs(nudge)  # a default of 0 moves too
        known = {sp.Symbol(name): value for name, value in sample.items()}
        with contextlib.suppress(InputError, UndecidedError):
            interior = replace(bind(problem, {**(values or {}), **sample}), boundary=None)
            inner = von_neumann.examine(Evaluator(Transform(interior)))
            reason = reason or inner.reason
            if inner.verdict is None:
                return known, Evaluator(transform, exact_inputs(transform, known), anchor=_ANCHOR).decaying
    raise UndecidedError(f"No decaying modes are given: at the default values {reason or 'the scheme is degenerate'}.")


def _harmless(transform: Transform, sample: dict[sp.Symbol, sp.Expr], poly: Poly) -> bool:
    """Whether a rational polynomial in s or z is free of zeros in the open unstable region."""
    if sample:
        poly = pl.at_numbers(poly, dict(enumerate(exact_inputs(transform, sample), pl.FIRST_ATOM)))
    parts = pl.factors([pl.cayley(poly, S) if transform.stepped else poly])
    return not poly.is_zero() and climb(
        lambda: all(side <= 0 for f in parts for _, side in sided_roots(pl.univariate(f, S)))
    )


def _decaying(
    transform: Transform, sample: dict[sp.Symbol, sp.Expr], variable: sp.Symbol, roots: list[sp.Expr]
) -> list[sp.Expr] | None:
    """The formulas that decay, if the same ones do so all over the unstable region."""
    points = np.exp(_LOG_MODULI[:, None] + 1j * _ANGLES)
    known: dict[sp.Symbol, complex | np.ndarray] = {symbol: complex(value) for symbol, value in sample.items()}
    with np.errstate(all="ignore"):
        known[variable] = (1 + points) / (1 - points) if transform.stepped else points
        found = [np.broadcast_to(scalars.evaluate(root, known), points.shape) for root in roots]
    decays = [np.abs(x) < 1 if transform.on_grid else x.real < 0 for x in found]
    if any(flags.any() != flags.all() for flags in decays):
        return None
    return [root for root, flags in zip(roots, decays, strict=True) if flags.all()]
