"""Growing modes measured in runs from random data, over a ladder of time scales."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from stabkit.errors import UndecidedError
from stabkit.studies.poles import fit, growing_poles
from stabkit.studies.runs import Bench, Run
from stabkit.timedomain.solver import SingularStep

_INTERIOR_NOISE = 1e-6
_FEW_SAMPLES = 24
_RUN_VALUES = 50_000_000  # values times steps, past which a longer domain gets fewer steps
_DOMAIN_VALUES = (4_000, 80_000)  # the size up to which a run gets all its steps, and the largest size
_FAR_OFF = math.log(30)  # at a rate this far from the suited one, a mode blurs into the spectrum beside it
_SAME = 0.2  # two estimates within this fraction of the growth are of one mode


class MeasuredMode(NamedTuple):
    mode: complex
    multiplicity: int
    run: Run


class Measurement(NamedTuple):
    """Growing modes, fastest first, and the run to show."""

    modes: Sequence[MeasuredMode] = ()
    run: Run | None = None
    unbounded: bool = False  # interior growth that rises with the wave number as far as it was followed
    blind: bool = False  # no run was long enough to show the first hint


def _ladder(bench: Bench, ratio: float) -> list[float]:
    """Rates from above the fastest that the coefficients suggest to far below the slowest."""
    top = max(bench.rates) * (1.37e5 if bench.runnable.continuous else 13.7)
    count = math.ceil(math.log(top / min(bench.rates) * 1e5, ratio))
    return np.geomspace(top, top / ratio**count, min(count, 40) + 1).tolist()


def distance(bench: Bench, mode: complex, other: complex) -> float:
    """How far `other` is from a growing mode, as a fraction of its growth."""
    return abs(mode - other) / (abs(mode) if bench.runnable.discrete else 1) / bench.growth(mode)


class _GrowthWatch:
    """Collects the modes that half-line runs show."""

    def __init__(self, bench: Bench, effort: int) -> None:
        self.bench, self.effort = bench, effort
        self.found: list[MeasuredMode] = []
        self.runs: list[Run] = []
        self.suspects: list[complex] = []  # growth that two runs share only roughly

    def suited(self, mode: complex) -> float:
        """The rate at which a mode stands out best."""
        rate = 2.3 * abs(self.bench.exponent(mode))
        as_written = self.bench.runnable.discrete and (0.02 < rate < 50 or not self.bench.can_run(rate))
        return 1.0 if as_written else float(f"{min(rate, 1e100):.3g}")

    def mismatch(self, item: MeasuredMode) -> float:
        return abs(math.log(item.run.rate / self.suited(item.mode)))

    def listen(self, rate: float) -> tuple[list[MeasuredMode], int]:
        """The modes at one rate and the samples that showed them. The domain grows until it leaves enough samples."""
        bench = self.bench
        as_written = bench.runnable.discrete and rate == 1
        steps = self.effort * (600 if as_written else 160)
        try:
            stencil = bench.stencil(rate)
            last = bench.runnable.shortest() + 200 + 8 * stencil.width
            cheap, most = (self.effort * values // stencil.size for values in _DOMAIN_VALUES)
            while True:
                steps = min(steps, max(160, _RUN_VALUES // (last * stencil.size)))
                signals, run, cut = bench.half_line(rate, steps, last)
                pace = 1.2 * last / len(signals)
                wanted = min(most, max(min(cheap, pace * steps), pace * steps / 4))
                if not cut or wanted < 1.3 * last or (pace * _FEW_SAMPLES / 2 > most and len(signals) > 2):
                    break
                last = int(min(wanted, 16 * last))
            first, second = fit(signals)
            poles = growing_poles(first, second)
            self.suspects += [bench.mode(pole.value, rate) for pole in growing_poles(first, second, 0.03)]
            if poles:  # rounding splits a multiple zero on the edge into modes that barely grow
                shaken = fit(bench.half_line(rate, steps, last, shaken=True)[0])
                others = [pole.value for pole in growing_poles(*shaken, 3e-3)]
                poles = [p for p in poles if any(abs(p.value - z) < 0.02 * (abs(p.value) - 1) for z in others)]
        except SingularStep:  # the rate is a mode itself, or too extreme for double precision
            return [], 0
        self.runs.append(run)
        return [MeasuredMode(bench.mode(pole.value, rate), pole.multiplicity, run) for pole in poles], len(signals)

    def climb(self, rates: Sequence[float], patience: int = 0) -> None:
        """Listen at each rate in turn; past the first `patience`, only until a run reaches the far end at once."""
        for position, rate in enumerate(filter(self.bench.can_run, rates)):
            modes, samples = self.listen(rate)
            self.found += modes
            if position >= patience and 0 < samples < _FEW_SAMPLES * 2 and not modes:
                break

    def pursue(self) -> None:
        """Make longer runs for the fastest suspect, if it could be faster than every mode found."""
        bench = self.bench
        fastest = max((bench.growth(item.mode) for item in self.found), default=0)
        suspect = max(self.suspects, key=bench.growth, default=None)
        if suspect is None or bench.growth(suspect) < (1 + _SAME) * fastest:
            return
        self.effort *= 3
        self.seek(suspect)

    def seek(self, mode: complex) -> None:
        """Listen for a mode with strides up to the one that suits it; shorter ones need a shorter domain."""
        rate = self.suited(mode)
        shorter = [rate**0.67] if self.bench.runnable.discrete else [50 * rate, 8 * rate]
        for choice in dict.fromkeys([*shorter, rate]):
            modes = self.listen(choice)[0]
            self.found += modes
            if any(distance(self.bench, mode, item.mode) < 2 * _SAME for item in modes):
                break

    def would_show(self, mode: complex) -> bool:
        """Whether some run was long enough to show this mode, if it were there."""
        return any(
            len(run.norms) >= _FEW_SAMPLES
            and (run.rate == self.suited(mode) or abs(self.bench.factor(mode, run.rate)) > 1 + 5 / len(run.norms))
            for run in self.runs
        )

    def sharpen(self) -> None:
        """Hear the fastest mode again, at the rate that suits it."""
        for _ in range(8):
            self.found = self.distinct()
            if not self.found or self.mismatch(best := self.found[0]) < 0.5:
                return
            modes, samples = self.listen(self.suited(best.mode))
            confirmed = any(distance(self.bench, best.mode, item.mode) < _SAME for item in modes)
            needed = _FEW_SAMPLES if self.mismatch(best) > _FAR_OFF else len(best.run.norms)
            if not confirmed and samples < needed:
                return
            self.found = self.found[1:] + modes

    def distinct(self) -> list[MeasuredMode]:
        """Each mode once, from the run that suits it best; the fastest first."""
        kept: list[MeasuredMode] = []
        for item in sorted(self.found, key=self.mismatch):
            if all(o.run is item.run or distance(self.bench, item.mode, o.mode) > _SAME for o in kept):
                kept.append(item)
        return sorted(kept, key=lambda item: (-float(f"{self.bench.growth(item.mode):.6g}"), -item.mode.imag))

    def plain_growth(self, run: Run) -> list[MeasuredMode]:
        """Unmistakable exponential growth that no single mode explains."""
        sizes = np.log(np.maximum.accumulate(run.amplitudes) + 1e-300)
        half = len(sizes) // 2
        late, early = sizes[-1] - sizes[half], sizes[half] - sizes[min(1, half)]
        if late < 12 or late < 0.6 * early or (self.bench.runnable.discrete and run.rate != 1):
            return []
        return [MeasuredMode(self.bench.mode(math.exp(late / (len(sizes) - 1 - half)), run.rate), 1, run)]


def boundary_growth(bench: Bench, hints: Sequence[complex] = (), effort: int = 1) -> Measurement:
    """Growing boundary modes. `hints` only add rates to the ladder. A higher `effort` makes longer runs at those."""
    listener = _GrowthWatch(bench, effort)
    typical = 1.0 if bench.runnable.discrete else max(bench.runnable.equations.rates(True))
    if bench.runnable.discrete and effort == 1:
        listener.climb([1.0, *17.0 ** -np.arange(1.0, 6)], 1)
        listener.climb((17.0 ** np.arange(1.0, 6)).tolist())
    elif effort == 1:
        rates = _ladder(bench, 20)
        listener.climb(rates, len(rates) if bench.runnable.continuous else sum(rate > typical for rate in rates))
    for hint in hints:
        heard = any(distance(bench, item.mode, hint) < _SAME for item in listener.found)
        if effort > 1:
            listener.seek(hint)
        elif not heard and all(run.rate != listener.suited(hint) for run in listener.runs):
            listener.found += listener.listen(listener.suited(hint))[0]
    if effort == 1:
        listener.sharpen()
        listener.pursue()
    found = listener.distinct() or [item for run in listener.runs for item in listener.plain_growth(run)][:1]
    found[1:] = [item for item in found[1:] if listener.mismatch(item) <= _FAR_OFF]
    usable = [run for run in listener.runs if len(run.norms) >= _FEW_SAMPLES]
    if not found and not usable and effort == 1:
        raise UndecidedError("Every run was singular or reached the far boundary at once. Rescale the problem.")
    shown = min(usable, key=lambda run: abs(math.log(run.rate / typical)), default=None)
    return Measurement(found, found[0].run if found else shown, blind=not all(map(listener.would_show, hints[:1])))


class _Packet(NamedTuple):
    growth: float
    mode: complex
    wave_number: float
    rate: float


def _fastest_wave(bench: Bench, rate: float, nodes: int, twist: float) -> _Packet:
    """From a few steps of several runs on a ring, fitted wave number by wave number."""
    best = _Packet(-math.inf, 0j, twist, rate)
    try:
        stepper, size = bench.ring(rate, nodes, twist)
    except SingularStep:
        return best
    depth = stepper.depth
    start = np.random.default_rng(7).standard_normal((depth, size, 2 * (depth * size // nodes + 2)))
    levels = np.array(list(stepper.levels(list(start), depth + 1, project=False))[1:])
    waves = np.moveaxis(np.fft.fft(levels.reshape(depth + 1, size // nodes, nodes, -1), axis=2), 2, 0)
    waves = waves / np.maximum(abs(waves).max(axis=(0, 1, 3), keepdims=True), 1e-300)
    now, later = (part.reshape(nodes, -1, waves.shape[-1]) for part in (waves[:, :-1], waves[:, 1:]))
    factors, again = (
        np.linalg.eigvals(later[..., half::2] @ np.linalg.pinv(now[..., half::2], rtol=1e-9)) for half in (0, 1)
    )
    scatter = abs(factors[:, :, None] - again[:, None, :]).min(axis=2)  # rounding differs between two sets of runs
    growing = abs(factors) > 1 + np.maximum(_INTERIOR_NOISE, 300 * scatter)
    for k, factor in zip(np.nonzero(growing)[0], factors[growing], strict=True):
        mode = bench.mode(complex(factor), rate)
        if (bench.runnable.discrete or abs(mode) < 100 * rate) and bench.growth(mode) > best.growth:
            best = _Packet(bench.growth(mode), mode, twist + 2 * math.pi * k / nodes, rate)
    return best


def interior_growth(bench: Bench) -> Measurement:
    """The fastest growing wave of the interior equations, if there is one."""
    runnable = bench.runnable
    nodes = 1024 if runnable.equations.size <= 4 else 128
    spacing = 2 * math.pi / nodes
    rates = [1.0] if runnable.discrete else _ladder(bench, 300)
    waves = [_fastest_wave(bench, rate, nodes, 0.01 * spacing) for rate in rates]
    unbounded = not runnable.discrete and waves[0].growth > 2 * max(waves[1].growth, 0)
    slow = min(rates, key=lambda rate: abs(math.log(rate / min(bench.rates))))
    if not runnable.continuous:  # long waves, which fall between the wave numbers of the ring
        waves += [_fastest_wave(bench, slow, 2, twist * spacing) for twist in (0.001, 0.1, 0.3, -0.1, -0.3)]
    best = max(waves, key=lambda wave: wave.growth)
    if best.growth == -math.inf:
        return Measurement(run=bench.ring_run(slow, 1e-3) if runnable.periodic else None)

    def loss(twist: float) -> float:
        waves.append(_fastest_wave(bench, best.rate, 1, twist))
        return -max(waves[-1].growth, 0)

    bounds = (best.wave_number - spacing, best.wave_number + spacing)
    minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-3 * spacing})
    best = max(waves, key=lambda wave: wave.growth)
    run = bench.ring_run(
        best.rate if runnable.discrete or runnable.continuous else 2.3 * abs(best.mode), best.wave_number
    )
    return Measurement([MeasuredMode(best.mode, 1, run)], run, unbounded)
