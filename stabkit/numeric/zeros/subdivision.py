"""Find every zero in a region from samples of log f, none of them outside the region.

The moments of f'/f on a cell suggest where its zeros are. Small circles are drawn there, and replace the cell if
they account for all its moments; otherwise the cell is cut in two. A pole or any other singularity ends up in a
cell whose moments no set of zeros explains.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import acb
from scipy.sparse.csgraph import connected_components

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import place, shifted
from stabkit.numeric.zeros.outlines import Piece, circle
from stabkit.numeric.zeros.patches import Cell, Cut
from stabkit.numeric.zeros.phase import Panel, Path, Swamped, follow, grain
from stabkit.numeric.zeros.samplers import EPS, Sampler

_FRACTIONS = (0.5137, 0.4261, 0.6183, 0.3049)  # off centre, as zeros like axes of symmetry
_MOST_GUESSES = 6


class Found(NamedTuple):
    """Zeros of this total multiplicity lie within about `spread` of `center`, and their mean within `error`."""

    center: acb
    multiplicity: int
    error: float
    spread: float


class _Task(NamedTuple):
    cell: Cell
    cuts_due: int = 0
    best: Found | None = None  # from an earlier cell with the same zeros
    is_disc: bool = False


_Answers = list[list[Panel] | UndecidedError]
_Step = Generator[list[Path], _Answers, list[_Task]]


@dataclass
class Search:
    """One search for zeros.

    With `analytic`, f is taken to be analytic and sampled less finely. `accuracy` is the relative error at which
    a zero is left alone; with None, zeros are told apart but not refined.
    """

    sample: Sampler
    analytic: bool
    accuracy: float | None = EPS

    def run(self, outline: list[Piece]) -> list[Found]:
        self._found: list[Found] = []
        perimeter = sum(abs(piece.b - piece.a) for piece in outline)
        pieces = [
            part
            for piece in outline
            for part in piece.between(np.linspace(0, 1, 2 + int(12 * abs(piece.b - piece.a) / perimeter)))
        ]
        if perimeter < 1024 * max(grain(self.sample, piece) for piece in outline):
            raise UndecidedError("The region is too small for double precision. Give f as an expression.")
        (edge,) = follow(self.sample, [self._path(pieces, 60)])
        if isinstance(edge, UndecidedError):
            raise edge
        whole = Cell(edge)
        self._floor = max(min(whole.size, 1) * min(self.accuracy or EPS, 1e-48), 1e-290)
        # Cuts look inside, where a function that is not analytic may differ from one that agrees with it on the edge.
        waiting = self._start([_Task(whole, cuts_due=0 if self.analytic else 3)])
        while waiting:
            answers = iter(follow(self.sample, [path for _, paths in waiting for path in paths]))
            current, waiting = waiting, []
            for step, paths in current:
                try:
                    waiting.append((step, step.send([next(answers) for _ in paths])))
                except StopIteration as stop:
                    waiting += self._start(stop.value)
        return self._found

    def _path(self, pieces: list[Piece], depth: int, rough: bool = False) -> Path:
        if self.analytic:
            return Path(pieces, depth, 1e-3 if rough else 1e-7, 1e-3)
        return Path(pieces, depth, 5e-14, 5e-14)

    def _start(self, tasks: list[_Task]) -> list[tuple[_Step, list[Path]]]:
        steps = [self._settle(task) for task in tasks]
        return [(step, paths) for step in steps if (paths := next(step, None)) is not None]

    def _settle(self, task: _Task) -> _Step:
        """Record the zeros of a cell, or return smaller cells that hold them. Yields the paths that it needs."""
        cell = task.cell
        one_point = cell.is_one_point()
        if cell.count < 0 or (cell.count <= 1 and not one_point and not self.analytic):
            raise _singular(cell)
        best = self._estimate(task) if cell.count else None
        small = cell.size < max(256 * grain(self.sample, cell.panels[0].piece), self._floor)
        if not task.cuts_due or small:
            if best is None:
                return []
            if (one_point and self._is_final(task, best)) or (small and (one_point or self.analytic)):
                self._found.append(best)
                return []
            for discs in self._proposals(cell, one_point):
                tasks = yield from self._zoom(cell, discs, best)
                if tasks:
                    return tasks
            if one_point and task.is_disc and tasks is None:
                self._found.append(best)
                return []
            if cell.count == 1 and tasks is None and discs and discs[0][1] < 1e-6 * cell.size:
                center, radius = discs[0]  # a zero so near the edge that noise swamps any circle that fits
                self._found.append(Found(shifted(cell.origin, center), 1, 2 * radius, cell.size))
                return []
        swamped = True
        for fraction in () if small else _FRACTIONS:
            cut = Cut(cell, fraction)
            crossed, chords = yield [self._path(cut.crossed, 12), self._path(cut.chords, 12)]
            if isinstance(crossed, list) and isinstance(chords, list):
                due = max(task.cuts_due - 1, 0)
                return [_Task(half, due, best) for half in cut.halves(crossed, chords)]
            swamped &= isinstance(chords, Swamped | list)
        if best and one_point and (swamped or not task.cuts_due):
            self._found.append(best)
            return []
        raise UndecidedError(
            f"f cannot be followed inside the region, near {place(shifted(cell.origin, cell.center))}: it is not "
            "analytic there, or rounding error swamps it. Use another region, or give f as an expression."
        )

    def _estimate(self, task: _Task) -> Found:
        cell = task.cell
        error = cell.error * cell.size + self.sample.epsilon * abs(complex(cell.origin) + cell.center) / 4
        if task.best and task.best.multiplicity == cell.count and task.best.error < error:
            return task.best._replace(spread=cell.size)
        return Found(shifted(cell.origin, cell.centroid), cell.count, error, cell.size)

    def _is_final(self, task: _Task, best: Found) -> bool:
        if self.accuracy is None:
            return best.multiplicity == 1 or best.spread < 1e-6 * abs(complex(best.center))
        wanted = max(self.accuracy * abs(complex(best.center)), self._floor)
        if best.multiplicity > 1:
            return best.spread <= wanted
        stalled = task.is_disc and task.best is not None and task.best.multiplicity == 1
        return best.error <= wanted or (stalled and task.best is not None and best.error > task.best.error / 4)

    def _proposals(self, cell: Cell, one_point: bool) -> list[list[tuple[complex, float]]]:
        """Sets of disjoint discs that may hold all the zeros of the cell, the boldest first."""
        least = 128 * grain(self.sample, cell.panels[0].piece)
        if one_point or cell.count == 1:
            center = cell.centroid
            if cell.room(center) < 10 * cell.error * cell.size:
                nearer = cell.guess_by_edge()
                center = nearer if abs(nearer - center) < 10 * cell.error * cell.size else center
            widest = min(0.9 * cell.room(center), 0.31 * cell.size)
            boldest = cell.size * (max(1e-6, 100 * cell.error) if cell.count == 1 else 1.1e-3)
            radii = [max(boldest, 1.5 * least), widest] if max(boldest, 1.5 * least) < widest else [widest]
            return [[(center, radius)] for radius in radii if radius > least] or [[]]
        if cell.count > _MOST_GUESSES:
            return [[]]
        guesses = cell.guesses()
        number, labels = connected_components(abs(guesses[:, None] - guesses) < 0.02 * cell.size)
        centers = np.array([guesses[labels == k].mean() for k in range(number)])
        discs = []
        for k, center in enumerate(centers):
            spread = abs(guesses[labels == k] - center).max()
            apart = abs(np.delete(centers, k) - center).min(initial=cell.size)
            radius = min(0.45 * apart, 0.9 * cell.room(center), max(4 * spread, 0.003 * cell.size))
            if radius <= max(1.2 * spread, least):
                return [[]]
            discs.append((complex(center), float(radius)))
        return [discs]

    def _zoom(
        self, cell: Cell, discs: list[tuple[complex, float]], best: Found
    ) -> Generator[list[Path], _Answers, list[_Task] | None]:
        """The discs as cells; [] if they miss something, and None if f cannot be followed round them."""
        if not discs:
            return None
        depth = 3 + cell.count.bit_length() // 2
        answers = yield [self._path(circle(shifted(cell.origin, c), 0j, r), depth, rough=True) for c, r in discs]
        parts = [Cell(panels) for panels in answers if isinstance(panels, list)]
        if len(parts) < len(discs):
            return None
        if sum(part.count for part in parts) != cell.count:
            return []
        if not self.analytic:
            moments = [p.moments_about(cell.center - c, cell.size) for p, (c, _) in zip(parts, discs, strict=True)]
            if not cell.matches(np.sum(moments, axis=0), sum(part.error * part.size for part in parts) / cell.size):
                return []
        return [_Task(part, best=best, is_disc=True) for part in parts]


def _singular(cell: Cell) -> UndecidedError:
    lone_pole = cell.count < 0 and cell.is_one_point()
    where = place(shifted(cell.origin, cell.centroid if lone_pole else cell.center))
    cause = f"at {where}" if lone_pole else f"within {cell.size:.2g} of {where}"
    return UndecidedError(
        f"f is not analytic inside the region: it behaves as if it had a pole or another singularity {cause}, "
        "so its winding number is not its number of zeros. Multiply the poles away, or use another region."
    )
