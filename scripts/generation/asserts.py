"""The checks that GRC makes while a flowgraph is edited, as Python expressions."""

import math
from typing import get_args

from wcslp._parameters import Parameter
from wcslp._precoding.methods import TABLE


def in_range(parameter: Parameter) -> str:
    """`Parameter.check`, for one that has `within`."""
    assert parameter.within
    name, (low, high) = parameter.name, parameter.within
    kinds = get_args(parameter.type)
    top = f" <= {high:g}" * (high < math.inf)
    check = f"{low:g} <= {name}{top}"
    if parameter.per:
        count = f"len({name}) in (1, n_{parameter.per}s)"
        each = f"{low:g} <= min({name}) <= max({name}){top}"
        check = f"({count} and {each} if hasattr({name}, '__len__') else {check})"
    elif int in kinds and float not in kinds:
        check += f" and {name} == int({name})"
    if parameter.auto:
        check = f"str({name}) == 'auto' or {check}"  # an array would compare item by item
    if parameter.default is None or type(None) in kinds:
        check = f"{name} is None or {check}"
    return check


def with_method_lists(check: str) -> str:
    """Writes out the names by which a description refers to the table of methods."""
    lists = {
        "IDEAL_METHODS": tuple(name for name, each in TABLE.items() if each.plan),
        "LIMITED_METHODS": tuple(n for n, each in TABLE.items() if isinstance(each.limited, type)),
        "DAC_BITS_OF": {name: each.dac_bits for name, each in TABLE.items() if each.dac_bits},
    }
    for name, value in lists.items():
        check = check.replace(name, repr(value))
    return check
