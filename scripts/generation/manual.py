"""The manual's text between `<!-- generated: NAME -->` and `<!-- end -->`, on any page.

NAME is a block, `Precoder` or `methods`.
"""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

from gnuradio import wcslp as blocks

import wcslp
from wcslp._parameters import Parameter
from wcslp._precoding.methods import TABLE

from .arguments import arguments, explained, prose, spelled, used_by
from .descriptions import Description, described

_MARKED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)
_LONGEST_DEFAULT = 60  # characters; GRC's spelling of a longer one is an expression


def texts(pages: list[Path]) -> dict[Path, str]:
    parts = {"methods": _methods(), "Precoder": _parameters(wcslp.Precoder, {})}
    parts |= {name: _block(name, each["parameters"]) for name, each in described().items()}
    old = {page: page.read_text("utf-8") for page in pages}
    placed = {match[2] for text in old.values() for match in _MARKED.finditer(text)}
    if missing := sorted(parts.keys() - placed):
        lines = f"<!-- generated: {missing[0]} --> and <!-- end -->"
        raise ValueError(f"a page in docs/ needs the two lines {lines}")
    if unknown := sorted(placed - parts.keys()):
        raise ValueError(f"docs/ has markers for {unknown}, which have no description")
    return {
        page: _MARKED.sub(lambda match: f"{match[1]}\n{parts[match[2]]}\n\n{match[3]}", text)
        for page, text in old.items()
        if _MARKED.search(text)
    }


def _table(heads: list[str], rows: list[list[str]]) -> str:
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in [heads, *rows])
    head, *body = (f"| {line} |" for line in lines)
    return "\n".join([head, "|---" * len(heads) + "|", *body]) if rows else ""


def _methods() -> str:
    rows = []
    for name, method in TABLE.items():
        limit = "yes" if method.plan else "it needs one"
        limit += f", with `dac_bits={method.dac_bits}`" * bool(method.dac_bits)
        if isinstance(method.limited, str):
            limit = f"no: it {method.limited}"
        rows.append([f'`"{name}"`', method.help, used_by(method) or "neither", limit])
    return _table(["Method", "What it is", "Uses β or ε", "Takes a peak limit"], rows)


def _block(name: str, entries: dict[str, Description]) -> str:
    block = getattr(blocks, name)
    # Those of GNU Radio's own base classes are left out.
    ours = [each for each in getattr(block, "__mro__", ()) if "wcslp" in each.__module__]
    setters = sorted({f"`{key}`" for each in ours for key in vars(each) if key.startswith("set_")})
    line = textwrap.fill(f"Setters: {', '.join(setters)}.", 100) if setters else ""
    return "\n\n".join(filter(None, [prose(block), _parameters(block, entries), line]))


def _parameters(thing: Any, entries: dict[str, Description]) -> str:
    rows = [
        [f"`{key}`", _default(parameter, entries.get(key, {})), explained(parameter)]
        for key, parameter in arguments(thing, entries).items()
    ]
    return _table(["Parameter", "Default", "Meaning"], rows)


def _default(parameter: Parameter, entry: Description) -> str:
    value = parameter.default
    if value is inspect.Parameter.empty:
        return "required"
    text = f"`{value:g}`" if isinstance(value, float) else f"`{spelled(value)}`"
    if len(text) > _LONGEST_DEFAULT and "default" in entry:
        text = f"`{entry['default']}`"
    if not entry.get("field", True):
        return text + "; Python only" * ("code" not in entry)
    differs = isinstance(entry.get("default"), int | float)  # text only spells it otherwise
    return text + (f"; in GRC `{entry['default']:g}`" if differs else "")
