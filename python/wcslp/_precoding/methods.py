"""The methods. To add one, write its `Plan` in a file of its own and enter it here."""

from typing import NamedTuple

from .guaranteed import GuaranteedPlan
from .iterative import IterativePlan
from .limited import ClippedPlan, LimitedPlan
from .linear import LinearPlan
from .plan import Plan
from .squid import SquidPlan


class LimitConflict(ValueError):
    """Settings that are each valid, but do not go with the hardware's limit."""


class Method(NamedTuple):
    colour: str  # in every plot
    plan: type[Plan] | None  # None if it exists only under a limit
    limited: type[Plan] | str  # or why it cannot work under one
    uses_beta: bool = False  # else β is infinite
    uses_epsilon: bool = False  # whether the samples depend on it
    known_as: str = ""  # at automatic β
    dac_bits: int | None = None  # the only DAC that it is for


_MAY_BE_IMPOSSIBLE = "promises {}, which a limit can make impossible"
TABLE = {
    "wc-slp": Method("#1f77b4", Plan, LimitedPlan, uses_beta=True),
    "wc-slp-iterative": Method(
        "#66a61e",
        IterativePlan,
        "is the paper's Algorithm 1, which knows no limit",
        uses_beta=True,
        uses_epsilon=True,
    ),
    "guaranteed": Method(
        "#7570b3",
        GuaranteedPlan,
        _MAY_BE_IMPOSSIBLE.format("every user its whole margin"),
        uses_epsilon=True,
    ),
    "slp": Method("#1b9e77", Plan, _MAY_BE_IMPOSSIBLE.format("to keep every point in its region")),
    "rzf": Method("#e7298a", LinearPlan, ClippedPlan, uses_beta=True, known_as="MMSE"),
    "zf": Method("#d95f02", LinearPlan, ClippedPlan),
    "squid": Method("#a6761d", None, SquidPlan, dac_bits=1),
}
METHODS = tuple(name for name, method in TABLE.items() if method.plan)
USES_BETA = tuple(name for name, method in TABLE.items() if method.uses_beta)
USES_EPSILON = tuple(name for name, method in TABLE.items() if method.uses_epsilon)


def plan_for(name: str, peak: float | None, dac_bits: int | None) -> type[Plan]:
    """Refuses, with the reason, a method that does not go with this hardware."""
    method = TABLE[name]
    if method.dac_bits not in (None, dac_bits):
        raise LimitConflict(f"{name} needs a peak and dac_bits={method.dac_bits}, got {dac_bits}")
    plan = method.limited if peak else method.plan
    if not isinstance(plan, type):
        raise LimitConflict(
            f"{name} cannot take a peak: it {plan}; use wc-slp, or leave the peak out"
        )
    return plan


def automatic_name(method: str) -> str:
    """For a label, when β is automatic."""
    known_as = TABLE[method].known_as
    return (
        f"{known_as} ({method})" if known_as else method + ", automatic β" * (method in USES_BETA)
    )
