"""Declares a parameter once, as a field of a dataclass.

Checks, signatures, docstrings, setters and flags are made from that field when the code runs.
`scripts/generate` writes the rest: the block files, the manual's tables, and what mypy reads.
"""

import ast
import dataclasses
import functools
import inspect
import itertools
import sys
import textwrap
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np

from . import _checks

AUTO = "auto"
_Taker = TypeVar("_Taker", bound=Callable[..., Any])


class Parameter(NamedTuple):
    name: str
    type: Any  # of a number, `| None` also allows None
    default: Any
    help: str  # one sentence
    unit: str = ""
    within: tuple[float, float] | None = None  # the least and the largest number
    choices: Collection[str] = ()
    per: str = ""  # "user" or "antenna", if a list may give one number for each
    auto: bool = False  # whether "auto" may stand for the number
    fixed: bool = False  # it cannot change once the object is made
    convert: Callable[[Any], Any] | None = None  # any other check; it returns the value to keep

    def check(self, value: Any, count: int = 1) -> Any:
        """The value to keep, or an error that names the parameter. `count` goes with `per`."""
        if value is None and type(None) in get_args(self.type):
            return None
        if self.auto and isinstance(value, str):
            if value != AUTO:
                raise TypeError(f'{self.name} must be a real number or "auto", got {value!r}')
            return AUTO
        if self.within and self.per:
            value = _checks.each(self.name, value, count, self.per, *self.within)
            value.flags.writeable = False
        elif self.within and int in (self.type, *get_args(self.type)):
            value = _checks.integer(self.name, value, int(self.within[0]), self.within[1])
        elif self.within:
            value = _checks.number(self.name, value, *self.within)
        elif self.type is bool:
            if not (isinstance(value, int | np.bool_) and value in (0, 1)):
                raise TypeError(f"{self.name} must be True or False, got {value!r}")
            value = bool(value)
        elif self.choices and not self.convert:
            value = _checks.choice(self.name, value, self.choices)
        return self.convert(value) if self.convert else value


def parameter(default: Any, **more: Any) -> Any:
    """A dataclass field, whose docstring is its help. `more` holds the rest of a `Parameter`."""
    return dataclasses.field(default=default, metadata={"more": more})


@functools.cache
def declared(group: Any) -> dict[str, Parameter]:
    """The parameters of a dataclass, by name."""
    helps = {k: v for cls in group.__mro__[-2::-1] for k, v in _field_docstrings(cls).items()}
    fields = (field for field in dataclasses.fields(group) if field.metadata)
    return {
        f.name: Parameter(f.name, f.type, f.default, helps.get(f.name, ""), **f.metadata["more"])
        for f in fields
    }


@functools.cache
def _field_docstrings(cls: type) -> dict[str, str]:
    """Editors show these, but Python does not keep them, so they are read from the source."""
    module: Any = sys.modules[cls.__module__]
    tree = ast.parse(module.__loader__.get_source(module.__name__) or "")
    bodies = {node.name: node.body for node in tree.body if isinstance(node, ast.ClassDef)}
    return {
        ast.unparse(field.target): " ".join(ast.literal_eval(text.value).split())
        for field, text in itertools.pairwise(bodies.get(cls.__name__, ()))
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def pick(group: Any, keywords: Any) -> dict[str, Any]:
    """Those of the keywords that the group declares. A constructor passes its `locals()`, which
    gives its named arguments together with its `**keywords`."""
    given = {**keywords, **keywords.get("keywords", {})}
    return {name: given[name] for name in declared(group) if name in given}


def takes(*groups: Any) -> Callable[[_Taker], _Taker]:
    """For a function, or a class's `__init__`, that ends in `**keywords`: those are the groups'
    parameters. A group is a dataclass, or a dictionary such as `declared` gives.

    They appear in the signature, and any other keyword is refused. Each of the groups' parameters
    that the docstring's last section does not explain is added to it.
    """
    known: dict[str, Parameter] = {}
    for group in groups:
        known |= group if isinstance(group, dict) else declared(group)

    def decorate(taker: Any) -> Any:
        function = taker.__init__ if inspect.isclass(taker) else taker
        *named, _ = (signature := inspect.signature(function)).parameters.values()
        named += [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=p.default, annotation=p.type
            )
            for name, p in known.items()
            if name not in signature.parameters
        ]
        allowed = {each.name for each in named}

        @functools.wraps(function)
        def checked(*args: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - allowed:
                raise TypeError(f"{taker.__name__}() got an unexpected keyword argument {name!r}")
            return function(*args, **keywords)

        checked.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        if taker is function:
            taker = checked
        else:
            taker.__init__ = checked
        taker._declared = known
        taker.__doc__ = _explained(taker.__doc__, [known[p.name] for p in named if p.name in known])
        return taker

    return decorate


def _explained(docstring: str | None, parameters: list[Parameter]) -> str:
    text = inspect.cleandoc(docstring or "")
    text += "" if "\nArgs:" in text else "\n\nArgs:"
    for p in parameters:
        if f"\n    {p.name}:" not in text:
            line = f"    {p.name}: {p.help}" + f" Unit: {p.unit}." * bool(p.unit)
            text += "\n" + textwrap.fill(line, 96, subsequent_indent=" " * 8)
    return text
