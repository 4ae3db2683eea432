"""Which axis of an array is the channel, the tone, the user and the antenna."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from ..._checks import MAX_ANTENNAS, MAX_USERS
from .entries import Found
from .names import DOWNLINK, Name

_NAMES = "channel", "tone", "user", "antenna"
# Batch, receivers and their antennas, transmitters and their antennas, OFDM symbols, subcarriers.
_SIONNA = "channel,user,user,antenna,antenna,channel,tone"
Size = tuple[int, int] | None
Groups = list[list[str]]  # for each axis, what varies along it; the slowest first


def _parse(axes: str) -> Groups:
    def meaning(word: str) -> str:
        name = Name.of(word)
        is_part = name.words in (("part",), ("parts",), ("iq",), ("complex",), ("re", "im"))
        return "part" if is_part else DOWNLINK.get(name.axis, name.axis)

    texts = re.split("[,×]", _SIONNA if axes.lower() == "sionna" else axes.strip("'\""))
    groups = [list(map(meaning, text.split("*"))) for text in texts]
    names = [name for group in groups for name in group]
    if "" in names or not {"user", "antenna"} <= set(names):
        raise ValueError(
            "axes must name user, antenna and any channel, subcarrier or part, "
            f"with commas between, or be sionna; got {axes!r}"
        )
    return groups


def named_order(found: Found, axes: str | None) -> Groups | None:
    """From what the file says of its axes, and what the user does."""
    given, said = _parse(axes) if axes else None, [[DOWNLINK.get(a, a)] for a in found.axes]
    if not (["user"] in said and ["antenna"] in said):
        return given
    if not given:
        return said
    ours, theirs = (re.findall("user|antenna", _text_of(groups))[0] for groups in (given, said))
    fits = len(given) == len(said)
    if ours != theirs and (found.firm or not fits):
        raise ValueError(f"the file says that its axes are {_text_of(said)}; leave out --axes")
    return given if fits and not (found.firm and len(said) > 2) else said


def _text_of(groups: Groups) -> str:
    return ",".join(map("*".join, groups))


def fitted(array: np.ndarray, groups: Groups) -> np.ndarray:
    """With as many axes as are named. Those of length one need no name."""
    if len(groups) not in (array.ndim, array.squeeze().ndim):
        raise ValueError(
            f"axes {_text_of(groups)!r} names {len(groups)} axes, but the shape is {array.shape}"
        )
    return array if len(groups) == array.ndim else array.squeeze()


def arrange(
    array: np.ndarray, groups: Groups | None, size: Size, notes: list[str], matlab: bool = False
) -> np.ndarray:
    """The array as [channel, tone, user, antenna], at least as large as `size`."""
    if not groups:
        array, groups = _usual_order(array, size, notes, matlab)
    array = fitted(array, groups)
    notes.append(f"{' × '.join(map(str, array.shape))} as {_text_of(groups)}")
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
        raise ValueError(_too_small(_text_of(groups), table.shape[2:], size))
    return table


def _too_small(order: str, have: Sequence[int], size: Sequence[int], unusual: bool = False) -> str:
    text = "it has {} users and {} antennas, fewer than the {} × {} wanted".format(*have, *size)
    advice = "; give --size {}x{}".format(*have) + f" --axes {order}" * unusual
    return f"as {order} {text}" + advice * is_channel(have)


def is_channel(size: Sequence[int]) -> bool:
    return size[0] <= min(size[1], MAX_USERS) and size[1] <= MAX_ANTENNAS


def _usual_order(
    array: np.ndarray, size: Size, notes: list[str], matlab: bool
) -> tuple[np.ndarray, Groups]:
    if array.ndim in (2, 3):
        try:
            return array, _order_of(array.shape, size, notes, matlab)
        except ValueError:
            # In MATLAB's order, an axis of one before the last may well be a single user.
            one_user = matlab and not size and array.shape[-1] > 1
            if one_user or array.squeeze().ndim in (0, 1, array.ndim):
                raise
    array = array.squeeze()
    if size and size[0] == 1 and array.ndim:  # its own axis has gone too
        array = array[..., None, :]
    if array.ndim < 2:
        raise ValueError(
            f"it has {array.size} values in a row, and is not a matrix; "
            "name their order, as in --axes 'channel*user*antenna'"
        )
    return array, _order_of(array.shape, size, notes, matlab)


def _order_of(shape: tuple[int, ...], size: Size, notes: list[str], matlab: bool) -> Groups:
    """Users before antennas, if no other order is as likely. Another is never assumed."""
    n_axes = len(shape)
    usual = n_axes - 2, n_axes - 1

    def order(places: Sequence[int]) -> Groups:
        named = dict(zip(places, _NAMES[2:], strict=True))
        return [[named.get(axis, "channel")] for axis in range(n_axes)]

    # For each choice of the users' and the antennas' axis, how many there are of them.
    sizes = {(k, n): (shape[k], shape[n]) for k, n in itertools.permutations(range(n_axes), 2)}
    # A square matrix fits both ways; there, users × antennas is the rule.
    once = [(k, n) for k, n in sizes if k < n or shape[k] != shape[n]]
    options, others = {}, {}
    if fitting := [places for places in once if sizes[places] == size]:
        if n_axes > 3 and fitting[0][0] < fitting[0][1]:
            usual = fitting[0]
    elif n_axes > 3:
        raise ValueError(
            f"shape {shape} does not show which axis is which; give the --size that it holds, or "
            f"name all {n_axes} with --axes, from channel, subcarrier, user and antenna"
        )
    elif not size:
        fitting = [places for places in once if is_channel(sizes[places])]
        # Nobody puts the channels between the two.
        fitting = [(k, n) for k, n in fitting if abs(k - n) == 1] or fitting
        if fitting == [(1, 0), usual]:
            # The first axis counts antennas or channels. Large arrays come in multiples of 16.
            longest_last = shape[0] < shape[2]
            if not (matlab and (longest_last or shape[0] <= 32 or shape[0] % 16 == 0)):
                fitting = [usual]
                if longest_last:
                    notes.append("if the antennas come first, say --axes antenna,user,channel")
        if n_axes == 2 and (not fitting or shape[0] > MAX_USERS >= shape[1]):
            fitting = [usual]  # a table of many users, to draw cuts from
    else:
        large = {p: n for p, (k, n) in sizes.items() if k >= size[0] and n >= size[1]}
        fitting = [places for places, antennas in large.items() if antennas <= MAX_ANTENNAS]
        # Most likely, the longest axis counts the channels.
        in_front = (1, 0) if matlab and shape[0] > shape[1] else (0, 1)
        likely = in_front if shape[-1] > max(shape[:2]) else usual
        if n_axes == 3 and shape[0] > 1 and likely not in fitting and is_channel(sizes[likely]):
            text = _too_small(_text_of(order(likely)), sizes[likely], size, likely != usual)
            raise ValueError(f"shape {shape}: {text}, or else name its order with --axes")
        if n_axes == 2 and shape[1] == size[1] and shape[0] % size[0] == 0:
            others["'channel*user,antenna'"] = "matrices one below another"
        if n_axes == 2 and shape[1] == size[0] * size[1]:
            others["'channel,user*antenna'"] = "a matrix in each row, user by user"
    if fitting == [usual]:
        return order(usual)
    for places in fitting:
        count = math.prod(shape) // math.prod(sizes[places])
        each = "{} users × {} antennas".format(*sizes[places])
        options[_text_of(order(places))] = f"{count} channels of {each}" if count > 1 else each
    if options := options | others:
        advice = " or ".join(f"--axes {axes} ({meaning})" for axes, meaning in options.items())
        raise ValueError(f"shape {shape} does not show which axis is which; say {advice}")
    if size:
        raise ValueError(_too_small(_text_of(order(usual)), sizes[usual], size))
    raise ValueError(f"shape {shape} does not hold a channel; give --size and --axes")
