"""The kernel's planner: what all plans with the same constellations and G have in common."""

from .. import _kernel
from .._simd import kernel
from .settings import Settings


def planner(settings: Settings, moves_points: bool, paths: int = 0) -> _kernel.Planner:
    """With `paths`, the targets are periodic."""
    s, key = settings, (planner, moves_points, paths)
    if key not in s.cache:
        regions = [
            (a.points, a.directions * moves_points, a.line * moves_points)
            for a in s.alphabets.distinct
        ]
        periods = list(s.alphabets.periods) if paths else []
        s.cache[key] = kernel(s.path).Planner(
            s.n_antennas, regions, s.alphabets.index, s.inverse, s.threads, periods, paths
        )
    return s.cache[key]
