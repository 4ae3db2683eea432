"""The methods. To add one, write its `Plan` in a file of its own and enter it here."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .guaranteed import GuaranteedPlan
from .iterative import IterativePlan
from .limited import ClippedPlan, LimitedPlan
from .own import OwnPlan, name_of
from .periodic import PeriodicPlan
from .plan import LinearPlan, Plan
from .settings import LimitConflict, Settings
from .squid import SquidPlan
from .unit_columns import UnitColumnPlan


class Method(NamedTuple):
    colour: str  # in every plot
    help: str  # one sentence, for the block files and the manual
    plan: type[Plan] | None  # None if it exists only under a limit
    limited: type[Plan] | str  # or why it cannot work under one
    uses_beta: bool = False  # else β is infinite
    uses_epsilon: bool = False  # whether the samples depend on it
    known_as: str = ""  # at automatic β
    dac_bits: int | None = None  # the only DAC that it is for

    @property
    def folds(self) -> bool:
        """Whether it searches along `paths` paths, and its users must fold."""
        return bool(self.plan and self.plan.folds)


_MAY_BE_IMPOSSIBLE = "promises {}, which a limit can make impossible"
TABLE = {
    "wc-slp": Method(
        "#1f77b4",
        "Symbol-level precoding, exactly optimal: interference may push each symbol outward.",
        Plan,
        LimitedPlan,
        uses_beta=True,
    ),
    "wc-vp": Method(
        "#d62728",
        "Vector perturbation, which is best for coded QAM at high rates; it needs square QAM, and "
        "receivers that fold (take each axis modulo the constellation's period).",
        PeriodicPlan,
        "needs every point to arrive in place, which a limit can make impossible",
        uses_beta=True,
    ),
    "wc-slp-iterative": Method(
        "#66a61e",
        "The paper's Algorithm 1, which is slower and not exact.",
        IterativePlan,
        "is the paper's Algorithm 1, which knows no limit",
        uses_beta=True,
        uses_epsilon=True,
    ),
    "guaranteed": Method(
        "#7570b3",
        "Spends extra power so that no distortion up to epsilon moves a symbol toward an error.",
        GuaranteedPlan,
        _MAY_BE_IMPOSSIBLE.format("every user its whole margin"),
        uses_epsilon=True,
    ),
    "slp": Method(
        "#1b9e77",
        "Conventional symbol-level precoding, which is wc-slp at infinite beta.",
        Plan,
        _MAY_BE_IMPOSSIBLE.format("to keep every point in its region"),
    ),
    "rzf": Method(
        "#e7298a",
        "Regularised zero forcing, which is MMSE at automatic beta.",
        LinearPlan,
        ClippedPlan,
        uses_beta=True,
        known_as="MMSE",
    ),
    "zf": Method("#d95f02", "Zero forcing.", LinearPlan, ClippedPlan),
    "rzf-unit": Method(
        "#666666",
        "Like rzf, with the same power in each user's beam on every tone: the fair baseline "
        "under a channel code.",
        UnitColumnPlan,
        "sets each beam's power, which clipping would change",
        uses_beta=True,
        known_as="MMSE with unit-norm columns",
    ),
    "squid": Method("#a6761d", "The usual baseline for one-bit DACs.", None, SquidPlan, dac_bits=1),
}
_OWN = Method("#17becf", "A function of your own.", OwnPlan, "is a function, which knows no limit")
# Programs loop over these with any constellation, and with no limit. So this list does not grow.
METHODS = "wc-slp", "wc-slp-iterative", "guaranteed", "slp", "rzf", "zf"
USES_BETA = tuple(name for name, method in TABLE.items() if method.uses_beta)
USES_EPSILON = tuple(name for name, method in TABLE.items() if method.uses_epsilon)


def method_of(method: Any) -> Method:
    """The entry for a method's name, or for a user's function."""
    return _OWN if callable(method) else TABLE[_checks.choice("method", method, TABLE)]


def described(name: str) -> Method:
    """For a display or a plot, which has only a name. One that is not ours is a function's."""
    return TABLE.get(name, _OWN)


def _kind_of_plan(settings: Settings) -> type[Plan]:
    method, dac_bits, name = method_of(settings.method), settings.dac_bits, name_of(settings.method)
    if method.dac_bits not in (None, dac_bits):
        raise LimitConflict(f"{name} needs a peak and dac_bits={method.dac_bits}, got {dac_bits}")
    plan = method.limited if settings.peak else method.plan
    if not isinstance(plan, type):
        raise LimitConflict(
            f"{name} cannot take a peak: it {plan}; use wc-slp, or leave the peak out"
        )
    return plan


def checked(settings: Settings) -> Settings:
    """Refuses, with the reason, a method that is unknown or does not go with the other settings."""
    _kind_of_plan(settings).check(settings)
    return settings


def effective_beta(settings: Settings) -> float | str:
    return settings.beta if method_of(settings.method).uses_beta else math.inf


def make_plan(settings: Settings, channel: np.ndarray, tolerant: bool = False) -> Plan:
    """For a channel or a stack, which must not change afterwards.

    Raises ValueError if it cannot be used. If `tolerant`, a stack's unusable channels are only
    listed in the plan's `faults`, and send zeros.
    """
    (kind := _kind_of_plan(settings)).check(settings)
    return kind(settings, channel, effective_beta(settings), tolerant)


def automatic_name(method: str) -> str:
    """For a label, when β is automatic."""
    known_as = described(method).known_as
    return (
        f"{known_as} ({method})" if known_as else method + ", automatic β" * (method in USES_BETA)
    )
