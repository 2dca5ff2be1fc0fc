"""Find every zero in a region from samples of log f, none of them outside the region.

The moments of f'/f on a patch suggest where its zeros are. Small circles are drawn there, and replace the patch if
they account for all its moments; otherwise the patch is cut in two. A pole or any other singularity ends up in a
patch whose moments no set of zeros explains.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import acb
from scipy.sparse.csgraph import connected_components

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import place, shifted
from stabkit.numeric.zeros.outlines import Side, circle
from stabkit.numeric.zeros.patches import Cut, Patch
from stabkit.numeric.zeros.phase import Panel, Swamped, Trail, follow, grain
from stabkit.numeric.zeros.samplers import EPS, Sampler

_FRACTIONS = (0.5137, 0.4261, 0.6183, 0.3049)  # off centre, as zeros like axes of symmetry
_MOST_GUESSES = 6


class Located(NamedTuple):
    """Zeros of this total multiplicity lie within about `spread` of `center`, and their mean within `error`."""

    center: acb
    multiplicity: int
    error: float
    spread: float


class _Task(NamedTuple):
    patch: Patch
    cuts_due: int = 0
    best: Located | None = None  # from an earlier patch with the same zeros
    is_disc: bool = False


_Answers = list[list[Panel] | UndecidedError]
_Step = Generator[list[Trail], _Answers, list[_Task]]


@dataclass
class Subdivision:
    """One search for zeros.

    With `analytic`, f is taken to be analytic and sampled less finely. `accuracy` is the relative error at which
    a zero is left alone; with None, zeros are told apart but not refined.
    """

    sample: Sampler
    analytic: bool
    accuracy: float | None = EPS

    def run(self, outline: list[Side]) -> list[Located]:
        self._found: list[Located] = []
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
        whole = Patch(edge)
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

    def _path(self, pieces: list[Side], depth: int, rough: bool = False) -> Trail:
        if self.analytic:
            return Trail(pieces, depth, 1e-3 if rough else 1e-7, 1e-3)
        return Trail(pieces, depth, 5e-14, 5e-14)

    def _start(self, tasks: list[_Task]) -> list[tuple[_Step, list[Trail]]]:
        steps = [self._settle(task) for task in tasks]
        return [(step, paths) for step in steps if (paths := next(step, None)) is not None]

    def _settle(self, task: _Task) -> _Step:
        """Record the zeros of a patch, or return smaller patches that hold them. Yields the paths that it needs."""
        patch = task.patch
        one_point = patch.is_one_point()
        if patch.count < 0 or (patch.count <= 1 and not one_point and not self.analytic):
            raise _singular(patch)
        best = self._estimate(task) if patch.count else None
        small = patch.size < max(256 * grain(self.sample, patch.panels[0].piece), self._floor)
        if not task.cuts_due or small:
            if best is None:
                return []
            if (one_point and self._is_final(task, best)) or (small and (one_point or self.analytic)):
                self._found.append(best)
                return []
            for discs in self._proposals(patch, one_point):
                tasks = yield from self._zoom(patch, discs, best)
                if tasks:
                    return tasks
            if one_point and task.is_disc and tasks is None:
                self._found.append(best)
                return []
            if patch.count == 1 and tasks is None and discs and discs[0][1] < 1e-6 * patch.size:
                center, radius = discs[0]  # a zero so near the edge that noise swamps any circle that fits
                self._found.append(Located(shifted(patch.origin, center), 1, 2 * radius, patch.size))
                return []
        swamped = True
        for fraction in () if small else _FRACTIONS:
            cut = Cut(patch, fraction)
            crossed, chords = yield [self._path(cut.crossed, 12), self._path(cut.chords, 12)]
            if isinstance(crossed, list) and isinstance(chords, list):
                due = max(task.cuts_due - 1, 0)
                return [_Task(half, due, best) for half in cut.halves(crossed, chords)]
            swamped &= isinstance(chords, Swamped | list)
        if best and one_point and (swamped or not task.cuts_due):
            self._found.append(best)
            return []
        raise UndecidedError(
            f"f cannot be followed inside the region, near {place(shifted(patch.origin, patch.center))}: it is not "
            "analytic there, or rounding error swamps it. Use another region, or give f as an expression."
        )

    def _estimate(self, task: _Task) -> Located:
        patch = task.patch
        error = patch.error * patch.size + self.sample.epsilon * abs(complex(patch.origin) + patch.center) / 4
        if task.best and task.best.multiplicity == patch.count and task.best.error < error:
            return task.best._replace(spread=patch.size)
        return Located(shifted(patch.origin, patch.centroid), patch.count, error, patch.size)

    def _is_final(self, task: _Task, best: Located) -> bool:
        if self.accuracy is None:
            return best.multiplicity == 1 or best.spread < 1e-6 * abs(complex(best.center))
        wanted = max(self.accuracy * abs(complex(best.center)), self._floor)
        if best.multiplicity > 1:
            return best.spread <= wanted
        stalled = task.is_disc and task.best is not None and task.best.multiplicity == 1
        return best.error <= wanted or (stalled and task.best is not None and best.error > task.best.error / 4)

    def _proposals(self, patch: Patch, one_point: bool) -> list[list[tuple[complex, float]]]:
        """Sets of disjoint discs that may hold all the zeros of the patch, the boldest first."""
        least = 128 * grain(self.sample, patch.panels[0].piece)
        if one_point or patch.count == 1:
            center = patch.centroid
            if patch.room(center) < 10 * patch.error * patch.size:
                nearer = patch.guess_by_edge()
                center = nearer if abs(nearer - center) < 10 * patch.error * patch.size else center
            widest = min(0.9 * patch.room(center), 0.31 * patch.size)
            boldest = patch.size * (max(1e-6, 100 * patch.error) if patch.count == 1 else 1.1e-3)
            radii = [max(boldest, 1.5 * least), widest] if max(boldest, 1.5 * least) < widest else [widest]
            return [[(center, radius)] for radius in radii if radius > least] or [[]]
        if patch.count > _MOST_GUESSES:
            return [[]]
        guesses = patch.guesses()
        number, labels = connected_components(abs(guesses[:, None] - guesses) < 0.02 * patch.size)
        centers = np.array([guesses[labels == k].mean() for k in range(number)])
        discs = []
        for k, center in enumerate(centers):
            spread = abs(guesses[labels == k] - center).max()
            apart = abs(np.delete(centers, k) - center).min(initial=patch.size)
            radius = min(0.45 * apart, 0.9 * patch.room(center), max(4 * spread, 0.003 * patch.size))
            if radius <= max(1.2 * spread, least):
                return [[]]
            discs.append((complex(center), float(radius)))
        return [discs]

    def _zoom(
        self, patch: Patch, discs: list[tuple[complex, float]], best: Located
    ) -> Generator[list[Trail], _Answers, list[_Task] | None]:
        """The discs as patches; [] if they miss something, and None if f cannot be followed round them."""
        if not discs:
            return None
        depth = 3 + patch.count.bit_length() // 2
        answers = yield [self._path(circle(shifted(patch.origin, c), 0j, r), depth, rough=True) for c, r in discs]
        parts = [Patch(panels) for panels in answers if isinstance(panels, list)]
        if len(parts) < len(discs):
            return None
        if sum(part.count for part in parts) != patch.count:
            return []
        if not self.analytic:
            moments = [p.moments_about(patch.center - c, patch.size) for p, (c, _) in zip(parts, discs, strict=True)]
            if not patch.matches(np.sum(moments, axis=0), sum(part.error * part.size for part in parts) / patch.size):
                return []
        return [_Task(part, best=best, is_disc=True) for part in parts]


def _singular(patch: Patch) -> UndecidedError:
    lone_pole = patch.count < 0 and patch.is_one_point()
    where = place(shifted(patch.origin, patch.centroid if lone_pole else patch.center))
    cause = f"at {where}" if lone_pole else f"within {patch.size:.2g} of {where}"
    return UndecidedError(
        f"f is not analytic inside the region: it behaves as if it had a pole or another singularity {cause}, "
        "so its winding number is not its number of zeros. Multiply the poles away, or use another region."
    )
