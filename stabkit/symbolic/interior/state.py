"""The state of a continuous problem: what its initial data prescribe, and so what measures the size of a solution."""

from collections.abc import Callable
from fractions import Fraction

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Functional
from stabkit.symbolic.algebra.polynomials import K, Matrix, Poly, S
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property


class State:
    """The interior equations with each named sub-expression written out.

    A name is an unknown that an equation without a time derivative gives explicitly.

    Attributes
    ----------
    equations : the equations that are left. The columns of the names are zero.
    leads : what was taken to be nonzero.
    """

    def __init__(self, transform: Transform) -> None:
        self.ring, self.size = transform.ring, transform.size
        self.equations: Matrix = [list(row) for row in transform.interior]
        self.leads: list[Poly] = []
        self._definitions: list[tuple[int, list[Poly]]] = []
        while self._write_out_a_name():
            pass

    def _write_out_a_name(self) -> bool:
        """Whether there was one."""
        for weights in self._combinations(self.equations, lambda rate, _: rate > 0):
            row = self._combined(weights, self.equations)
            # Which unknown is the name depends on which terms there are.
            self.leads += [c for other in (row, *self.equations) for part in self._parts(other).values() for c in part]
            name = self._named_by(row)
            if name is not None:
                used = next(i for i, weight in enumerate(weights) if not self.ring.is_zero(weight))
                self.leads.append(weights[used])
                self._definitions.append((name, row))
                self.equations = [
                    self._without(other, name, row) for i, other in enumerate(self.equations) if i != used
                ]
                return True
        return False

    def _named_by(self, row: list[Poly]) -> int | None:
        """The unknown that an equation without a time derivative defines, if any; first one that has no rate.

        One that has a rate, and is given by unknowns that have none, is a name only for a mass: if no d_x acts
        on it outside d_t. Otherwise it is the others that are derived from it, as a potential is from a charge.
        """
        has_rate = [any(pl.degree(other[k], S) > 0 for other in self.equations) for k in range(self.size)]
        explicit = [k for k, entry in enumerate(row) if pl.degree(entry, K) == 0]
        of_states = all(has_rate[k] for k, entry in enumerate(row) if not entry.is_zero())
        for k in sorted(explicit, key=lambda k: has_rate[k]):
            without_rate = [other for other in self.equations if not other[k].subs({S: 0}).is_zero()]
            if not has_rate[k] or of_states or all(pl.degree(other[k], K) == 0 for other in without_rate):
                return k
        return None

    def _without(self, row: list[Poly], name: int, definition: list[Poly]) -> list[Poly]:
        """A multiple of the row, in which a name is replaced by its definition."""
        if row[name].is_zero():
            return row
        return [self.ring.reduced(a * definition[name] - b * row[name]) for a, b in zip(row, definition, strict=True)]

    def written_out(self, row: list[Poly]) -> tuple[list[Poly], Poly]:
        """A boundary row without the names, and the constant that this has multiplied it by."""
        multiplier = self.ring.one
        for name, definition in self._definitions:
            if not row[name].is_zero():
                row, multiplier = self._without(row, name, definition), multiplier * definition[name]
        return row, multiplier

    def _parts(self, row: list[Poly]) -> dict[tuple[int, int], list[Poly]]:
        """The constant row that goes with each power of S and of K."""
        found: dict[tuple[int, int], list[Poly]] = {}
        for unknown, entry in enumerate(row):
            for rate, in_k in enumerate(pl.coefficients(entry, S)):
                for power, c in enumerate(pl.coefficients(in_k, K)):
                    if not c.is_zero():
                        found.setdefault((rate, power), [0 * c] * self.size)[unknown] = c
        return found

    def _part(self, row: list[Poly], rate: int, power: int) -> list[Poly]:
        return self._parts(row).get((rate, power), [0 * self.ring.one] * self.size)

    def _combined(self, weights: list[Poly], rows: Matrix) -> list[Poly]:
        columns = zip(*rows, strict=True)
        return [self.ring.reduced(pl.dot(weights, column)) for column in columns]

    def _null_vectors(self, conditions: Matrix, width: int) -> Matrix:
        conditions = conditions or [[0 * self.ring.one] * width]
        self.leads.append(pl.rank(conditions, self.ring.is_zero)[1])
        return pl.null_vectors(conditions, self.ring.is_zero)

    def _combinations(self, rows: Matrix, unwanted: Callable[[int, int], bool]) -> Matrix:
        """The constant weights with which the rows add up to one without the unwanted powers of S and K."""
        parts, zero = [self._parts(row) for row in rows], [0 * self.ring.one] * self.size
        keys = sorted({key for part in parts for key in part if unwanted(*key)})
        conditions = [[part.get(key, zero)[k] for part in parts] for key in keys for k in range(self.size)]
        return self._null_vectors(conditions, len(rows)) if rows else []

    def norms(self, with_mass: bool = False) -> list[list[Functional]]:
        """The ways to measure the state: what stands under a time derivative, with its rates and, if any, without.

        The first is the energy norm of an equation of higher order in time. With `with_mass` there are also those
        in which d_t of the m-th derivative in x counts as the wave number to the power m/2, as in the energy.
        """
        found: list[list[Functional]] = []
        for share in (Fraction(0), Fraction(1, 2)) if with_mass else (Fraction(0),):
            plain: dict[str, Functional] = {}
            rates: dict[str, Functional] = {}
            for (rate, power), part in (item for row in self.equations for item in self._parts(row).items()):
                lead = next(c for c in part if not c.is_zero()).leading_coefficient()
                for m in range(rate):
                    functional = Functional([c / lead * self.ring.gen(S) ** m for c in part], share * power)
                    (rates if m else plain)[str(functional)] = functional
            found += [x for x in ([*plain.values(), *rates.values()], list(plain.values())) if x not in found]
        return found

    @cached_property
    def first_order_part(self) -> Matrix:
        """The equations of the largest system M U_t + A U_x = C U that the rest does not drive."""
        rows = self.equations
        rows = [self._combined(w, rows) for w in self._combinations(rows, lambda rate, power: rate + power > 1)]
        while rows:
            unseen = self._null_vectors([self._part(row, 1, 0) for row in rows], self.size)
            driving = [[pl.dot(self._part(row, 0, m), v) for row in rows] for v in unseen for m in (0, 1)]
            closed = self._null_vectors(driving, len(rows))
            if len(closed) == len(rows):
                break
            rows = [self._combined(weights, rows) for weights in closed]
        return rows

    def principal_part(self) -> Matrix:
        """S M + A of the first-order part, on as many unknowns as it has equations."""
        rows, columns = self.first_order_part, list[int]()
        masses, speeds = ([self._part(row, *powers) for row in rows] for powers in ((1, 0), (0, 1)))
        for k in range(self.size if rows else 0):
            rank, minor = pl.rank([[row[i] for i in (*columns, k)] for row in masses], self.ring.is_zero)
            if rank > len(columns):
                columns.append(k)
                self.leads.append(minor)
        s = self.ring.gen(S)
        pairs = zip(masses, speeds, strict=True)
        return [[s * mass[k] + speed[k] for k in columns] for mass, speed in pairs] if len(columns) == len(rows) else []

    def standing_waves(self) -> Matrix:
        """The waves of speed zero in the first-order part."""
        rows = self.first_order_part
        if not rows:
            return []
        conditions, masses = [self._part(row, 0, 1) for row in rows], [self._part(row, 1, 0) for row in rows]
        # The state of the other equations is at rest. What stands under their higher derivatives comes first, since
        # adding a first-order equation to them does not change it.
        parts = sorted((item for row in self.equations for item in self._parts(row).items()), key=lambda x: -x[0][1])
        higher = [part for (rate, power), part in parts if rate + power > 1]
        for other in [*higher, *(f.row for f in self.norms()[-1])]:
            rank, minor = pl.rank([*masses, other], self.ring.is_zero)
            if rank > pl.rank(masses, self.ring.is_zero)[0]:
                self.leads.append(minor)
                masses.append(other)
                conditions.append(other)
        conditions += self._null_vectors(masses, self.size)  # and so is what belongs to no state
        return self._null_vectors(conditions, self.size)
