"""The methods. To add one, write its `Plan` in a file of its own and enter it here."""

from typing import NamedTuple

from .guaranteed import GuaranteedPlan
from .iterative import IterativePlan
from .linear import LinearPlan
from .plan import Plan


class Method(NamedTuple):
    plan: type[Plan]
    uses_beta: bool = False  # else β is infinite
    uses_epsilon: bool = False  # whether the samples depend on it
    known_as: str = ""  # at automatic β


TABLE = {
    "wc-slp": Method(Plan, uses_beta=True),
    "wc-slp-iterative": Method(IterativePlan, uses_beta=True, uses_epsilon=True),
    "guaranteed": Method(GuaranteedPlan, uses_epsilon=True),
    "slp": Method(Plan),
    "rzf": Method(LinearPlan, uses_beta=True, known_as="MMSE"),
    "zf": Method(LinearPlan),
}
METHODS = tuple(TABLE)
USES_BETA = tuple(name for name, method in TABLE.items() if method.uses_beta)
USES_EPSILON = tuple(name for name, method in TABLE.items() if method.uses_epsilon)


def automatic_name(method: str) -> str:
    """For a label, when β is automatic."""
    known_as = TABLE[method].known_as
    return (
        f"{known_as} ({method})" if known_as else method + ", automatic β" * (method in USES_BETA)
    )
