"""Which axis of an array is the channel, the tone, the user and the antenna."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from ..._checks import MAX_ANTENNAS, MAX_USERS
from .names import DOWNLINK, Name

_NAMES = "channel", "tone", "user", "antenna"
Size = tuple[int, int] | None
Groups = list[list[str]]  # for each axis, what varies along it; the slowest first


def parse(axes: str) -> Groups:
    def meaning(word: str) -> str:
        name = Name.of(word)
        is_part = name.words in (("part",), ("parts",), ("iq",), ("complex",), ("re", "im"))
        return "part" if is_part else DOWNLINK.get(name.axis, name.axis)

    groups = [
        [meaning(word) for word in group.split("*")]
        for group in re.split("[,×]", axes.strip("'\""))
    ]
    names = [name for group in groups for name in group]
    if "" in names or not {"user", "antenna"} <= set(names):
        raise ValueError(
            "axes must name user, antenna and any channel, subcarrier or part, "
            f"with commas between; got {axes!r}"
        )
    return groups


def text_of(groups: Groups) -> str:
    return ",".join(map("*".join, groups))


def fitted(array: np.ndarray, groups: Groups) -> np.ndarray:
    """With as many axes as are named. Those of length one need no name."""
    if len(groups) not in (array.ndim, array.squeeze().ndim):
        raise ValueError(
            f"axes {text_of(groups)!r} names {len(groups)} axes, but the shape is {array.shape}"
        )
    return array if len(groups) == array.ndim else array.squeeze()


def arrange(array: np.ndarray, groups: Groups | None, size: Size) -> tuple[np.ndarray, Groups]:
    """The array as [channel, tone, user, antenna], at least as large as `size`; and the order."""
    if groups is None:
        array, order = _usual_order(array, size)
        groups = [[name] for name in order]
    array = fitted(array, groups)
    wanted = dict(zip(_NAMES[2:], size or (), strict=False))
    shape: list[int] = []
    for group, length in zip(groups, array.shape, strict=True):
        if len(group) == 1:
            shape.append(length)
            continue
        if not size:
            raise ValueError("axes with * needs the size: give --size, or n_users and n_antennas")
        known, free = math.prod(wanted.get(name, 1) for name in group), set(group) - set(wanted)
        if length % known or len(free) > 1 or (not free and length != known):
            raise ValueError(f"an axis of {length} cannot be {'*'.join(group)} at size {size}")
        shape += [wanted.get(name, length // known) for name in group]
    names = [name for group in groups for name in group]
    places = [[place for place, name in enumerate(names) if name == kind] for kind in _NAMES]
    table = array.reshape(shape).transpose([place for some in places for place in some])
    table = table.reshape([math.prod(shape[place] for place in some) for some in places])
    if size and (table.shape[2] < size[0] or table.shape[3] < size[1]):
        raise ValueError(_too_small(text_of(groups), table.shape[2:], size, False))
    return table, groups


def _too_small(order: str, have: Sequence[int], size: tuple[int, int], unusual: bool) -> str:
    advice = f"give --size {have[0]}x{have[1]}" + f" --axes {order}" * unusual
    return (
        f"as {order} it has {have[0]} users and {have[1]} antennas, fewer than the "
        f"{size[0]} × {size[1]} wanted" + f"; {advice}" * is_channel(have)
    )


def is_channel(size: Sequence[int]) -> bool:
    return size[0] <= min(size[1], MAX_USERS) and size[1] <= MAX_ANTENNAS


def _usual_order(array: np.ndarray, size: Size) -> tuple[np.ndarray, list[str]]:
    if array.ndim in (2, 3):
        try:
            return array, _order_of(array.shape, size)
        except ValueError:
            if array.squeeze().ndim in (0, 1, array.ndim):
                raise
    array = array.squeeze()
    if size and size[0] == 1 and array.ndim:  # its own axis has gone too
        array = array[..., None, :]
    if array.ndim < 2:
        raise ValueError(
            f"it has {array.size} values in a row, and is not a matrix; "
            "name their order, as in --axes 'channel*user*antenna'"
        )
    return array, _order_of(array.shape, size)


def _order_of(shape: tuple[int, ...], size: Size) -> list[str]:
    """Users before antennas, if no other order is as likely. Another is never assumed."""
    last = len(shape) - 1
    usual = last - 1, last

    def order(places: Sequence[int]) -> list[str]:
        named = dict(zip(places, _NAMES[2:], strict=True))
        return [named.get(axis, "channel") for axis in range(len(shape))]

    sizes = {(k, n): (shape[k], shape[n]) for k, n in itertools.permutations(range(len(shape)), 2)}
    # A square matrix fits both ways; there, users × antennas is the rule.
    once = {(k, n): s for (k, n), s in sizes.items() if k < n or s[0] != s[1] or s != (size or s)}
    exact = [places for places, s in once.items() if s == size]
    if exact == [usual] or (last > 2 and len(exact) == 1 and exact[0][0] < exact[0][1]):
        return order(exact[0])
    if last > 2 and not exact:
        raise ValueError(
            f"shape {shape} does not show which axis is which; give the --size that it holds, or "
            f"name all {len(shape)} with --axes, from channel, subcarrier, user and antenna"
        )
    if not size:
        fitting = [places for places, s in once.items() if is_channel(s)]
        # Nobody puts the channels between the two, or the antennas first and the channels last.
        fitting = [p for p in fitting if abs(p[0] - p[1]) == 1 and p[1]] or fitting
        if fitting == [usual] or (last == 1 and (not fitting or shape[0] > MAX_USERS >= shape[1])):
            return order(usual)
    elif not (fitting := exact):
        fitting = [
            p for p, s in sizes.items() if size[0] <= s[0] and size[1] <= s[1] <= MAX_ANTENNAS
        ]
        if last == 2 and shape[0] > 1:  # most likely, the longest axis counts the channels
            likely = (0, 1) if shape[2] > max(shape[:2]) else usual
            if likely not in fitting and is_channel(sizes[likely]):
                text = _too_small(",".join(order(likely)), sizes[likely], size, likely != usual)
                raise ValueError(f"shape {shape}: {text}, or else name its order with --axes")
        if fitting == [usual]:
            return order(usual)
    options = [
        (",".join(order(p)), f"{sizes[p][0]} users × {sizes[p][1]} antennas") for p in fitting
    ]
    if size and last == 1 and not exact:
        if shape[1] == size[1] and shape[0] % size[0] == 0:
            options.append(("'channel*user,antenna'", "matrices one below another"))
        if shape[1] == size[0] * size[1]:
            options.append(("'channel,user*antenna'", "a matrix in each row, user by user"))
    if not options:
        if size:
            raise ValueError(_too_small(",".join(order(usual)), sizes[usual], size, False))
        raise ValueError(f"shape {shape} does not hold a channel; give --size and --axes")
    raise ValueError(
        f"shape {shape} does not show which axis is which; say "
        + " or ".join(f"--axes {option} ({meaning})" for option, meaning in options)
    )
