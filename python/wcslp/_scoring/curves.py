"""Reads off a measured curve the power that a goal takes."""

import itertools
import math
from collections.abc import Iterable

Curve = Iterable[tuple[float, float]]  # power in dB, and what was measured there


def power_reaching(curve: Curve, goal: float) -> float:
    """Where a rising figure first reaches the goal. NaN if no two points enclose that."""
    for (left, below), (right, above) in itertools.pairwise(sorted(curve)):
        if below < goal <= above or below == goal < above:
            return left + (right - left) * (goal - below) / (above - below)
    return math.nan


def power_at_ber(curve: Curve, ber: float) -> float:
    """Interpolates the logarithm, so points without errors are of no use."""
    heights = [(power, -math.log(rate)) for power, rate in curve if rate > 0]
    return power_reaching(heights, -math.log(ber)) if ber > 0 else math.nan
