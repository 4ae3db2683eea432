"""Puts a table's values where its id columns and its headings say that they belong."""

import itertools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .entries import MAX_VALUES, Found
from .names import DOWNLINK, Name


class Index(NamedTuple):
    """What places each row, or each column, along one axis."""

    title: str
    axis: str  # as from `Name.axis`
    keys: list[Any]  # they sort into the axis's order
    unnamed: bool = False  # numbers, with no heading that means anything


def pivot(values: np.ndarray, names: list[Name], columns: list[Index], notes: list[str]) -> Found:
    """`values` is (rows, columns), which have these `names`. `columns` are all the others."""
    across = _across(names)
    placing = [index for index in columns if index.axis not in ("", "channel")]
    placing = [index for index in placing if len(set(index.keys)) > 1 or index.axis != "tone"]
    unnamed = [index for index in columns if index.unnamed]
    if len(unnamed) > 1 and not placing and _is_grid(unnamed, len(values)):
        table = _placed(values, unnamed)
        notes.append("placed the values by " + " and ".join(index.title for index in unnamed))
        return Found(table[..., 0] if table.shape[-1] == 1 else table, notes)

    axes = [index.axis for index in placing + across]
    if len({"user", "antenna", "tx", "rx"} & {*axes}) >= 2 and not across and len(names) > 1:
        if not all(name.numbers for name in names):
            known = ", ".join("_".join(name.words) for name in names)
            raise ValueError(
                f"it has several values for each entry ({known}); choose with --variable"
            )
        across = [Index("", "channel", [name.numbers for name in names])]
    down = _down(placing, [index for index in columns if index not in placing], len(values))
    if len(names) == 1:  # a column that names no axis may be the one that is missing
        down = [i._replace(axis="") if i.title in [u.title for u in unnamed] else i for i in down]
    used = {title for index in down for title in index.title.split(" and ")}
    notes += [f"skipped {index.title}" for index in columns if index.title not in used]
    if used - {""}:
        notes.append("placed the rows by " + ", ".join(i.title for i in down if i.title))
    if not across and (len(names) > 1 or len(down) < 2):
        numbers = [name.numbers for name in names]
        across = [
            Index("", "", numbers if len(set(numbers)) == len(names) else [*range(len(names))])
        ]
    table = _placed(values, down)
    if across:
        table = _placed(np.moveaxis(table, -1, 0), across)
        table = np.moveaxis(table, range(len(across)), range(-len(across), 0))
    else:
        table = table[..., 0]
    return Found(table, notes, *_settled([index.axis for index in down + across]))


def _across(names: list[Name]) -> list[Index]:
    """The axes that headings such as ant0, ue1_ant2 or h12 number."""
    each = [name.numbered_axes() for name in names]
    if all(axes.keys() == each[0].keys() for axes in each) and each[0] and "" not in each[0]:
        found = [Index("the headings", axis, [axes[axis] for axes in each]) for axis in each[0]]
        if _is_grid(found, len(names)) and [*each[0]] != ["channel"]:
            return found
    digits = ["".join(name.words[1:]) if len(name.words) == 2 else name.words[1:] for name in names]
    if all(
        n.words[:1] == ("h",) and len(d) == 2 and "".join(d).isdecimal()
        for n, d in zip(names, digits, strict=True)
    ):
        found = [
            Index("the headings", axis, [int(d[side]) for d in digits])
            for side, axis in enumerate(("rx", "tx"))
        ]
        counted = np.ptp([name.numbers[0] for name in names]) == len(names) - 1  # h00 to h19
        if _is_grid(found, len(names)) and not counted and all(len({*i.keys}) > 1 for i in found):
            return found
    return []


def _down(placing: list[Index], others: list[Index], count: int) -> list[Index]:
    """The axes of the rows. Rows that nothing tells apart are taken in the order of the file."""
    repeating = [index for index in others if 1 < len(set(index.keys)) < count]
    known = [index for index in repeating if index.axis]
    draws = [
        Index(
            " and ".join(i.title for i in some),
            "channel",
            list(zip(*(i.keys for i in some), strict=True)),
        )
        for some in (known, repeating if placing else [])
        if some
    ]
    if not placing and not draws:
        return [Index("", "", list(range(count)))]
    for some in [placing] + [[draw, *placing] for draw in draws]:
        if some and _is_grid(some, count):
            return some
    has_link = any(index.axis != "tone" for index in placing)
    if some := placing if has_link else [*draws[:1], *placing]:
        seen: Counter[Any] = Counter()
        turns = []
        for key in zip(*(index.keys for index in some), strict=True):
            turns.append(seen[key])
            seen[key] += 1
        turn = Index("", "channel" if has_link else "", turns)
        # With a column for the channel, a row that is missing must not shift those after it.
        if _is_grid(whole := [turn, *some] if has_link else [*some, turn], count) and not (
            has_link and known and len(set(draws[0].keys)) <= 2 * len(set(turns))
        ):
            return whole
    if not placing:
        return [Index("", "", list(range(count)))]
    raise ValueError(_gap([*draws[:1], *placing] if known else placing))


def _is_grid(indices: list[Index], count: int) -> bool:
    """Whether each combination of keys comes just once."""
    combinations = set(zip(*(index.keys for index in indices), strict=True))
    return len(combinations) == count == math.prod(len(set(index.keys)) for index in indices)


def _gap(indices: list[Index]) -> str:
    counts = Counter(zip(*(index.keys for index in indices), strict=True))
    usual = Counter(counts.values()).most_common(1)[0][0]
    every = itertools.product(*(sorted(set(index.keys)) for index in indices))
    odd = next((key for key in itertools.islice(every, MAX_VALUES) if counts[key] != usual), None)
    if odd is None:
        return "its rows do not fill a grid of " + " and ".join(index.title for index in indices)

    def shown(key: Any) -> str:
        while isinstance(key, tuple):
            key = key[-1]
        return f"{key:g}" if isinstance(key, float) else str(key)

    where = ", ".join(f"{i.title} = {shown(key)}" for i, key in zip(indices, odd, strict=True))
    return f"it has {counts[odd]} rows for {where}, and {usual} for the others"


def _placed(values: np.ndarray, indices: list[Index]) -> np.ndarray:
    """The first axis, spread over those of a grid."""
    places = []
    for index in indices:
        order = {key: place for place, key in enumerate(sorted(set(index.keys)))}
        places.append([order[key] for key in index.keys])
    table = np.empty((*(max(place) + 1 for place in places), *values.shape[1:]), values.dtype)
    table[tuple(places)] = values
    return table


def _settled(axes: list[str]) -> tuple[tuple[str, ...], bool]:
    """Fills in what follows from the rest, if enough does, and says whether it is firm."""
    firm = bool({"user", "antenna"} & {*axes})
    for side in "user", "antenna":
        if side not in axes:
            usual = [place for place, axis in enumerate(axes) if DOWNLINK.get(axis) == side]
            # Beside "ue", an "rx" is the base station's: the channel was measured on the uplink.
            spare = [place for place, axis in enumerate(axes) if axis in DOWNLINK and firm]
            blank = [place for place, axis in enumerate(axes) if not axis]
            if not (places := usual or spare or blank) or (places == blank and len(blank) > 1):
                return (), False
            axes[places[0]] = side
    return tuple(DOWNLINK.get(axis, axis) or "channel" for axis in axes), firm
