"""Initial data, boundary data and the sizes of a run, read from expressions, callables and numbers."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from stabkit.errors import InputError, suggest
from stabkit.problem.arguments import checked_float, whole_number
from stabkit.problem.exact import scalars
from stabkit.problem.notation.tokens import normal_name
from stabkit.problem.values import exact, read_expression
from stabkit.timedomain.stepping import OVERFLOW, Forcing

Function = Callable[..., np.ndarray]
Parameters = Mapping[str, sp.Expr]


def _expression(text: str, label: str, parameters: Parameters, variables: Sequence[str] = ()) -> sp.Expr:
    known = {name: value for name, value in parameters.items() if name not in variables and value is not None}
    expr = read_expression(text, label, [*variables, *known])
    return scalars.substitute(expr, {sp.Symbol(name): value for name, value in known.items()})


def positive(value: Any, label: str, parameters: Parameters) -> float:
    """A positive number, given as such or as an expression in the parameters."""
    number = _expression(value, label, parameters) if isinstance(value, str) else exact(value, label)
    return checked_float(number, value, label, "positive", strict=True)


def spacing(value: Any, name: str, parameters: Parameters, default: float) -> float:
    """`dx` or `dt`: the given value, or else the parameter of that name, or else `default`."""
    if value is not None:
        return positive(value, name, parameters)
    own = parameters.get(name)
    return positive(own, name, parameters) if own is not None and own.is_positive else default


def _accepted(function: Callable[..., Any], most: int) -> int:
    """How many of the variables a callable takes."""
    if isinstance(function, np.ufunc):
        return 1
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 1
    needed = sum(p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in listed)
    return min(most, max(1, needed))


def function(given: Any, label: str, variables: Sequence[str], parameters: Parameters) -> Function:
    """A number, expression or callable as a checked function of the variables, of which the first is an array."""
    if callable(given) and not isinstance(given, sp.Expr):
        count = _accepted(given, len(variables))

        def raw(*arguments: Any) -> Any:
            try:
                return given(*arguments[:count])
            except (TypeError, ValueError):  # written for one number at a time
                return [given(float(point), *arguments[1:count]) for point in arguments[0]]
    else:
        expr = _expression(given, label, parameters, variables) if isinstance(given, str) else exact(given, label)

        def raw(*arguments: Any) -> Any:
            return scalars.evaluate(expr, dict(zip(map(sp.Symbol, variables), arguments, strict=True)))

    def checked(*arguments: Any) -> np.ndarray:
        points = arguments[0]
        try:
            with np.errstate(all="ignore"):  # judged by the result, below
                values = np.broadcast_to(np.asarray(raw(*arguments), complex), points.shape)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"Cannot evaluate {label}: {error}. It must give one number for each point.") from None
        if not (good := abs(values) < OVERFLOW / 1e10).all():
            raise InputError(
                f"At {variables[0]} = {points[~good][0]:.6g}, {label} is not finite or is above 1e130. "
                "Change it, or give a length or time that stops short of there."
            )
        return values if values.imag.any() else values.real

    return checked


def initial_data(
    given: Any, names: Sequence[str], orders: Sequence[int], parameters: Parameters
) -> dict[Any, Function]:
    """Functions of (x, t) by (unknown, order of the time derivative). `orders` counts those that take data."""
    keys = {
        "d_t(" * order + name + ")" * order: (k, order) for k, name in enumerate(names) for order in range(orders[k])
    }
    if isinstance(given, list | tuple):
        if len(given) != len(names):
            raise InputError(f"There are {len(given)} initial data for {len(names)} unknowns. Give one for each.")
        given = dict(zip(names, given, strict=True))
    elif not isinstance(given, Mapping):
        given = dict.fromkeys(names, given)
    table = {}
    for key, value in given.items():
        spelled = normal_name(str(key).replace(" ", ""))
        if spelled not in keys:
            raise InputError(f"'{key}' takes no initial data. {suggest(spelled, keys)}")
        table[keys[spelled]] = function(value, f"the initial value of {spelled}", ("x", "t"), parameters)
    return table


def boundary_data(given: Any, rows: int, parameters: Parameters) -> Forcing | None:
    """The right sides of the boundary equations. `given` is for the first, or maps their numbers from 1 to data."""
    if given is None:
        return None
    table = {}
    for number, value in (given if isinstance(given, Mapping) else {1: given}).items():
        if whole_number(number, "The number of a boundary equation", 1, floats=True) > rows:
            raise InputError(f"There is no boundary equation {number} to force: the problem has {rows}. Leave it out.")
        table[int(number) - 1] = function(value, f"the forcing of boundary equation {number}", ("t",), parameters)

    def forcing(times: np.ndarray) -> np.ndarray:
        columns = [table[row](times) if row in table else np.zeros(len(times)) for row in range(rows)]
        return np.stack(columns, axis=1)[:, :, None]

    return forcing if table else None
