"""What a class says of itself, in its signature, its docstring and its declarations."""

import inspect
import json
import math
import re
from typing import Any

from wcslp._parameters import Parameter
from wcslp._precoding.methods import TABLE, Method

from .descriptions import Description

# Bounds past these only keep the arithmetic finite, and would tell a reader nothing.
_TINY, _HUGE = 1e-9, 1e6


def prose(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").split("\n\nArgs:")[0]


def arguments(thing: Any, entries: dict[str, Description]) -> dict[str, Parameter]:
    """A description's entries fill in only what neither the docstring nor a declaration says."""
    lines, declared = _lines_under_args(thing), getattr(thing, "_declared", {})
    found = {}
    for name, argument in inspect.signature(thing).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            continue
        entry = entries.get(name, {})
        known = declared.get(name) or Parameter(name, argument.annotation, None, "")
        help = lines.get(name) or known.help or entry.get("help")
        if not help:
            raise ValueError(f"the docstring of {thing.__name__} needs a line on {name} in Args:")
        found[name] = known._replace(
            default=argument.default,
            help=help.removesuffix(f" Unit: {known.unit}."),  # which `takes` adds
            within=known.within or entry.get("within"),
            per=known.per or entry.get("per", ""),
            choices=known.choices or list(entry.get("options", ())),
        )
    return found


def _lines_under_args(thing: Any) -> dict[str, str]:
    section = (inspect.getdoc(thing) or "").partition("\nArgs:\n")[2].split("\n\n")[0]
    entries = re.findall(r"^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", section, re.M)
    return {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}


def explained(parameter: Parameter) -> str:
    """Its sentence, with its range, its unit, and its choices unless the sentence has them."""
    text = re.sub(r"^[a-z](?!\.)", lambda first: first[0].upper(), parameter.help)
    choices = [spelled(choice) for choice in parameter.choices]
    if parameter.type is str and not all(choice in text for choice in choices):
        text += f" Choices: {', '.join(choices)}."
    unit = "seconds" if parameter.unit == "s" else parameter.unit
    low, high = parameter.within or (-math.inf, math.inf)
    if high < _HUGE and not 0 < low <= _TINY:
        return f"{text} Range: {low:g} to {high:g} {unit}".rstrip() + "."
    return text + f" Unit: {unit}." * bool(unit)


def spelled(value: Any) -> str:
    """As Python source."""
    if isinstance(value, str):
        return json.dumps(value)
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(spelled, value))}]"
    return 'float("inf")' if value == math.inf else repr(value)


def methods_for(parameters: dict[str, Parameter]) -> dict[str, Method]:
    """Some methods exist only under a peak limit."""
    return {name: each for name, each in TABLE.items() if each.plan or "peak" in parameters}


def used_by(method: Method) -> str:
    return " and ".join(["β"] * method.uses_beta + ["ε"] * method.uses_epsilon)
