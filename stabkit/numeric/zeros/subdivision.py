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
_MOST_GUESSES = 6  # more zeros are too ill-conditioned to be found from their moments, and the patch is cut

# How log f is followed. A depth counts quarterings: a cut that needs many is near a zero, and another is tried.
_FIRST_PIECES = 12  # about this many round the outline
_OUTLINE_DEPTH, _CUT_DEPTH, _DISC_DEPTH = 60, 12, 3
_TOLERANCE, _ROUGH_TOLERANCE = 1e-7, 1e-3  # for an analytic f: enough to guess at zeros, and to count them
_STRICT_TOLERANCE = 5e-14  # otherwise all that doubles give, since a zero beside a pole shows only faintly
_FIRST_CUTS = 3  # made before the moments are trusted, if f may not be analytic

# The least sizes, in grains: the rounding errors of the points.
_OUTLINE_GRAINS, _PATCH_GRAINS, _DISC_GRAINS = 1024, 256, 128
_FLOOR_SHARE, _FLOOR = 1e-48, 1e-290  # a zero at 0 has no relative error: it is refined to this share, or this size
_CLUSTER = 1e-6  # zeros within this share of their modulus are one, if they are not to be refined
_AT_EDGE = 1e-6  # a zero is at the edge of its patch if no disc of this share of the size fits
_PROGRESS = 4  # refining has stalled if a new disc does not divide the error by this

# The discs that are proposed. A smaller one gains more digits in a step, and is likelier to miss its zeros.
_SAFETY = 10  # the centroid may be out by this many times its estimated error
_SIMPLE_SHARE, _SIMPLE_ERRORS = 1e-6, 100  # the boldest round a simple zero: this share of the patch, or so many errors
_MULTIPLE_SHARE = 1.1e-3  # the boldest round a multiple zero, which may be a cluster
_WIDEST_SHARE = 0.31  # the most cautious, which still shrinks the patch threefold
_GUESS_SHARE, _GUESS_SPREADS = 0.003, 4  # round a group of guesses: this share of the patch, or so many spreads
_GROUP_SHARE = 0.02  # guesses nearer than this share of the patch get one disc
_OF_ROOM, _OF_GAP = 0.9, 0.45  # a disc keeps clear of the edge, and of its neighbours' discs
_LEAST_SPREADS = 1.2  # and its circle of its own guesses


class Located(NamedTuple):
    """Zeros of this total multiplicity lie within about `spread` of `center`, and their mean within `error`."""

    center: acb
    multiplicity: int
    error: float
    spread: float


class _Task(NamedTuple):
    """A patch to settle, with the number of cuts that must be made before its moments are trusted."""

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
        """Every zero inside an anticlockwise outline; raises `UndecidedError` if f cannot be followed or has a pole.

        Each patch is settled by a generator, so that the trails of all of them are sampled together.
        """
        self._found: list[Located] = []
        perimeter = sum(abs(side.b - side.a) for side in outline)
        pieces = []
        for side in outline:
            parts = 1 + int(_FIRST_PIECES * abs(side.b - side.a) / perimeter)
            pieces += side.between(np.linspace(0, 1, parts + 1))
        if perimeter < _OUTLINE_GRAINS * max(grain(self.sample, side) for side in outline):
            raise UndecidedError("The region is too small for double precision. Give f as an expression.")
        (edge,) = follow(self.sample, [self._trail(pieces, _OUTLINE_DEPTH)])
        if isinstance(edge, UndecidedError):
            raise edge
        whole = Patch(edge)
        self._floor = max(min(whole.size, 1) * min(self.accuracy or EPS, _FLOOR_SHARE), _FLOOR)
        # Cuts look inside, where a function that is not analytic may differ from one that agrees with it on the edge.
        waiting = self._start([_Task(whole, cuts_due=0 if self.analytic else _FIRST_CUTS)])
        while waiting:
            answers = iter(follow(self.sample, [trail for _, trails in waiting for trail in trails]))
            current, waiting = waiting, []
            for step, trails in current:
                try:
                    waiting.append((step, step.send([next(answers) for _ in trails])))
                except StopIteration as stop:
                    waiting += self._start(stop.value)
        return self._found

    def _trail(self, pieces: list[Side], depth: int, rough: bool = False) -> Trail:
        """The pieces with this search's tolerances; `rough` is for a disc, whose small size gives the accuracy."""
        if self.analytic:
            return Trail(pieces, depth, _ROUGH_TOLERANCE if rough else _TOLERANCE, _ROUGH_TOLERANCE)
        return Trail(pieces, depth, _STRICT_TOLERANCE, _STRICT_TOLERANCE)

    def _start(self, tasks: list[_Task]) -> list[tuple[_Step, list[Trail]]]:
        """Begin to settle each task. Returns those that need samples, each with the trails that it asks for."""
        steps = [self._settle(task) for task in tasks]
        return [(step, trails) for step in steps if (trails := next(step, None)) is not None]

    def _settle(self, task: _Task) -> _Step:
        """Record the zeros of a patch, or return smaller patches that hold them. Yields the trails that it needs."""
        patch = task.patch
        one_point = patch.is_one_point()
        if patch.count < 0 or (patch.count <= 1 and not one_point and not self.analytic):
            raise _singular(patch)
        best = self._estimate(task) if patch.count else None
        small = patch.size < max(_PATCH_GRAINS * grain(self.sample, patch.panels[0].piece), self._floor)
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
            if patch.count == 1 and tasks is None and discs:
                center, radius = discs[0]
                if radius < _AT_EDGE * patch.size:  # so near the edge that noise swamps any circle that fits
                    self._found.append(Located(shifted(patch.origin, center), 1, 2 * radius, patch.size))
                    return []
        swamped = True
        for fraction in () if small else _FRACTIONS:
            cut = Cut(patch, fraction)
            crossed, chords = yield [self._trail(cut.crossed, _CUT_DEPTH), self._trail(cut.chords, _CUT_DEPTH)]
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
        """The mean of a patch's zeros, from its moments or from an earlier patch, whichever is more accurate."""
        patch = task.patch
        error = patch.error * patch.size + self.sample.epsilon * abs(complex(patch.origin) + patch.center) / 4
        if task.best and task.best.multiplicity == patch.count and task.best.error < error:
            return task.best._replace(spread=patch.size)
        return Located(shifted(patch.origin, patch.centroid), patch.count, error, patch.size)

    def _is_final(self, task: _Task, best: Located) -> bool:
        """Whether `best` is as accurate as was asked, or has stopped improving."""
        if self.accuracy is None:
            return best.multiplicity == 1 or best.spread < _CLUSTER * abs(complex(best.center))
        wanted = max(self.accuracy * abs(complex(best.center)), self._floor)
        if best.multiplicity > 1:
            return best.spread <= wanted
        if best.error <= wanted:
            return True
        earlier = task.best
        if not task.is_disc or earlier is None or earlier.multiplicity != 1:
            return False
        return best.error > earlier.error / _PROGRESS

    def _proposals(self, patch: Patch, one_point: bool) -> list[list[tuple[complex, float]]]:
        """Sets of disjoint discs that may hold all the zeros of the patch, the boldest first; one empty set if none."""
        least = _DISC_GRAINS * grain(self.sample, patch.panels[0].piece)
        if one_point or patch.count == 1:
            center = patch.centroid
            if patch.room(center) < _SAFETY * patch.error * patch.size:
                nearer = patch.guess_by_edge()
                center = nearer if abs(nearer - center) < _SAFETY * patch.error * patch.size else center
            widest = min(_OF_ROOM * patch.room(center), _WIDEST_SHARE * patch.size)
            share = max(_SIMPLE_SHARE, _SIMPLE_ERRORS * patch.error) if patch.count == 1 else _MULTIPLE_SHARE
            boldest = max(patch.size * share, 1.5 * least)  # safely above the least, so that it is kept
            radii = [boldest, widest] if boldest < widest else [widest]
            return [[(center, radius)] for radius in radii if radius > least] or [[]]
        if patch.count > _MOST_GUESSES:
            return [[]]
        guesses = patch.guesses()
        number, labels = connected_components(abs(guesses[:, None] - guesses) < _GROUP_SHARE * patch.size)
        centers = np.array([guesses[labels == k].mean() for k in range(number)])
        discs = []
        for k, center in enumerate(centers):
            spread = abs(guesses[labels == k] - center).max()
            apart = abs(np.delete(centers, k) - center).min(initial=patch.size)
            radius = min(
                _OF_GAP * apart, _OF_ROOM * patch.room(center), max(_GUESS_SPREADS * spread, _GUESS_SHARE * patch.size)
            )
            if radius <= max(_LEAST_SPREADS * spread, least):
                return [[]]
            discs.append((complex(center), float(radius)))
        return [discs]

    def _zoom(
        self, patch: Patch, discs: list[tuple[complex, float]], best: Located
    ) -> Generator[list[Trail], _Answers, list[_Task] | None]:
        """The discs as patches; [] if they miss something, and None if f cannot be followed round them."""
        if not discs:
            return None
        depth = _DISC_DEPTH + patch.count.bit_length() // 2  # one more quartering for four times as many turns
        answers = yield [self._trail(circle(shifted(patch.origin, c), 0j, r), depth, rough=True) for c, r in discs]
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
    """The error to raise for a patch whose moments no zeros explain."""
    lone_pole = patch.count < 0 and patch.is_one_point()
    where = place(shifted(patch.origin, patch.centroid if lone_pole else patch.center))
    cause = f"at {where}" if lone_pole else f"within {patch.size:.2g} of {where}"
    return UndecidedError(
        f"f is not analytic inside the region: it behaves as if it had a pole or another singularity {cause}, "
        "so its winding number is not its number of zeros. Multiply the poles away, or use another region."
    )
