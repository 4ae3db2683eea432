"""Sorts a sweep's rows into curves and panels, and names each by what sets it apart."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .._parameters import AUTO
from .._precoding.methods import TABLE, automatic_name

Row = dict[str, Any]
_MOST_CURVES = 8  # in a panel
_LEVELS = {"peak_db": "full power {:g} dB", "power_db": "power {:g} dB", "snr_db": "γ = {:g} dB"}
_AMPLIFIERS = {"clip": "clipping", "rapp": "Rapp amplifier"}

# In the order in which they get panels of their own. An empty text says nothing.
_TEXTS: dict[str, Callable[[Row], str]] = {
    "size": lambda r: f"{r['n_users']}×{r['n_antennas']}",
    "constellation": lambda r: r["constellation"],
    "amplifier": lambda r: _AMPLIFIERS.get(r["amplifier"], ""),
    "dac_bits": lambda r: f"{r['dac_bits']}-bit DAC" if r["dac_bits"] else "",
    "estimation_error": lambda r: f"estimation error {r['estimation_error']:g}",
    "distortion": lambda r: {
        "none": "no w" if r["amplifier"] else "undistorted",
        "gaussian": f"distortion variance {r['distortion_var']:g}",
    }.get(r["distortion_model"], f"{r['distortion_model']} distortion"),
    "level": lambda r: _LEVELS[level_of(r)].format(r[level_of(r)]),
    "epsilon": lambda r: f"ε = {r['epsilon']:.3g}" if r["epsilon"] and not r["amplifier"] else "",
    "backoff_db": lambda r: (
        "" if r["backoff_db"] in (None, AUTO) else f"back-off {r['backoff_db']:g} dB"
    ),
    "limit": lambda r: f"limit {r['limit']}" if r["limit"] else "",
    "beta": lambda r: f"β = {r['beta']:g}" if r["beta"] not in (AUTO, math.inf) else "",
}
_UNSAID = "estimation error 0", "no w"  # when all share it


class Curve(NamedTuple):
    label: str
    rows: list[Row]  # in the order of x. One whose x is infinite has no place on that axis


class Chart(NamedTuple):
    title: str
    panels: dict[str, list[Curve]]  # by title


def level_of(row: Row) -> str:
    """The column that holds the row's level."""
    return next(name for name in _LEVELS if row[name] is not None)


def x_of(row: Row, x: str) -> float:
    value = row[level_of(row) if x == "level" else x]
    return math.inf if value in (None, AUTO) else value


def chart(rows: list[Row], x: str) -> Chart:
    """`x` is "level", "beta", "backoff_db" or "dac_bits"."""
    names = [name for name in _TEXTS if name != x]
    curves = list(_grouped(sorted(rows, key=lambda r: x_of(r, x)), ["method", *names], x).values())
    curves = _worth_drawing(curves, x)
    apart: list[str] = []  # what has panels
    for name in names:
        groups = _grouped([curve[0] for curve in curves], apart, x).values()
        wanted = max(map(len, groups)) > _MOST_CURVES or name in ("size", "constellation", "level")
        if wanted and any(len({_TEXTS[name](row) for row in group}) > 1 for group in groups):
            apart.append(name)

    panels: dict[str, list[list[Row]]] = {}
    places = {id(row): place for place, row in enumerate(rows)}
    for curve in sorted(curves, key=lambda curve: min(places[id(row)] for row in curve)):
        panels.setdefault(_joined(_TEXTS[name](curve[0]) for name in apart), []).append(curve)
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
    automatic = row["beta"] == AUTO and (x == "beta" or TABLE[row["method"]].known_as)
    return automatic_name(row["method"]) if automatic else row["method"]


def _grouped(rows: list[Row], names: list[str], x: str) -> dict[tuple[str, ...], list[Row]]:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        key = tuple(_method(row, x) if name == "method" else _TEXTS[name](row) for name in names)
        groups.setdefault(key, []).append(row)
    return groups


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
    levels = {_TEXTS["level"](curve[0]) for curve in kept}
    return kept + [c for c in lines if _TEXTS["level"](c[0]) in levels] or curves


def _is_stub(length: int, longest: int, x: str) -> bool:
    return 2 * length < longest and (x == "beta" or length == 1)


def _usual(rows: list[Row], names: list[str]) -> list[str]:
    found = []
    for name in names:
        texts = [_TEXTS[name](row) for row in rows]
        usual = max(texts, key=texts.count)
        own = name in ("beta", "limit", "backoff_db", "dac_bits")  # nothing is no default for these
        if usual and texts.count(usual) > (len(texts) - 1 if own else len(texts) / 2):
            found.append(usual)
    return found


def _label(row: Row, names: list[str], x: str, said: list[str]) -> str:
    texts = (_TEXTS[name](row) for name in reversed(names))
    return _joined([_method(row, x), *(text for text in texts if text not in said)])


def _joined(texts: Iterable[str]) -> str:
    return ", ".join(filter(None, texts))
