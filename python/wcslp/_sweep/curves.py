"""Sorts a sweep's rows into curves and panels, and names each by what sets it apart."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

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


class Curve(NamedTuple):
    label: str
    rows: list[Row]  # in the order of x. One whose x is infinite has no place on that axis


class Chart(NamedTuple):
    title: str
    panels: dict[str, list[Curve]]  # by title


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
    best = [
        max(some, key=itemgetter("throughput"))
        for some in grouped(rows, itemgetter(*others)).values()
    ]
    alike = itemgetter(*(name for name in others if name not in ("method", *_OF_METHODS)))
    longest = [max(some, key=itemgetter("channels")) for some in grouped(rows, alike).values()]
    plain = {**dict.fromkeys(_OF_METHODS), "method": CAPACITY, "beta": math.inf}
    return best + [row | plain | {"throughput": row["capacity"]} for row in longest]


def chart(rows: list[Row], x: str) -> Chart:
    """`x` is "level", "beta", "backoff_db" or "dac_bits"."""
    names = [name for name in _NAMES if name != x]
    along = sorted(rows, key=lambda row: x_of(row, x))
    curves = list(grouped(along, lambda row: (_method(row, x), _texts(names, row))).values())
    curves = _worth_drawing(curves, x)
    apart: list[str] = []  # what has panels
    for name in names:
        groups = grouped((curve[0] for curve in curves), partial(_texts, apart)).values()
        wanted = max(map(len, groups)) > _MOST_CURVES or name in _ALWAYS_APART
        if wanted and any(len({_text(name, row) for row in group}) > 1 for group in groups):
            apart.append(name)

    panels: dict[str, list[list[Row]]] = {}
    places = {id(row): place for place, row in enumerate(rows)}
    for curve in sorted(curves, key=lambda curve: min(places[id(row)] for row in curve)):
        panels.setdefault(_joined(_texts(apart, curve[0])), []).append(curve)
    # What most curves share goes in a title, so a label names only its exceptions.
    rest = [name for name in names if name not in apart]
    common = _usual([curve[0] for curve in curves], rest)
    titled = {}
    for title, members in panels.items():
        here = [
            text for text in _usual([curve[0] for curve in members], rest) if text not in common
        ]
        titled[_joined([title, *here])] = [
            Curve(_label(curve[0], rest, x, common + here), curve) for curve in members
        ]
    return Chart(_joined(text for text in common if text not in _UNSAID), titled)


def _method(row: Row, x: str) -> str:
    automatic = row["beta"] == AUTO and (x == "beta" or described(row["method"]).known_as)
    return automatic_name(row["method"]) if automatic else row["method"]


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _texts(names: list[str], row: Row) -> tuple[str, ...]:
    return tuple(_text(name, row) for name in names)


def _worth_drawing(curves: list[list[Row]], x: str) -> list[list[Row]]:
    """A grid may be dense along x in one place only, as the paper's is. Then a method's stubs go,
    and so do the baselines at levels where no curve is left."""
    longest: Counter[str] = Counter()
    for curve in curves:
        longest[curve[0]["method"]] = max(longest[curve[0]["method"]], len(curve))
    lines = [curve for curve in curves if x_of(curve[0], x) == math.inf]
    kept = [
        c for c in curves if c not in lines and not _is_stub(len(c), longest[c[0]["method"]], x)
    ]
    levels = {_text("level", curve[0]) for curve in kept}
    return kept + [c for c in lines if _text("level", c[0]) in levels] or curves


def _is_stub(length: int, longest: int, x: str) -> bool:
    return 2 * length < longest and (x == "beta" or length == 1)


def _usual(rows: list[Row], names: list[str]) -> list[str]:
    found = []
    for name in names:
        texts = [_text(name, row) for row in rows]
        usual = max(texts, key=texts.count)
        if "" not in texts and texts.count(usual) > len(texts) / 2:  # a label cannot say "none"
            found.append(usual)
    return found


def _label(row: Row, names: list[str], x: str, said: list[str]) -> str:
    return _joined([_method(row, x), *(t for t in _texts(names[::-1], row) if t not in said)])


def _joined(texts: Iterable[str]) -> str:
    return ", ".join(filter(None, texts))
