"""Reads blocks/*.yml, which say what only GRC needs. docs/contributing.md explains their keys."""

import functools
import inspect
from pathlib import Path
from typing import Any

import yaml
from gnuradio import wcslp as blocks

Description = dict[str, Any]
_BLOCK_KEYS = {"label", "flags", "value", "templates", "show", "tabs", "parameters"}
_BLOCK_KEYS |= {"inputs", "outputs", "asserts", "callbacks"}
_PARAMETER_KEYS = {"label", "dtype", "default", "options", "hide", "note", "code", "imports"}
_PARAMETER_KEYS |= {"field", "callback", "assert", "help", "within", "per", "without"}


@functools.cache
def described() -> dict[str, Description]:
    """By block. Each has an entry under `parameters` for every argument."""
    entries: dict[str, Description] = {}
    for file in sorted((Path(__file__).parent / "blocks").glob("*.yml")):
        entries |= yaml.safe_load(file.read_text("utf-8"))
    found = {}
    for name in (name for name in entries if not name.startswith("_")):
        block = _with_its_likes(entries[name], entries)
        _refuse_unknown(name, block, _BLOCK_KEYS)
        own, arguments = block.get("parameters", {}), _arguments_of(name)
        block["parameters"] = {}
        for key in [*own, *arguments, *["gui_hint"] * hasattr(getattr(blocks, name), "qwidget")]:
            entry = block["parameters"][key] = entries["_by_name"].get(key, {}) | own.get(key, {})
            _refuse_unknown(f"{name}'s {key}", entry, _PARAMETER_KEYS)
            if key not in arguments and "dtype" not in entry:
                raise ValueError(
                    f"{name} has no argument {key}; a field of GRC alone needs a dtype"
                )
        for listed in block.get("show", []), *block.get("tabs", {}).values():
            _refuse_unknown(name, listed, set(block["parameters"]))
        found[name] = block
    return found


def _arguments_of(name: str) -> list[str]:
    each = inspect.signature(getattr(blocks, name)).parameters.values()
    return [argument.name for argument in each if argument.kind is not argument.VAR_KEYWORD]


def _with_its_likes(entry: Description, entries: dict[str, Description]) -> Description:
    likes = [_with_its_likes(entries[name], entries) for name in entry.get("like", [])]
    own = {key: value for key, value in entry.items() if key != "like"}
    return functools.reduce(_merged, [*likes, own], {})


def _merged(first: Any, second: Any) -> Any:
    if isinstance(first, dict) and isinstance(second, dict):
        return first | {key: _merged(first.get(key), value) for key, value in second.items()}
    return first + second if isinstance(first, list) and isinstance(second, list) else second


def _refuse_unknown(where: str, names: Any, known: set[str]) -> None:
    if unknown := sorted(set(names) - known):
        raise ValueError(f"the description of {where} names {unknown}, but knows {sorted(known)}")
