"""Puts a table's values where its id columns and its headings say that they belong."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .entries import MAX_VALUES, Found
from .names import DOWNLINK, Name


@dataclass(eq=False)
class Index:
    """What places each row, or each column, along one axis."""

    axis: str  # as from `Name.axis`
    keys: Sequence[Any]  # they sort into the axis's order
    titles: Sequence[str] = ()  # of the columns that hold the keys
    unnamed: bool = False  # numbers, with no heading that means anything

    def __post_init__(self) -> None:
        self.places = {key: place for place, key in enumerate(sorted(set(self.keys)))}
        self.length, self.title = len(self.places), " and ".join(self.titles)


def pivot(values: np.ndarray, names: list[Name], columns: list[Index], notes: list[str]) -> Found:
    """`values` is (rows, columns), which have these `names`. `columns` are all the others."""
    placing = [index for index in columns if index.axis not in ("", "channel")]
    placing = [index for index in placing if index.length > 1 or index.axis != "tone"]
    unnamed = [index for index in columns if index.unnamed]
    if len(unnamed) > 1 and not placing and _is_grid(unnamed):
        notes.append("placed the values by " + " and ".join(index.title for index in unnamed))
        return Found(_placed(values if len(names) > 1 else values[:, 0], unnamed))

    across, numbers = _across(names), [name.numbers for name in names]
    if len({i.axis for i in placing} - {"tone"}) > 1 and not across and len(names) > 1:
        if not all(numbers) or len(set(numbers)) < len(names):
            known = ", ".join("_".join(name.words) for name in names)
            raise ValueError(f"each entry has several values ({known}); choose with --variable")
        across = [Index("channel", numbers)]
    down = _down(placing, [index for index in columns if index not in placing], *values.shape)
    used = [title for index in down for title in index.titles]
    notes += [f"skipped {index.title}" for index in columns if index.title not in used]
    if used:
        notes.append("placed the rows by " + ", ".join(i.title for i in down if i.title))
    if not across and (len(names) > 1 or len(down) < 2):
        across = [Index("", numbers if len(set(numbers)) == len(names) else range(len(names)))]
    table = np.moveaxis(_placed(values, down), -1, 0)
    table = _placed(table, across) if across else table[0]
    table = np.moveaxis(table, range(len(across)), range(-len(across), 0))
    return Found(table, *_settled([index.axis for index in down + across]))


def _across(names: list[Name]) -> list[Index]:
    """The axes that headings such as ant0, ue1_ant2 or h12 number."""
    each = [name.numbered_axes() for name in names]
    if all(axes.keys() == each[0].keys() for axes in each) and "" not in each[0]:
        found = [Index(axis, [axes[axis] for axes in each]) for axis in each[0]]
        if _is_grid(found) and [*each[0]] != ["channel"]:
            return found
    links = [re.fullmatch(r"h (\d)(\d)|h (\d+) (\d+)", " ".join(name.words)) for name in names]
    ends = [[int(end) for end in link.groups() if end] for link in links if link]
    if len(ends) < len(names) or np.ptp([name.numbers[0] for name in names]) == len(names) - 1:
        return []  # h00 to h19 merely count
    found = [Index("rx", [rx for rx, _ in ends]), Index("tx", [tx for _, tx in ends])]
    return found if _is_grid(found) and all(index.length > 1 for index in found) else []


def _down(placing: list[Index], others: list[Index], n_rows: int, n_values: int) -> list[Index]:
    """The axes of the rows: the first set of indices that gives each row a place of its own."""

    def together(some: list[Index]) -> list[Index]:
        # With one value a row, a lone column that names no axis may be the one that is missing.
        axis = "" if n_values == len(some) == 1 and some[0].unnamed else "channel"
        return [Index(axis, list(_rows(some)), [index.title for index in some])] if some else []

    # Channels are told apart by nothing, by columns such as "time", or by all that repeat.
    repeating = [index for index in others if 1 < index.length < n_rows]
    draw = together([index for index in repeating if index.axis])
    any_draw = together(repeating) if placing else []
    for found in placing, draw + placing, any_draw + placing:
        if _is_grid(found):
            return found
    # Otherwise, rows with the same ids are numbered in the order of the file.
    found = (draw or any_draw) + placing
    if any(index.axis != "tone" for index in placing):
        turn = Index("channel", turns(_rows(placing)))
        # With a column for the channel, a row that is missing must not shift those after it. One
        # with over twice as many values as there are turns is rather each row's own time stamp.
        if _is_grid([turn, *placing]) and not (draw and draw[0].length <= 2 * turn.length):
            return [turn, *placing]
    elif found and _is_grid(found := [*found, Index("", turns(_rows(found)))]):
        return found
    if placing:
        raise ValueError(_gap(draw + placing))
    return [Index("", range(n_rows))]


def _rows(indices: list[Index]) -> Iterator[tuple[Any, ...]]:
    return zip(*(index.keys for index in indices), strict=True)


def turns(keys: Iterable[Any]) -> list[int]:
    """How often each key has come before."""
    seen: dict[Any, Iterator[int]] = defaultdict(itertools.count)
    return [next(seen[key]) for key in keys]


def _is_grid(indices: list[Index]) -> bool:
    """Whether each combination of keys comes just once."""
    size = math.prod(index.length for index in indices)
    return bool(indices) and size == len(indices[0].keys) == len(set(_rows(indices)))


def _gap(indices: list[Index]) -> str:
    counts = Counter(_rows(indices))
    usual = Counter(counts.values()).most_common(1)[0][0]
    every = itertools.product(*(index.places for index in indices))
    odd = next((key for key in itertools.islice(every, MAX_VALUES) if counts[key] != usual), None)
    if odd is None:
        return "its rows do not fill a grid of " + " and ".join(index.title for index in indices)

    def shown(key: Any) -> str:
        if isinstance(key, tuple):
            return shown(key[-1])
        return f"{key:g}" if isinstance(key, float) else key

    where = ", ".join(f"{i.title} = {shown(key)}" for i, key in zip(indices, odd, strict=True))
    return f"it has {counts[odd]} rows for {where}, and {usual} for the others"


def _placed(values: np.ndarray, indices: list[Index]) -> np.ndarray:
    """The first axis, spread over those of a grid."""
    table = np.empty((*(index.length for index in indices), *values.shape[1:]), values.dtype)
    table[tuple([index.places[key] for key in index.keys] for index in indices)] = values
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
