"""What `check` returns: a verdict, its modes and its evidence."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from stabkit import display, limits
from stabkit.errors import InputError
from stabkit.numeric.zeros.count import Zero
from stabkit.problem.definition import Problem
from stabkit.problem.values import settings_text

Verdict = Literal["stable", "marginal", "unstable", "interior-unstable", "ill-posed", "undecided"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
_WITH_A_COUNT: tuple[Verdict, ...] = ("stable", "marginal", "unstable")
_LAST_DEFAULT_NODE = 40


@dataclass(frozen=True)
class Profile:
    """Unknown k is state[k] carried along by `shift` from node base[k]; `extras` are the values left of that."""

    unknowns: tuple[str, ...]
    on_grid: bool
    shift: np.ndarray
    state: np.ndarray
    base: tuple[int, ...]
    extras: dict[tuple[int, int], complex]

    def at(self, unknown: int, place: float) -> complex:
        """One unknown at a node or a position; NaN at a node where it does not live."""
        if not self.on_grid:
            from scipy.linalg import expm

            carry = expm(self.shift * place)
        elif place < self.base[unknown]:
            return self.extras.get((unknown, int(place)), complex(np.nan))
        else:
            carry = np.linalg.matrix_power(self.shift, int(place) - self.base[unknown])
        state = carry @ self.state[unknown]
        return complex(state[0]) if len(state) else 0j  # the state is empty if no root decays


class Mode(Zero):
    """A zero of the determinant: s, or z for a fully discrete problem. It is a complex number.

    Attributes
    ----------
    multiplicity : its order; on the edge a fractional order is rounded up.
    precise : the same as an mpmath number, with the digits that were asked for.
    spatial_roots : the kappa in kappa^j, or in exp(kappa x), of which the mode is made.
    radius, enclosure : if certified, a bound on the error of the complex number, and as text an interval for each
        part with the digits that were asked for; otherwise None.
    """

    precise: mpmath.mpc
    enclosure: str | None
    spatial_roots: tuple[complex, ...]
    _profile: Profile

    def __reduce__(self) -> tuple[object, ...]:
        return Mode, (complex(self), self.multiplicity, self.radius), self.__dict__

    def __repr__(self) -> str:
        return super().__repr__().replace("Zero", "Mode")

    def text(self, digits: int = 10) -> str:
        """The value as on paper, with this many significant digits in each part."""
        real, imaginary = (mpmath.nstr(part, digits) for part in (self.precise.real, self.precise.imag))
        if not self.precise.imag:
            return str(real)
        sign = "-" if self.precise.imag < 0 else "+"
        return f"{real} {sign} {imaginary.lstrip('-')}i" if self.precise.real else f"{imaginary}i"

    def shape(self, where: ArrayLike | None = None) -> dict[str, np.ndarray]:
        """Each unknown at these nodes (default 0 to 40) or positions x, with the largest value near the boundary 1.

        A node left of where an unknown lives gives NaN. For a half index j + 1/2, give j.
        """
        places = np.atleast_1d(np.asarray(np.arange(_LAST_DEFAULT_NODE + 1) if where is None else where, float))
        limits.require(places.size, limits.GRID_POINTS, "The number of places", "Ask for fewer.")
        if not np.isfinite(places).all() or (self._profile.on_grid and (places != np.round(places)).any()):
            raise InputError("The places of a mode's shape must be finite, and on a grid whole numbers.")
        return {
            name: np.array([self._profile.at(k, x) for x in places.flat]).reshape(places.shape)
            for k, name in enumerate(self._profile.unknowns)
        }


@dataclass(frozen=True, repr=False)
class Check:
    """The stability of a problem at one set of parameter values.

    Attributes
    ----------
    verdict : stable, marginal, unstable, interior-unstable, ill-posed or undecided.
    count : the number of growing boundary modes with multiplicity; None for the last three verdicts.
    modes, marginal_modes : the zeros inside the unstable region, fastest first, and those on its edge.
    growth : the largest Re s or abs(z) of a growing mode; if interior-unstable, of the sampled Fourier modes.
    wave_numbers : if Fourier modes grow exponentially, where the fastest was found: theta, or the wave number.
    reason : why this verdict was given.
    route : "elimination" or "contour"; None if the verdict needed neither.
    certified, uncertified_reason : whether the result is proved, and if a proof was asked for in vain, why.
    """

    problem: Problem
    parameters: dict[str, sp.Expr]
    verdict: Verdict
    reason: str
    modes: tuple[Mode, ...] = ()
    marginal_modes: tuple[Mode, ...] = ()
    growth: float | None = None
    route: str | None = None
    certified: bool = False
    uncertified_reason: str | None = None
    digits: int = field(default=10)
    wave_numbers: tuple[float, ...] = ()

    @property
    def count(self) -> int | None:
        return sum(mode.multiplicity for mode in self.modes) if self.verdict in _WITH_A_COUNT else None

    def _heading(self) -> str:
        if not self.parameters:
            return self.problem.name
        return f"{self.problem.name} ({settings_text(self.parameters)})"

    def __repr__(self) -> str:
        lines = [self._heading(), f"{self.verdict}: {self.reason}"]
        letter = "z" if self.problem.kind == "fully-discrete" else "s"
        for title, modes in (("growing", self.modes), ("on the edge", self.marginal_modes)):
            for mode in modes:
                notes = f"{title}, multiplicity {mode.multiplicity}" if mode.multiplicity > 1 else title
                lines.append(f"  {letter} = {mode.enclosure or mode.text(self.digits)}   ({notes})")
        if self.certified or self.uncertified_reason:
            lines.append("certified" if self.certified else f"not certified: {self.uncertified_reason}")
        return "\n".join(lines)

    def _mode_table(self) -> display.Html:
        rows = [
            (mode.enclosure or mode.text(self.digits), place, mode.multiplicity)
            for place, modes in (("growing", self.modes), ("on the edge", self.marginal_modes))
            for mode in modes
        ]
        return display.table(("z" if self.problem.kind == "fully-discrete" else "s", "kind", "multiplicity"), rows)

    def _repr_html_(self) -> str:
        verdict = display.join(display.badge(self.verdict), " ", self.reason)
        doubt = self.uncertified_reason and f"not certified: {self.uncertified_reason}"
        return display.card(self._heading(), verdict, self._mode_table(), "certified" if self.certified else doubt)
