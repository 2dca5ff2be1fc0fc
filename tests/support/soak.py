"""What must hold of every structured problem. `python tests/support/soak.py COUNT [FIRST]` checks it on many seeds."""

import collections
import multiprocessing
import os
import random
import signal
import sys
import traceback
from dataclasses import replace

for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

import numpy as np  # noqa: E402
import structured  # noqa: E402
import sympy as sp  # noqa: E402

from stabkit import InputError, check, stability_map, thresholds, verify  # noqa: E402

COUNTED = ("stable", "marginal", "unstable")
SPAN = (-1, 2)
FAMILY_EVERY = 10  # a family costs as much as some fifty checks
SECONDS = 40  # of processor time for one seed


def answer(given, **options):
    """The result of `check`, or None if the equations are refused, as when none has a time derivative."""
    try:
        return check(given.problem(), **options)
    except InputError:
        return None


def assert_same(first, second, what):
    if second is not None and "undecided" not in (first.verdict, second.verdict):
        shown = f"{what}\n{first.problem}\n{first}\n{second.problem}\n{second}"
        assert (first.verdict, first.count) == (second.verdict, second.count), shown
    assert second is None or "bug" not in second.reason, f"{second.problem}\n{second}"


def one_problem(seed):
    """Routes, spellings and a neighbour at one value of p. Returns the verdicts that were met."""
    rng = random.Random(seed)
    given = structured.written(seed).at(rng.choice(structured.VALUES))
    found = answer(given)
    if found is None:
        return ["refused"]
    others = {"contour": answer(given, route="contour")}
    if seed % 3 == 0:
        others["certify"] = answer(given, certify=True)
    for spelling in structured.SPELLINGS:
        others[spelling.__name__] = answer(spelling(given, rng))
    twice = structured.with_equations_added(structured.with_a_name(given, rng), rng)
    others["named and added"] = answer(twice)
    for what, other in others.items():
        assert_same(found, other, what)
    _beside_another(given, found, rng)
    return [found.verdict] + [f"undecided: {what}" for what, x in others.items() if x and x.verdict == "undecided"]


def _beside_another(given, found, rng):
    other = structured.written(rng.random(), given.kind, most_fields=1).at(rng.choice(structured.VALUES))
    if given.boundary is None or other.boundary is None:
        given, other = replace(given, boundary=None), replace(other, boundary=None)
        found = answer(given)
    both = structured.side_by_side(given, other)
    if rng.random() < 0.5:
        both = structured.in_other_variables(both, rng)
    second, together = answer(other), answer(both)
    if None in (found, second, together) or "undecided" in (found.verdict, second.verdict, together.verdict):
        return
    shown = f"side by side\n{found.problem}\n{found}\n{second.problem}\n{second}\n{together.problem}\n{together}"
    verdicts = {found.verdict, second.verdict}
    if verdicts <= set(COUNTED):
        assert (together.verdict, together.count) == (max(verdicts, key=COUNTED.index), found.count + second.count), (
            shown
        )
    elif _is_resonant(given) or _is_resonant(other):  # growth like a power of time gives way to a growing mode
        # It also brings the boundary into play, which a neighbour that fails in the interior had left unexamined.
        unexamined = any(x.verdict == "interior-unstable" and "whole band" not in x.reason for x in (found, second))
        possible = verdicts | {"interior-unstable"} | ({"ill-posed", "unstable"} if unexamined else set())
        assert together.verdict in possible - {"stable", "marginal"}, shown
    else:
        assert together.verdict in verdicts - set(COUNTED), shown


def _is_resonant(given):
    return "whole band" in answer(replace(given, boundary=None)).reason


def one_family(seed):
    """A map, the thresholds and a claim over p, each against `check`. Returns what kind of answers they were."""
    given = structured.written(seed)
    if not given.has_parameter or answer(given) is None:
        return []
    problem, values = given.problem(), np.arange(SPAN[0], SPAN[1] + 0.1, 0.25)
    checks = {float(x): check(problem, {"p": x}) for x in values}
    known = {x: found for x, found in checks.items() if found.verdict != "undecided"}
    for route in ("auto", "contour"):
        assert_map(stability_map(problem, {"p": values}, route=route, workers=1), known)
    pieces = thresholds(problem, "p", SPAN)
    for x, found in known.items() if pieces.exact else ():
        covering = [verdict for interval, verdict in pieces.pieces if _holds(interval, sp.Rational(x))]
        assert covering == [found.verdict], f"threshold\n{problem}\n{pieces}\n{found}"
    claim = "stable" if known and next(reversed(known.values())).verdict == "stable" else "unstable"
    result = verify(problem, claim, {"p": SPAN})
    assert "bug" not in result.reason, f"{problem}\n{result}"
    for x, found in known.items() if result.holds_on is not None else ():
        grows = bool(found.count) or "von Neumann condition fails" in found.reason
        holds = found.verdict == "stable" if claim == "stable" else grows
        said = any(_holds(interval, sp.Rational(x)) for interval in result.holds_on)
        assert said == holds or not result.certified, f"verify\n{problem}\n{result}\n{found}"
        assert holds or result.result != "proved", f"verify\n{problem}\n{result}\n{found}"
    return [f"family: {'exact' if pieces.exact else 'not exact'}", f"claim: {result.result}"]


def assert_map(chart, known):
    for x, verdict, count, growth in zip(chart.axes["p"], chart.verdicts, chart.counts, chart.growth, strict=True):
        if x in known and verdict != "undecided":
            shown = f"map: {verdict}, {count}, {growth}\n{chart.problem}\n{known[x]}"
            assert (verdict, count) == (known[x].verdict, -1 if known[x].count is None else known[x].count), shown
            assert count <= 0 or abs(growth - known[x].growth) < 1e-5 * max(map(abs, known[x].modes)), shown


def _holds(interval, x):
    above = interval.low < x or (interval.low == x and interval.low_closed)
    return bool(above and (x < interval.high or (x == interval.high and interval.high_closed)))


def _too_long(*_):
    raise TimeoutError


def _run(seed):
    signal.signal(signal.SIGVTALRM, _too_long)
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
    try:
        return seed, one_problem(seed) + (one_family(seed) if seed % FAMILY_EVERY == 0 else []), ""
    except TimeoutError:
        return seed, ["too slow"], "too slow"
    except Exception as error:
        return seed, ["FAULT"], str(error) if isinstance(error, AssertionError) else traceback.format_exc()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def main(count, first=0):
    tally = collections.Counter()
    with multiprocessing.Pool(int(os.environ.get("JOBS", os.cpu_count())), maxtasksperchild=200) as pool:
        for seed, labels, fault in pool.imap_unordered(_run, range(first, first + count)):
            tally.update(labels)
            if fault:
                print(f"=== seed {seed}: {fault}", flush=True)
    print(f"{count} problems from seed {first}:", *(f"{n:7} {label}" for label, n in sorted(tally.items())), sep="\n")
    return 1 if tally["FAULT"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
