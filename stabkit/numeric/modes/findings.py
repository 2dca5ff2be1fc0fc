"""What either route finds."""

from dataclasses import dataclass, field

from flint import acb


@dataclass
class Findings:
    """What a route found, in the variable S. A marginal zero at None is at S = infinity, which is z = -1."""

    growing: list[tuple[acb, int]] = field(default_factory=list)
    marginal: list[tuple[acb | None, int]] = field(default_factory=list)
    at_infinity: bool = False
