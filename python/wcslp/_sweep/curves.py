"""Sorts a sweep's rows into curves and panels, and names each by what sets it apart."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any

from .._parameters import AUTO
from .._precoding.methods import automatic_name, described
from .axes import AXES, COLUMNS, LEVELS, Row

_MOST_CURVES = 8  # in a panel
_ALWAYS_APART = "size", "constellation", "level"
_OF_METHODS = [name for name, axis in AXES.items() if axis.applies]
# In the order in which they get panels of their own.
_NAMES = [*_ALWAYS_APART, *(n for n in AXES if n not in (*_ALWAYS_APART, *LEVELS, "beta")), "beta"]
CAPACITY = "capacity at equal powers"  # drawn like a method
_UNSAID = "estimation error 0", "no w"  # when all share it
# By title, the curves by label. Rows are in the order of x; an infinite x has no place on the axis.
Panels = dict[str, dict[str, list[Row]]]


def level_of(row: Row) -> str:
    """The column that holds the row's level."""
    return next(name for name in LEVELS if row[name] is not None)


def _text(name: str, row: Row) -> str:
    return AXES[level_of(row) if name == "level" else name].text(row)


def x_of(row: Row, x: str) -> float:
    value = row[level_of(row) if x == "level" else x]
    return math.inf if value in (None, AUTO) else value


def best_throughputs(rows: list[Row]) -> list[Row]:
    """Of coded rows under budgets: for each method and power, the row of the constellation and
    code rate that delivered most. Then the capacity of each kind of channel, as a method."""
    others = [name for name in COLUMNS if name not in ("constellation", "code_rate")]
    modes = grouped(rows, itemgetter(*others)).values()
    best = [max(some, key=itemgetter("throughput")) for some in modes]
    alike = itemgetter(*(name for name in others if name not in ("method", *_OF_METHODS)))
    longest = [max(some, key=itemgetter("channels")) for some in grouped(rows, alike).values()]
    plain = {**dict.fromkeys(_OF_METHODS), "method": CAPACITY, "beta": math.inf}
    return best + [row | plain | {"throughput": row["capacity"]} for row in longest]


def chart(rows: list[Row], x: str) -> tuple[str, Panels]:
    """The title and the panels. `x` is "level", "beta", "backoff_db" or "dac_bits"."""
    names = [name for name in _NAMES if name != x]
    alike = grouped(rows, lambda row: (_method(row, x), _texts(names, row))).values()
    curves = _worth_drawing([sorted(curve, key=partial(x_of, x=x)) for curve in alike], x)
    apart: list[str] = []  # what has panels
    for name in names:
        groups = grouped((curve[0] for curve in curves), partial(_texts, apart)).values()
        wanted = max(map(len, groups)) > _MOST_CURVES or name in _ALWAYS_APART
        if wanted and any(len({_text(name, row) for row in group}) > 1 for group in groups):
            apart.append(name)

    # What most curves share goes in a title, so a label names only its exceptions.
    rest = [name for name in names if name not in apart]
    common, panels = _usual(curves, rest), Panels()
    for title, members in grouped(curves, lambda curve: _joined(_texts(apart, curve[0]))).items():
        here = [text for text in _usual(members, rest) if text not in common]
        panel = panels[_joined([title, *here])] = {}
        for curve in members:
            own = [text for text in _texts(rest[::-1], curve[0]) if text not in common + here]
            panel[_joined([_method(curve[0], x), *own])] = curve
    return _joined(text for text in common if text not in _UNSAID), panels


def _method(row: Row, x: str) -> str:
    automatic = row["beta"] == AUTO and (x == "beta" or described(row["method"]).known_as)
    return automatic_name(row["method"]) if automatic else row["method"]


def grouped(rows: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _texts(names: list[str], row: Row) -> tuple[str, ...]:
    return tuple(_text(name, row) for name in names)


def _worth_drawing(curves: list[list[Row]], x: str) -> list[list[Row]]:
    """A grid may be dense along x in one place only, as the paper's is. Then a method's stubs go,
    and so do the baselines at levels where no curve is left."""
    longest = {curve[0]["method"]: len(curve) for curve in sorted(curves, key=len)}
    lines = [curve for curve in curves if x_of(curve[0], x) == math.inf]
    short = [c for c in curves if 2 * len(c) < longest[c[0]["method"]]]
    stubs = [curve for curve in short if x == "beta" or len(curve) == 1]
    kept = [curve for curve in curves if curve not in lines and curve not in stubs]
    levels = {_text("level", curve[0]) for curve in kept}
    kept += [curve for curve in lines if _text("level", curve[0]) in levels]
    return [curve for curve in curves if curve in kept] or curves


def _usual(curves: list[list[Row]], names: list[str]) -> list[str]:
    counts = [Counter(_text(name, curve[0]) for curve in curves) for name in names]
    counts = [each for each in counts if "" not in each]  # a label cannot say "none"
    return [text for each in counts for text in each if each[text] > len(curves) / 2]


def _joined(texts: Iterable[str]) -> str:
    return ", ".join(filter(None, texts))
