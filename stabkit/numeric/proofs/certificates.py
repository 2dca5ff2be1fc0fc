"""Proofs as JSON files. Checking one trusts nothing in it: the claim is decided again from the problem alone."""

import json
import math
from collections.abc import Mapping
from typing import Any

import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.proofs import reals, records
from stabkit.numeric.proofs.claims import at_one_point, decide, read_claim
from stabkit.numeric.proofs.statement import Claim, Verification
from stabkit.problem.files import parse_problem
from stabkit.storage import StrPath, read_text

_MAX_BYTES = 50_000_000


def check_certificate(path: StrPath) -> Verification:
    """Check a saved proof, and return it. Raises `InputError` if it has been altered or does not hold.

    One whose ranges were cut by other walls, as in an earlier release, is valid if its result and its witness are.
    """
    invalid = f"The certificate '{path}' is not valid"
    content, claim = _read(read_text(path, _MAX_BYTES), invalid)
    if content.get("result") == "refuted" and content.get("evidence") == {}:
        # Sampling found the witness, so it alone is the proof, and the walls may be out of reach.
        at_witness = _at_witness(claim, content.get("witness"), invalid)
        if at_witness is not None and at_witness.certified:
            return at_witness
    found = decide(claim, math.inf)
    if content.get("method") == records.METHOD:
        fresh = found._record()
        for key in ("result", "witness", "evidence"):
            if content.get(key) != fresh[key] or not found.certified:
                raise InputError(f"{invalid}: its {key} does not follow from its problem and claim.")
        return found
    if content.get("result") == "refuted" and content.get("witness") != found._record()["witness"]:
        at_witness = _at_witness(claim, content.get("witness"), invalid)
        found = found if found.certified or at_witness is None else at_witness
    if content.get("result") not in ("proved", "refuted"):
        raise InputError(f"{invalid}: its result is neither 'proved' nor 'refuted'.")
    if found.result in ("proved", "refuted") and found.result != content["result"]:
        raise InputError(
            f"{invalid}: it says {content['result']}, and the claim is {found.result}: {found.reason}. "
            "Run verify for the details."
        )
    if not found.certified:
        raise UndecidedError(f"The claim of '{path}' could not be decided again: {found.reason}. Narrow its ranges.")
    return found


def _read(text: str, invalid: str) -> tuple[dict[str, Any], Claim]:
    """The content of an unaltered certificate, and its claim."""
    try:
        content = json.loads(text)
        if content["format"] != records.FORMAT:
            raise InputError(f"{invalid}: it has format {content['format']}, and this stabkit reads {records.FORMAT}.")
        if content.pop("sha256") != records.digest(content):
            raise InputError(f"{invalid}: it has been altered since it was written. Make it again with verify.")
        claim = content["claim"]
        values = {name: claim["values"][name] for name in (*claim["order"], *claim["values"])}
        problem = parse_problem(content["problem"], content["name"])
        kind, for_some, exactly_when = claim["property"], claim["for_some"], claim["exactly_when"]
    except (LookupError, TypeError, AttributeError, RecursionError, json.JSONDecodeError) as error:
        raise InputError(f"{invalid}: it is not JSON as stabkit writes it ({error!r:.80}).") from None
    return content, read_claim(problem, kind, values, for_some, exactly_when)


def _at_witness(claim: Claim, witness: Any, invalid: str) -> Verification | None:
    """The refutation at a recorded witness, or None if that stays open. Raises `InputError` if it is no witness."""
    if not claim.universal:
        return None
    if not isinstance(witness, Mapping) or not all(isinstance(witness.get(name), str) for name in claim.universal):
        raise InputError(f"{invalid}: its witness does not give the parameters of its claim.")
    point: dict[str, sp.Expr] = {name: reals.read(witness[name]) for name in claim.universal}
    inside = all(reals.contains(claim.ranges[name], x) for name, x in point.items())
    found = at_one_point(claim, point, "", math.inf) if inside else None
    if not inside or (found is not None and found.result != "refuted"):
        raise InputError(f"{invalid}: its witness does not refute its claim.")
    return found
