"""The keywords that `takes` adds to each class, in a form that mypy reads."""

import inspect
import re
from collections.abc import Iterator

from gnuradio import wcslp as blocks

import wcslp

_HEAD = """\
# Written by scripts/generate from the parameters' declarations. Do not edit.
from typing import Any, TypedDict

from typing_extensions import Unpack as Unpack

from ._precoding.parameters import IterativeOptions
"""


def text() -> str:
    """Keywords that several callers share stand once, in a base class."""
    keywords = dict(_keywords())
    shared: dict[tuple[str, ...], list[str]] = {}
    for line in dict.fromkeys(line for lines in keywords.values() for line in lines):
        takers = tuple(name for name, lines in keywords.items() if line in lines)
        shared.setdefault(takers, []).append(line)
    bases = {
        f"_{lines[0].partition(':')[0]}_etc": lines
        for takers, lines in shared.items()
        if len(takers) > 1 and len(lines) > 1
    }
    parts = [_HEAD, *(_class(name, [], lines) for name, lines in bases.items())]
    for name, lines in keywords.items():
        mine = [base for base, some in bases.items() if some[0] in lines]
        own = [line for line in lines if not any(line in bases[base] for base in mine)]
        parts.append(_class(name, mine, own))
    return "\n".join(parts)


def _keywords() -> Iterator[tuple[str, list[str]]]:
    for module in wcslp, blocks:
        for name in module.__all__:
            if hasattr(taker := getattr(module, name), "_declared"):
                function = taker.__init__ if inspect.isclass(taker) else taker
                named = inspect.signature(inspect.unwrap(function)).parameters
                added = [p for p in taker._declared.values() if p.name not in named]
                yield name, [f"{p.name}: {_spelled(p.type)}" for p in added]


def _class(name: str, bases: list[str], lines: list[str]) -> str:
    body = "".join(f"\n    {line}" for line in lines) or " ..."
    return f"class {name}({', '.join(bases) or 'TypedDict'}, total=False):{body}\n"


def _spelled(annotation: object) -> str:
    return re.sub(r"[a-z_.]+\.", "", inspect.formatannotation(annotation))
