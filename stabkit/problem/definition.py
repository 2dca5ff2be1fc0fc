"""The `Problem`: equations as on paper, with default parameter values."""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from stabkit import display, limits
from stabkit.errors import InputError, suggest
from stabkit.problem import matrices
from stabkit.problem.arguments import is_integer
from stabkit.problem.equation import Equation, Kind, Row, classify, read_equation
from stabkit.problem.notation import typeset
from stabkit.problem.notation.forms import GRID_INDICES, FormReader, Z
from stabkit.problem.notation.grammar import parse_expression
from stabkit.problem.notation.tokens import Source, normal_name
from stabkit.problem.values import Values, exact, settings_text, value_text
from stabkit.storage import StrPath, atomic_path

FORMAT = 1
_BARE_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?(e-?[0-9]+)?")


@dataclass(frozen=True)
class BoundScheme:
    """A problem's equations as coefficients, with values in place of all but the `free` parameters.

    This is what the other layers read. `boundary` is None on the whole line. A boundary coefficient may hold
    the symbol `Z`: it is then the Z-transform of a convolution in time.
    """

    kind: Kind
    unknowns: tuple[str, ...]
    interior: tuple[Row, ...]
    boundary: tuple[Row, ...] | None
    first_j: int
    free: tuple[sp.Symbol, ...]
    denominators: tuple[sp.Expr, ...]

    def lowest_nodes(self) -> list[int]:
        """For each unknown, the lowest grid index at which any equation names it."""
        named = [(term.unknown, term.space + self.first_j) for row in self.interior for term in row]
        named += [(term.unknown, term.space) for row in self.boundary or () for term in row]
        return [min(node for k, node in named if k == unknown) for unknown in range(len(self.unknowns))]


class Problem:
    """A linear constant-coefficient problem on the half-line or the whole line.

    Parameters
    ----------
    unknowns : names of the fields.
    interior : one equation per unknown. The notation decides the kind of problem: ``d_x(u)`` is
        continuous, ``d_t(u[j])`` semi-discrete and ``u[n+1,j]`` fully discrete.
    boundary : equations at the left end. None means the whole line, and ``[]`` a half-line with no condition.
    parameters : default values. Any other name in an equation is a parameter without a default.
    first_j : the interior equations hold for ``j >= first_j``.
    kernels : Z-transforms, as expressions in ``z``, of the sequences used in ``conv(C, u[n,0])``.
    name, description : shown in listings, titles and reports.

    Examples
    --------
    >>> Problem(["u"], ["d_t(u) = d_x(d_x(u))"], ["d_x(u) + alpha*u = 0"], {"alpha": 1.5}).kind
    'continuous'
    """

    def __init__(
        self,
        unknowns: Sequence[str],
        interior: Sequence[str],
        boundary: Sequence[str] | None = None,
        parameters: Values | None = None,
        *,
        first_j: int = 1,
        kernels: Mapping[str, str] | None = None,
        name: str = "problem",
        description: str = "",
    ) -> None:
        self.name, self.description = display.printable(name).replace("\n", " "), display.printable(description)
        self.unknowns = _names(_texts(unknowns, "unknowns"), "unknown")
        self.interior = _texts(interior, "interior")
        self.boundary = None if boundary is None else _texts(boundary, "boundary")
        if not is_integer(first_j):
            raise InputError(f"first_j is {first_j!r:.40}. It must be a whole number, such as 0 or 1.")
        self.first_j: int = int(first_j)
        limits.require(abs(self.first_j), limits.BOUNDARY_WIDTH, "first_j", "Start nearer to 0.")
        limits.require(len(self.unknowns), limits.UNKNOWNS, "The number of unknowns", "Use fewer.")
        limits.require(len(self.boundary or ()), 4 * limits.BOUNDARY_WIDTH, "The number of rows", "Use fewer.")
        if len(self.interior) != len(self.unknowns) or not self.unknowns:
            raise InputError(
                f"There are {len(self.unknowns)} unknowns and {len(self.interior)} interior equations. "
                "Give one equation per unknown, and at least one."
            )
        given, transforms = _table(parameters, "parameters"), _table(kernels, "kernels")
        _names([*self.unknowns, *given, *transforms], "name")
        self.kernels: dict[str, str] = dict(zip(transforms, _texts(list(transforms.values()), "kernels"), strict=True))
        limits.require(len(transforms), limits.UNKNOWNS, "The number of kernels", "Use fewer.")
        self._read(list(given))
        used = [name for equation in self._equations for name in equation.names]
        self.parameters: dict[str, sp.Expr | None] = {
            **{name: exact(value, f"the value of {name}") for name, value in given.items()},
            **{name: None for name in used if name not in given},
        }
        limits.require(len(self.parameters), limits.PARAMETERS, "The number of parameters", "Write some as numbers.")

    def _read(self, declared: list[str]) -> None:
        transforms: dict[str, sp.Expr] = {}
        self._equations: list[Equation] = []
        for name, text in self.kernels.items():
            if "z" in declared:
                raise InputError("In [kernels], z is the variable of the Z-transform. Rename the parameter z.")
            reader = FormReader(Source(text, f"kernel {name}"), known={"z": Z, **transforms})
            transforms[name] = reader.read(parse_expression(reader.source))[None]
            self._equations.append(Equation(reader.source, {}, reader.names, [], reader.denominators))
        self._interior, self._boundary = (
            [
                read_equation(Source(text, f"{place} equation {number}"), self.unknowns, declared, transforms)
                for number, text in enumerate(texts, 1)
            ]
            for place, texts in (("interior", self.interior), ("boundary", self.boundary or ()))
        )
        self._equations += self._interior + self._boundary
        self.kind: Kind = classify(self._interior, self._boundary)
        present = {term.unknown for equation in self._interior for term in equation.row}
        for position, unknown in enumerate(self.unknowns):
            if position not in present:
                raise InputError(f"The unknown '{unknown}' is in no interior equation. Use it or remove it.")

    @classmethod
    def from_matrices(
        cls, A: Any, S: Any = None, B: Any = None, parameters: Values | None = None, **options: Any
    ) -> "Problem":
        """The continuous problem ``U_t + A U_x = S U`` with ``B U = 0`` at x = 0 (no `B`: the whole line).

        Entries are numbers or expressions in the parameters. `options` are `unknowns`, `name`, `description`.
        """
        _require_options(options, ("unknowns", "name", "description"))
        return cls(parameters=parameters, **{**options, **matrices.first_order(A, S, B, options)})

    @classmethod
    def from_stencil(
        cls,
        blocks: Mapping[int, Any],
        boundary: Mapping[int, Any] | Sequence[str] | None = None,
        parameters: Values | None = None,
        *,
        mass: Mapping[int, Any] | None = None,
        boundary_mass: Mapping[int, Any] | None = None,
        kind: Kind = "semi-discrete",
        **options: Any,
    ) -> "Problem":
        """The scheme ``sum_m mass[m] D U[j+m] = sum_m blocks[m] U[j+m]``; `mass` defaults to the identity.

        D is ``d_t``, or the step to level n+1 if `kind` is "fully-discrete". The boundary rows are equations
        as text, or ``sum_i boundary_mass[i] D U[i] = sum_i boundary[i] U[i]``. `options` are `unknowns`,
        `first_j`, `name` and `description`.
        """
        _require_options(options, ("unknowns", "first_j", "kernels", "name", "description"))
        texts = matrices.stencil(blocks, mass, boundary, boundary_mass, kind, options)
        return cls(parameters=parameters, **{**options, **texts})

    def to_toml(self) -> str:
        """The text of a problem file that loads as this problem."""
        lines = [f"# {line}".rstrip() for line in self.description.splitlines()]
        lines += [f"format = {FORMAT}", f"unknowns = [{', '.join(map(_quoted, self.unknowns))}]"]
        lines += [f"first_j = {self.first_j}"] if self.first_j != 1 else []
        for key, texts in (("interior", self.interior), ("boundary", self.boundary)):
            if texts is not None:
                lines += [f"{key} = [", *(f"  {_quoted(text)}," for text in texts), "]"]
        typed = {name: value_text(value) for name, value in self.parameters.items() if value is not None}
        defaults = {name: text if _BARE_NUMBER.fullmatch(text) else _quoted(text) for name, text in typed.items()}
        for key, table in (
            ("kernels", {k: _quoted(v) for k, v in self.kernels.items()}),
            ("parameters", defaults),
        ):
            if table:
                lines += ["", f"[{key}]"]
                lines += [f"{name if name.isascii() else _quoted(name)} = {text}" for name, text in table.items()]
        return "\n".join(lines) + "\n"

    def save(self, path: StrPath) -> None:
        """Write the problem file."""
        with atomic_path(path, is_problem=True) as draft:
            draft.write_text(self.to_toml(), encoding="utf-8")

    def _heading(self) -> str:
        return f"{self.name}: {self.kind}, {'whole line' if self.boundary is None else 'half-line'}"

    def _parts(self) -> list[tuple[str, Sequence[str]]]:
        holds = "" if self.kind == "continuous" or self.boundary is None else f" (j >= {self.first_j})"
        kernels = [f"{name}(z) = {text}" for name, text in self.kernels.items()]
        parts = [(f"interior{holds}", self.interior), ("boundary", self.boundary or ()), ("kernels", kernels)]
        return [(title, texts) for title, texts in parts if texts]

    def __repr__(self) -> str:
        lines = [self._heading(), *(f"  {x}" for x in self.description.splitlines())]
        for title, texts in self._parts() + [("parameters", [settings_text(self.parameters)])] * bool(self.parameters):
            lines += [f"{title}:", *(f"  {text}" for text in texts)]
        return "\n".join(lines)

    def _typeset(self) -> display.Html:
        return display.join(
            *(
                display.tag(
                    "div", display.tag("i", f"{title}:"), *(typeset.line(typeset.formula(text)) for text in texts)
                )
                for title, texts in self._parts()
            )
        )

    def _repr_html_(self) -> str:
        values = settings_text(self.parameters)
        return display.card(self._heading(), self.description, self._typeset(), values and f"parameters: {values}")

    def _identity(self) -> tuple[Any, ...]:
        tables = tuple(self.kernels.items()), frozenset(self.parameters.items())
        return self.unknowns, self.interior, self.boundary, self.first_j, tables

    def __reduce__(self) -> tuple[Any, ...]:
        """Parse again on arrival: the symbol `Z` is not the same object in another process."""
        defaults = {name: value for name, value in self.parameters.items() if value is not None}
        options = {key: getattr(self, key) for key in ("first_j", "kernels", "name", "description")}
        return partial(Problem, **options), (self.unknowns, self.interior, self.boundary, defaults)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def parameter_name(problem: Problem, name: str) -> str:
    """The problem's spelling of a parameter's name; refuses a name that it does not have."""
    spelled = normal_name(str(name))
    if spelled not in problem.parameters:
        raise InputError(f"{problem.name} has no parameter '{name}'. {suggest(spelled, problem.parameters)}")
    return spelled


def resolve(problem: Problem, values: Values | None, free: Collection[str] = ()) -> dict[str, sp.Expr]:
    """The exact value of every parameter that is not `free`: the given one, or else its default."""
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {problem!r:.60}. Make one with stabkit.load(name_or_path).")
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"Parameter values are {values!r:.60}. Give a dictionary, such as {{'a': 4}}.")
    given = {parameter_name(problem, k): exact(v, f"the value of {k}") for k, v in (values or {}).items()}
    chosen = {name: value for name, value in {**problem.parameters, **given}.items() if name not in free}
    for equation in problem._equations:
        for name, span in equation.names.items():
            if name in chosen and chosen[name] is None:
                others = [k for k, v in problem.parameters.items() if v is not None]
                hint = suggest(name, others)
                if name in ("x", "t"):
                    hint = f"Coefficients must be constant: they cannot vary with {name}."
                raise equation.source.error(
                    *span,
                    f"'{name}' has no value. Give {name}=VALUE, or a default under [parameters]. "
                    + (hint if hint.startswith(("Did", "Coef")) else ""),
                )
    return chosen


def bind(
    problem: Problem, values: Values | None = None, free: Iterable[str] = (), tied: Mapping[str, sp.Expr] | None = None
) -> BoundScheme:
    """The problem's coefficients at these values, with the `free` parameters left symbolic.

    `tied` gives parameters as expressions in the free ones.
    """
    names = [parameter_name(problem, name) for name in free]
    chosen = {**resolve(problem, values, [*names, *(tied or ())]), **(tied or {})}
    known = {sp.Symbol(name): value for name, value in chosen.items()}
    rows = [equation.substituted(known) for equation in problem._equations][len(problem.kernels) :]
    size = len(problem.unknowns)
    denominators = {d.xreplace(known) for equation in problem._equations for d, _ in equation.denominators}
    return BoundScheme(
        problem.kind,
        problem.unknowns,
        tuple(rows[:size]),
        None if problem.boundary is None else tuple(rows[size:]),
        problem.first_j,
        tuple(map(sp.Symbol, names)),
        tuple(sorted((d for d in denominators if d.free_symbols and not d.has(Z)), key=str)),
    )


def half_shifts(problem: Problem) -> list[float]:
    """For each unknown, 0.5 if it is written at half indices in space, and else 0."""
    references = [reference for equation in problem._interior for reference, _ in equation.references]
    halves = {r.unknown for r in references if r.node is not None and not r.node.is_Integer}
    return [0.5 if k in halves else 0.0 for k in range(len(problem.unknowns))]


def _require_options(options: Iterable[str], known: Sequence[str]) -> None:
    for option in options:
        if option not in known:
            raise InputError(f"There is no option '{option}'. {suggest(option, known)}")


def _texts(items: Any, key: str) -> tuple[str, ...]:
    items = [items] if isinstance(items, str) else items
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise InputError(f"'{key}' must hold text, each item in quotes, but it is {items!r:.80}.")
    return tuple(items)


def _table(table: Any, key: str) -> dict[str, Any]:
    if not isinstance(table, Mapping | None):
        raise InputError(f"'{key}' must be a table of 'name = value' lines, under the heading [{key}].")
    return dict(zip(_names(map(str, table or ()), "name"), (table or {}).values(), strict=True))


def _names(names: Iterable[str], role: str) -> tuple[str, ...]:
    spelled = tuple(map(normal_name, names))
    seen = set()
    for name in spelled:
        if not name.isidentifier():
            raise InputError(f"{name!r} is not a valid {role}. Use letters, digits and _, a letter first.")
        if name in GRID_INDICES:
            raise InputError(f"'{name}' is reserved for a grid index. Choose another {role}.")
        if name in seen:
            raise InputError(f"'{name}' is declared twice. Give each unknown and parameter its own name.")
        seen.add(name)
    return spelled


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
