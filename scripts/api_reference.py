"""Gives the manual's API reference what `help()` shows.

mkdocstrings reads the source, where `@takes` has not yet added the declared parameters to the
signatures and docstrings. This extension takes both from the imported objects instead.
"""

import inspect
import re
from typing import Any

import griffe

import wcslp

# An entry under "Args:" or "Attributes:": its names, and its text with any further lines.
_ENTRY = re.compile(r"^    (\w+(?:, \w+)*):(.*(?:\n {8}.*)*)", re.M)


class AsImported(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for module, imported in (pkg, wcslp), (pkg["metrics"], wcslp.metrics):
            for name in imported.__all__:
                if callable(thing := getattr(imported, name)):
                    _complete(module[name].final_target, thing)


def _complete(entry: griffe.Object, thing: Any) -> None:
    if entry.docstring:
        entry.docstring.value = _docstring(thing)
    if entry.is_function:
        given = inspect.signature(thing).parameters.values()
        entry.parameters = griffe.Parameters(*map(_parameter, given))
    elif entry.is_class:
        for name, method in entry.functions.items():
            if inspect.isfunction(imported := vars(thing).get(name)):
                _complete(method, imported)


def _docstring(thing: Any) -> str:
    """With each parameter's choices, and with one name to an entry, as the parser needs."""

    def entries(match: re.Match[str]) -> str:
        declared = getattr(thing, "_declared", {}).get(match[1])
        choices = [f'"{each}"' for each in declared.choices] if declared else []
        text = match[2]
        if choices and choices[0] not in text:  # else the text explains them itself
            text += f" Choices: {', '.join(choices)}."
        return "\n".join(f"    {name}:{text}" for name in match[1].split(", "))

    return _ENTRY.sub(entries, inspect.getdoc(thing) or "")


def _parameter(given: inspect.Parameter) -> griffe.Parameter:
    annotation = inspect.formatannotation(given.annotation).strip("'")
    default = "()" if given.kind is given.VAR_POSITIONAL else None  # so that it is not "required"
    return griffe.Parameter(
        given.name,
        kind=griffe.ParameterKind[given.kind.name.lower()],
        annotation=None if given.annotation is given.empty else _short(annotation),
        default=default if given.default is given.empty else repr(given.default),
    )


def _short(annotation: str) -> str:
    """Without the private modules in which the public classes live."""
    return re.sub(r"wcslp(\._\w+)(\.\w+)*\.", "", annotation)
