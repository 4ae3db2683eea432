"""Argument checks. Each error names the parameter, what came and what was expected."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

MAX_USERS = 32
MAX_ANTENNAS = 256
LARGEST_GAIN = 1e18  # its square still fits float32


def number(name: str, value: Any, low: float = -1e30, high: float = 1e30) -> float:
    """A real number in [low, high]. It is finite unless a limit is infinite."""
    if type(value) is float and low <= value <= high:
        return value
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, got {value}")
    return float(value)


def integer(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    if type(value) is int and low <= value <= high:
        return value
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not low <= int(value) <= high:
        expected = {math.inf: f"at least {low}", low: str(low)}.get(high, f"from {low} to {high}")
        raise ValueError(f"{name} must be {expected}, got {value}")
    return int(value)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value}")
    return float(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}; got {value!r}")
    return value


def each(name: str, value: Any, count: int, of: str, low: float, high: float) -> np.ndarray:
    """One real number, or one for each of `count` users or antennas, as an array of `count`."""
    values = np.atleast_1d(np.asarray(value, dtype=object))
    if values.shape not in ((1,), (count,)):
        raise ValueError(
            f"{name} must be one number or one per {of} ({count}), got shape {values.shape}"
        )
    return np.array([number(name, item, low, high) for item in values] * (count // len(values)))


def mask(name: str, value: Any, n_users: int) -> tuple[int, ...]:
    if not (isinstance(value, tuple) and len(value) == n_users and {1} <= set(value) <= {0, 1}):
        raise ValueError(f"{name} must have a 0 or 1 for each user, and not only 0; got {value!r}")
    return value


def size(n_users: Any, n_antennas: Any, *, in_turns: bool = False) -> tuple[int, int]:
    """Users who are served `in_turns` may outnumber the antennas."""
    n_users = integer("n_users", n_users, 1, MAX_USERS)
    n_antennas = integer("n_antennas", n_antennas, 1, MAX_ANTENNAS)
    if n_users > n_antennas and not in_turns:
        raise ValueError(
            f"{n_users} users need at least as many antennas, got {n_antennas} "
            "(a channel is users × antennas)"
        )
    return n_users, n_antennas


def numbers_of(name: str, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be a regular array of numbers, got type {array.dtype}")
    return array


def finite_array(name: str, value: Any) -> np.ndarray:
    """A complex128 copy."""
    array = numbers_of(name, value).astype(np.complex128, order="C")
    if array.size and not np.abs(array).max() < LARGEST_GAIN:
        where = np.argwhere(~(np.abs(array) < LARGEST_GAIN))[0].tolist()
        raise ValueError(
            f"{name} holds NaN, infinity or a value above {LARGEST_GAIN:g}, first at index {where}"
        )
    return array


def matrix(name: str, value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A finite, read-only complex128 copy."""
    array = finite_array(name, value)
    if array.ndim != 2 or array.shape != (shape or array.shape):
        expected = shape or "(users, antennas)"
        raise ValueError(f"{name} must have shape {expected}, got {array.shape}")
    array.setflags(write=False)
    return array


def indices(name: str, value: Any, orders: Any) -> np.ndarray:
    """Whole numbers from 0 to below `orders`, which is one number or one for each user."""
    array = numbers_of(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be integer indices, got type {array.dtype}")
    good = (array >= 0) & (array < orders)
    if array.dtype.kind == "f":
        good &= array == np.floor(array)
    if not good.all():
        where = tuple(np.argwhere(~good)[0])
        order = np.broadcast_to(orders, array.shape)[where]
        raise ValueError(
            f"{name} must be integers from 0 to {order - 1}, got {array[where]}{place(where)}"
        )
    return array if array.dtype == np.uint8 else array.astype(np.uint16)


def place(index: tuple[int, ...]) -> str:
    """Where a symbol stands in an array of (n, users) or (n, channels, users)."""
    forms = {2: " in row {} for user {}", 3: " in row {} of channel {} for user {}"}
    return forms.get(len(index), f" at index {list(map(int, index))}").format(*index)
