"""What either route finds."""

from dataclasses import dataclass, field

from stabkit.numeric.arithmetic.balls import Ball


@dataclass
class Findings:
    """What a route found, in the variable S. A marginal zero at None is at S = infinity, which is z = -1."""

    growing: list[tuple[Ball, int]] = field(default_factory=list)
    marginal: list[tuple[Ball | None, int]] = field(default_factory=list)
    at_infinity: bool = False
