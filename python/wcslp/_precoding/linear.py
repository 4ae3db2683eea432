"""The linear baselines: the same problem, with every point pinned."""

from .plan import Plan


class LinearPlan(Plan):
    moves_points = False
