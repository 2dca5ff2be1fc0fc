"""The analysis as it would be written by hand: symbol, characteristic equation, decaying modes, N and det N."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.printing.latex import greek_letters_set, tex_greek_dictionary

from stabkit.errors import spelled_out
from stabkit.problem.definition import Problem
from stabkit.problem.notation.forms import Z
from stabkit.problem.values import to_text
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, TooLarge
from stabkit.symbolic.algebra.resultants import resultant
from stabkit.symbolic.boundary.basis import Basis
from stabkit.symbolic.formulas import closed_forms
from stabkit.symbolic.formulas.closed_forms import factored
from stabkit.symbolic.transform import Transform

Chooser = Callable[[sp.Symbol, list[sp.Expr]], list[sp.Expr] | None]
"""Of formulas for all the roots of a factor, those that decay all over the unstable region, if that is so."""

_MAX_ROOTS, _MAX_ROWS, _MAX_TERMS = 4, 10, 400


@dataclass(repr=False)
class Derivation:
    """Sympy objects throughout. A step that does not apply, or is too large to write out, is None; see `notes`.

    Attributes
    ----------
    variable, kappa, wave : the symbols for s or z, for the spatial root and for the frequency.
    symbol : the Fourier symbol G, with ``s U = G U`` or ``z U = G U``; None for several levels or constraints.
    operator : the matrix P, with ``P U = 0`` for a mode ``kappa^j U`` or ``exp(kappa x) U``.
    characteristic : det P, cleared of denominators and of factors without kappa, s or z.
    roots : for each decaying root, its symbol and its formula, or None if it has no closed form.
    modes : the decaying solutions, as columns in j or x.
    matrix : N, the boundary equations applied to the modes, then to the values that only they name.
    determinant : det N over the differences of the roots, which removes the false zeros where they meet.
    closed_form : the determinant with the roots' formulas put in, times `closed_form_factor`, which has no zero.
    modified_equation : for a scalar scheme, what long waves obey.
    """

    problem: Problem
    variable: sp.Symbol
    kappa: sp.Symbol
    wave: sp.Symbol
    operator: sp.Matrix
    characteristic: sp.Expr
    symbol: sp.Matrix | None = None
    roots: dict[sp.Symbol, sp.Expr | None] = field(default_factory=dict)
    modes: list[sp.Matrix] = field(default_factory=list)
    matrix: sp.Matrix | None = None
    determinant: sp.Expr | None = None
    closed_form: sp.Expr | None = None
    closed_form_factor: sp.Expr = sp.S.One
    modified_equation: Any = None
    notes: list[str] = field(default_factory=list)

    def steps(self) -> list[tuple[str, str, Any]]:
        """(heading, name in plain text, value) for each formula, in order."""
        v, decays = self.variable, "Re kappa < 0" if self.problem.kind == "continuous" else "|kappa| < 1"
        found = [
            (f"Fourier symbol, with {v} U = G U", "G", self.symbol),
            ("Interior equations on a normal mode, P U = 0", "P", self.operator),
            ("Characteristic equation", "0", self.characteristic),
            *((f"Decaying roots, {decays}", str(root), formula) for root, formula in self.roots.items()),
            *(("Decaying modes", f"phi_{i}", mode) for i, mode in enumerate(self.modes, 1)),
            ("Boundary equations on the modes", "N", self.matrix),
            (
                "Determinant, over the differences of the roots" if len(self.roots) > 1 else "Determinant",
                "D",
                self.determinant,
            ),
            (
                f"Determinant in closed form, F = {to_text(self.closed_form_factor * sp.Symbol('D'))}",
                "F",
                None if self.closed_form == self.determinant else self.closed_form,
            ),
        ]
        return [step for step in found if step[2] is not None]

    def __repr__(self) -> str:
        lines, last = [repr(self.problem)], ""
        for heading, name, value in self.steps():
            lines += ["", f"{heading}:"] * (heading != last)
            if isinstance(value, sp.MatrixBase):
                rows = value.T.tolist() if name.startswith("phi_") else value.tolist()
                texts = [f"[{', '.join(map(to_text, row))}]" for row in rows]
                lines += [f"  {name} = {texts[0]}", *(f"  {' ' * len(name)}   {text}" for text in texts[1:])]
            else:
                lines.append(f"  {name} = {to_text(value)}")
            last = heading
        if self.modified_equation is not None:
            lines += ["", "Modified equation:", *(f"  {line}" for line in repr(self.modified_equation).splitlines())]
        return "\n".join([*lines, *["", "Notes:"] * bool(self.notes), *(f"  {note}" for note in self.notes)])

    def latex(self) -> str:
        """One displayed formula per step, each under a comment that names it. It needs amsmath."""
        blocks = [f"% {heading}\n\\[ {formula} \\]" for heading, formula in self.formulas()]
        return "\n".join(blocks + [f"% {note}" for note in self.notes])

    def formulas(self) -> list[tuple[str, str]]:
        """(heading, LaTeX) for each step."""
        found = [(heading, f"{latex(sp.Symbol(name))} = {latex(value)}") for heading, name, value in self.steps()]
        return found + (
            [] if self.modified_equation is None else [("Modified equation", self.modified_equation.latex())]
        )

    def _repr_latex_(self) -> str:
        return "$$\\begin{gathered}" + " \\\\ ".join(formula for _, formula in self.formulas()) + "\\end{gathered}$$"


def latex(expr: Any) -> str:
    """LaTeX in which a name is only ever a name: sympy would read `xdot` or `uprime` as a decoration."""
    return str(sp.latex(expr, symbol_names={symbol: _name_in_latex(symbol.name) for symbol in expr.free_symbols}))


def _name_in_latex(name: str) -> str:
    def word(text: str) -> str:
        if len(text) == 1 and not text.isascii():
            text = spelled_out(text).capitalize() if text.isupper() else spelled_out(text)
        if text in tex_greek_dictionary or text in greek_letters_set:
            return str(tex_greek_dictionary.get(text, f"\\{text}"))
        if not text.isascii() and len(text) > 1:
            return " ".join(map(word, text))
        return text if len(text) == 1 or text.isdigit() else f"\\mathit{{{text}}}"

    head, _, tail = name.partition("_")
    if not head or not tail or "_" in tail:
        return word(name) if "_" not in name else "\\mathit{" + name.replace("_", "\\_") + "}"
    return f"{word(head)}_{{{word(tail)}}}"


class Deriver:
    """`transform` is unmapped, so its variable S is s or z itself."""

    def __init__(self, problem: Problem, transform: Transform) -> None:
        self.transform, self.ring = transform, transform.ring
        self.taken = {*problem.parameters, *problem.unknowns}
        variable = self._fresh(*(("z", "zeta") if transform.stepped else ("s", "xi")))
        kappa, wave = (
            self._fresh("kappa", "mu"),
            self._fresh(*(("theta", "phi") if transform.on_grid else ("k", "omega"))),
        )
        self.leading = [variable, kappa, sp.S.Zero]
        operator = sp.zeros(transform.size, transform.size)
        for i, row in enumerate(transform.scheme.interior):
            lowest = min(term.time for term in row) if transform.stepped else 0
            for term, coefficient in row.items():
                operator[i, term.unknown] += coefficient * variable ** (term.time - lowest) * kappa**term.space
        characteristic = sp.Mul(*(self._quotient(f, self.ring.one) ** m for f, m in transform.factors))
        self.result = Derivation(problem, variable, kappa, wave, operator, characteristic)
        self.long = sum(len(entry) for row in transform.interior for entry in row) > _MAX_TERMS // 2
        self.result.symbol = None if self.long else self._symbol()
        self.result.notes += ["The coefficients are long, so the symbol and closed forms are left out."] * self.long

    def _fresh(self, *names: str) -> sp.Symbol:
        name = next((name for name in names if name not in self.taken), names[0])
        while name in self.taken:
            name += "0"
        self.taken.add(name)
        return sp.Symbol(name)

    def _sympy(self, poly: pl.Poly) -> sp.Expr:
        return self.ring.to_sympy(poly, self.leading).xreplace({Z: self.leading[0]})

    def _quotient(self, top: pl.Poly, bottom: pl.Poly) -> sp.Expr:
        return factored(self.ring, top, bottom, self.leading).xreplace({Z: self.leading[0]})

    def _symbol(self) -> sp.Matrix | None:
        result, size = self.result, self.transform.size
        mass, rest = result.operator.diff(result.variable), result.operator.subs(result.variable, 0)
        if mass.has(result.variable) or (not mass.is_diagonal() and size > 3) or sp.expand(mass.det()) == 0:
            return None

        def on_wave(expr: sp.Expr) -> sp.Expr:
            if not self.transform.on_grid:
                return expr.subs(result.kappa, sp.I * result.wave)
            waves = sp.expand(sp.expand(expr).subs(result.kappa, sp.exp(sp.I * result.wave)).rewrite(sp.cos))
            angles = [call for call in waves.atoms(sp.sin, sp.cos) if call.has(result.wave)]
            return sp.collect(waves, angles, sp.factor)

        mass, rest = mass.applyfunc(on_wave), (-rest).applyfunc(on_wave)
        if mass.is_diagonal():
            return sp.Matrix(size, size, lambda i, k: rest[i, k] / mass[i, i])
        return (mass.adjugate() * rest / mass.det()).applyfunc(sp.factor)

    def boundary(self, decaying: Sequence[int], choose: Chooser, harmless: Callable[[pl.Poly], bool]) -> None:
        """Add the decaying modes, N and its determinant. A `harmless` polynomial has no unstable root."""
        transform, result = self.transform, self.result
        if sum(decaying) > _MAX_ROOTS or transform.size > 4:
            raise TooLarge(f"there are more than {_MAX_ROOTS} distinct decaying roots, or unknowns")
        names = [self._fresh(f"{result.kappa}_{i + 1}") for i in range(sum(decaying))]
        self.leading += names
        basis, stream = Basis(transform, decaying, confluent=False), iter(names)
        scales = []
        for factor, variables, chains in basis.groups:
            roots = [next(stream) for _ in variables]
            result.roots |= zip(roots, self._formulas(factor, roots, choose), strict=True)
            for chain in chains:
                scale = self._scale(chain, factor, harmless)
                result.modes += [self._mode(chain, root, scale) for root in roots]
                scales += [pl.substitute(scale, K, self.ring.gen(variable)) for variable in variables]
        if len(transform.boundary) != basis.dimension + len(transform.extras):
            result.notes.append("The number of boundary equations is wrong, so there is no determinant.")
            return
        if len(transform.boundary) > _MAX_ROWS:
            raise TooLarge(f"there are more than {_MAX_ROWS} boundary equations")
        rows = zip(basis.matrix, transform.divisors, strict=True)
        scales += [self.ring.one] * len(transform.extras)
        result.matrix = sp.Matrix(
            [[self._quotient(self.ring.reduced(x), d * c) for x, c in zip(row, scales, strict=True)] for row, d in rows]
        )
        if transform.extras:
            places = ", ".join(f"{transform.scheme.unknowns[k]}[{node}]" for k, node in transform.extras)
            result.notes.append(f"The last columns of N belong to {places}, which only the boundary equations name.")
        self._determinant(Basis(transform, decaying), math.prod([*scales, *transform.divisors], start=self.ring.one))

    def _scale(self, chain: pl.Matrix, factor: pl.Poly, harmless: Callable[[pl.Poly], bool]) -> pl.Poly:
        """A component that has no zero in the unstable region, to be scaled to 1."""
        for component in chain[0] if len(chain) == 1 else ():
            zeros = resultant(component, factor, K)
            if not zeros.is_zero() and all(map(harmless, self.ring.norms([zeros]))):
                return component
        return self.ring.one

    def _formulas(self, factor: pl.Poly, roots: list[sp.Symbol], choose: Chooser) -> Sequence[sp.Expr | None]:
        items = [] if self.long else pl.coefficients(factor, K)
        for formulas in closed_forms.root_formulas([self._sympy(c) for c in items]):
            chosen = choose(self.result.variable, formulas)
            if chosen is not None and len(chosen) == len(roots):
                return chosen
        names = ", ".join(map(str, roots))
        self.result.notes.append(
            f"{names}: the decaying root{'s' * (len(roots) > 1)} of a factor of degree {pl.degree(factor, K)}."
        )
        return [None] * len(roots)

    def _mode(self, chain: pl.Matrix, root: sp.Symbol, scale: pl.Poly) -> sp.Matrix:
        transform = self.transform
        place = sp.Symbol("j") if transform.on_grid else sp.Symbol("x" if "x" not in self.taken else "x0")
        entries = []
        for k, base in enumerate(transform.base):
            vector = [self._quotient(link[k], scale).xreplace({self.result.kappa: root}) for link in chain]
            m = place - base
            if not transform.on_grid:
                entries.append(sum(c * place**d / sp.factorial(d) for d, c in enumerate(vector)) * sp.exp(root * place))
            else:
                entries.append(
                    sum(c * sp.expand_func(sp.binomial(m, d)) * root ** (m - d) for d, c in enumerate(vector))
                )
        return sp.Matrix(entries)

    def _determinant(self, basis: Basis, bottom: pl.Poly) -> None:
        result, transform = self.result, self.transform
        if sum(len(entry) for row in basis.matrix for entry in row) > 4 * _MAX_TERMS:
            raise TooLarge("the entries of N are too long")
        top = basis.determinant
        if len(top) > 10 * _MAX_TERMS:
            raise TooLarge("det N has thousands of terms")
        result.determinant = self._quotient(top, bottom)
        symmetric = all(len(variables) == pl.degree(factor, K) for factor, variables, _ in basis.groups)
        if symmetric and transform.size == 1:
            top, more = closed_forms.without_roots(top, basis.relations())
            result.closed_form = self._quotient(self.ring.reduced(top), bottom * more)
        elif None not in result.roots.values() and len(top) <= _MAX_TERMS:
            root = next((root for root, formula in result.roots.items() if formula != 0), sp.S.One)
            factor = next((f for f, _, _ in basis.groups if f != self.ring.gen(K)), self.ring.one)
            powers = (
                [0, 1, -1, 2, -2] if transform.on_grid and pl.degree(pl.coefficients(factor, K)[0], pl.S) == 0 else [0]
            )
            best, result.closed_form = closed_forms.shortest(
                [(result.determinant * root**m).xreplace(result.roots) for m in powers]
            )
            result.closed_form_factor = root ** powers[best]
        if transform.size > 1 or len(basis.groups) > 1:
            result.notes.append("D also vanishes where the modes vanish or are parallel; check leaves such points out.")
