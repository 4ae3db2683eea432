"""Gives the manual's API reference what `help()` shows.

mkdocstrings reads the source, where `@takes` has not yet added the declared parameters to the
signatures and docstrings. This extension takes both from the imported objects instead.
"""

import inspect
import re
from typing import Any

import griffe

import wcslp

_SHARED_ENTRY = re.compile(r"^    (\w+(?:, \w+)+):(.*(?:\n {8}.*)*)", re.M)


class AsImported(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for module, imported in (pkg, wcslp), (pkg["metrics"], wcslp.metrics):
            for name in imported.__all__:
                if callable(thing := getattr(imported, name)):
                    _complete(module[name].final_target, thing)


def _complete(entry: griffe.Object, thing: Any) -> None:
    if entry.docstring:
        entry.docstring.value = _SHARED_ENTRY.sub(_one_for_each, inspect.getdoc(thing) or "")
    if hasattr(thing, "_declared"):
        function = entry["__init__"] if entry.is_class else entry
        imported = thing.__init__ if entry.is_class else thing
        function.parameters = griffe.Parameters(
            *map(_parameter, inspect.signature(imported).parameters.values())
        )


def _one_for_each(match: re.Match[str]) -> str:
    """The parser takes one name to an entry, and ours may start as "n_users, n_antennas:"."""
    return "\n".join(f"    {name}:{match[2]}" for name in match[1].split(", "))


def _parameter(given: inspect.Parameter) -> griffe.Parameter:
    annotation = inspect.formatannotation(given.annotation).strip("'")
    return griffe.Parameter(
        given.name,
        kind=griffe.ParameterKind[given.kind.name.lower()],
        annotation=None if given.annotation is given.empty else _short(annotation),
        default=None if given.default is given.empty else repr(given.default),
    )


def _short(annotation: str) -> str:
    """Without the private modules in which the public classes live."""
    return re.sub(r"wcslp(\._\w+)(\.\w+)*\.", "", annotation)
