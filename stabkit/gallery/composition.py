"""An interior scheme and a closure, put together as a problem."""

from typing import Any

from stabkit.errors import InputError, suggest
from stabkit.gallery.closures import Boundary, Closure, Side
from stabkit.gallery.interiors import Interior, interior_text, mirrored
from stabkit.problem.definition import Problem

_EQUATIONS = {"inflow": "u_t + u_x = 0", "outflow": "u_t - u_x = 0"}


def compose(interior: Interior, closure: Closure | None = None, *, side: Side = "inflow") -> Problem:
    """The problem that an interior scheme and a closure make, on the half-line with dx = 1.

    Parameters
    ----------
    interior : a scheme of the catalogue, such as ``lax_wendroff(4)``.
    closure : a closure of the catalogue, which is applied to as many ghost values as the scheme needs.
        Without one, the problem is on the whole line.
    side : whether the boundary is an "inflow" (``u_t + u_x = 0``) or an "outflow" (``u_t - u_x = 0``, with the
        stencil mirrored).

    The parameters of the problem are those that apply of `lambda` (the Courant number, 1/2 by default),
    `sigma` (node 0 is that far inside the boundary; 0) and `tau` (the penalty; 1).
    """
    _require(interior, Interior, "interior scheme", "lax_wendroff()")
    if not isinstance(side, str) or side not in _EQUATIONS:
        raise InputError(f"side is {side!r:.40}. {suggest(str(side), _EQUATIONS)}")
    scheme = interior if side == "inflow" else mirrored(interior)
    entries: list[Interior | Closure] = [interior]
    boundary = Boundary([], 1, {})
    if closure is not None:
        _require(closure, Closure, "closure", "dirichlet()")
        boundary = closure._boundary(scheme, side)
        entries.append(closure)
    names = [entry.name for entry in entries]
    summary = f"{' with '.join(names)} for {_EQUATIONS[side]}" + (f" (x = 0 is an {side})." if closure else ".")
    return Problem(
        ["u"],
        [interior_text(scheme)],
        boundary.equations if closure else None,
        {**({"lambda": "1/2"} if scheme.kind == "fully-discrete" else {}), **boundary.parameters},
        first_j=boundary.first_j,
        name="-".join(names + ["outflow"] * (side == "outflow")),
        description="\n".join([summary, *(f"{entry.name}: {entry.source}." for entry in entries)]),
    )


def _require(entry: Any, wanted: type, role: str, example: str) -> None:
    if not isinstance(entry, wanted):
        shown = entry.name if isinstance(entry, Interior | Closure) else getattr(entry, "__name__", repr(entry))
        raise InputError(
            f"{shown:.60} is not a catalogue {role}. Give the interior scheme first and the closure second, "
            f"each with its brackets, such as catalogue.{example}."
        )
