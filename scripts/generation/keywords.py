"""The keywords that `takes` adds to each class, in a form that mypy reads."""

import inspect
import re

from gnuradio import wcslp as blocks

import wcslp

_HEAD = """\
# Written by scripts/generate from the parameters' declarations. Do not edit.
from typing import Any, TypedDict

from ._precoding.parameters import IterativeOptions
"""


def text() -> str:
    parts = [_HEAD]
    for module in wcslp, blocks:
        for name in module.__all__:
            if hasattr(taker := getattr(module, name), "_declared"):
                function = taker.__init__ if inspect.isclass(taker) else taker
                named = inspect.signature(inspect.unwrap(function)).parameters
                fields = "".join(
                    f"    {p.name}: {_spelled(p.type)}\n"
                    for p in taker._declared.values()
                    if p.name not in named
                )
                parts.append(f"class {name}(TypedDict, total=False):\n{fields}")
    return "\n".join(parts)


def _spelled(annotation: object) -> str:
    return re.sub(r"[a-z_.]+\.", "", inspect.formatannotation(annotation))
