"""Which axis of an array is the channel, the user and the antenna."""

import itertools
import math
import re

import numpy as np

from ..._checks import MAX_ANTENNAS, MAX_USERS

_NAMES = ("channel", "user", "antenna")
Size = tuple[int, int] | None


def exact_fit(shape: tuple[int, ...], size: Size) -> bool:
    """Whether two of the axes have just the wanted lengths."""
    return size is not None and size in itertools.permutations(shape, 2)


def arrange(array: np.ndarray, axes: str | None, size: Size) -> tuple[np.ndarray, str]:
    """The array as [channel, user, antenna], at least as large as `size`, and the order taken."""
    axes = axes or _usual_order(array.shape, size)
    groups = [
        [name.strip().removesuffix("s") for name in group.split("*")]
        for group in re.split("[,×]", axes.lower())
    ]
    names = [name for group in groups for name in group]
    if sorted(names) not in (sorted(_NAMES), sorted(_NAMES[1:])):
        raise ValueError(
            "axes must name user, antenna and perhaps channel, once each and with commas between; "
            f"got {axes!r}"
        )
    if len(groups) != array.ndim:
        raise ValueError(f"axes {axes!r} names {len(groups)} axes, but the shape is {array.shape}")
    wanted = dict(zip(_NAMES[1:], size or (), strict=False))
    shape: list[int] = []
    for group, length in zip(groups, array.shape, strict=True):
        if len(group) == 1:
            shape.append(length)
            continue
        if not size:
            raise ValueError("axes with * needs n_users and n_antennas")
        known = math.prod(wanted.get(name, 1) for name in group)
        if length % known or ("channel" not in group and length != known):
            raise ValueError(f"an axis of {length} cannot be {'*'.join(group)} at size {size}")
        shape += [wanted.get(name, length // known) for name in group]
    if "channel" not in names:
        names, shape = ["channel", *names], [1, *shape]
    table = array.reshape(shape).transpose([names.index(name) for name in _NAMES])
    if size and (table.shape[1] < size[0] or table.shape[2] < size[1]):
        raise ValueError(
            f"as {axes} it has {table.shape[1]} users and {table.shape[2]} antennas, "
            f"fewer than the {size[0]} × {size[1]} wanted"
        )
    return table, axes


def _usual_order(shape: tuple[int, ...], size: Size) -> str:
    """(channel,) user, antenna, if no other order is as likely. Another is never assumed."""
    if len(shape) not in (2, 3):
        raise ValueError(f"expected an array with 2 or 3 axes, got shape {shape}")
    usual = _NAMES[-len(shape) :]
    sizes = {
        order: (shape[order.index("user")], shape[order.index("antenna")])
        for order in itertools.permutations(usual)
    }
    if size:
        fitting = [order for order, s in sizes.items() if s == size] or [
            order
            for order, s in sizes.items()
            if size[0] <= s[0] and size[1] <= s[1] <= MAX_ANTENNAS
        ]
    else:
        fitting = [
            o for o, s in sizes.items() if s[0] <= MAX_USERS and s[0] <= s[1] <= MAX_ANTENNAS
        ]
        # With no size to go by, the rival to look out for is MATLAB's habit of channels last.
        fitting = [
            order for order in fitting if order[1] != "channel" and order[0] != "antenna"
        ] or fitting
    # A square matrix of just the wanted size fits both ways; there, users × antennas is the rule.
    swapped = (*usual[:-2], "antenna", "user")
    square = shape[-2] == shape[-1] and sizes[usual] == (size or sizes[usual])
    rivals = [order for order in fitting if order != usual and not (square and order == swapped)]
    if usual in fitting and not rivals:
        return ",".join(usual)
    if not fitting:
        need = (
            f"{size[0]} users × {size[1]} antennas" if size else "a channel; give the size of a cut"
        )
        raise ValueError(f"shape {shape} does not hold {need}")
    options = [",".join(order) for order in fitting]
    if size and len(shape) == 2 and shape[1] == size[1] and shape[0] % size[0] == 0:
        options.append("'channel*user,antenna'")
    raise ValueError(
        f"shape {shape} does not show which axis is which; say --axes {' or --axes '.join(options)}"
    )
