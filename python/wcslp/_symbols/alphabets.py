"""Each user's constellation."""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .constellations import Constellation, constellation, nearest_targets
from .square import folded


def is_per_user(source: Any) -> bool:
    """Whether this is a list of constellations, as against one list of points."""
    listed = isinstance(source, list | tuple) and len(source) > 0
    return listed and all(np.asarray(item).dtype.kind in "UO" or np.ndim(item) for item in source)


class Alphabets:
    """From one constellation for all users, or a list with one each. Users are the last axis."""

    def __init__(self, source: Any, n_users: int) -> None:
        given = list(source) if is_per_user(source) else [source] * n_users
        if len(given) != n_users:
            raise ValueError(
                f"constellation must be one for all users or one per user ({n_users}), "
                f"got {len(given)}"
            )
        made = {key: constellation(item) for key, item in {id(i): i for i in given}.items()}
        self.each = tuple(made[id(item)] for item in given)
        self.distinct = list(dict.fromkeys(self.each))
        self.index = [self.distinct.index(alphabet) for alphabet in self.each]
        self.public = self.each[0] if len(self.distinct) == 1 else self.each
        self.orders, self.bits, self.min_distances, self.lines = (
            np.array([getattr(alphabet, name) for alphabet in self.each])
            for name in ("order", "bits_per_symbol", "min_distance", "line")
        )

    @functools.cached_property
    def periods(self) -> np.ndarray:
        return np.array([alphabet._folding(True) for alphabet in self.each])

    def fitting_bytes(self) -> "Alphabets":
        _checks.integer("the constellation's order (symbols are bytes)", self.orders.max(), 2, 256)
        return self

    def groups(self) -> list[tuple[Constellation, Any]]:
        """Each constellation, with an index of the users who have it."""
        if len(self.distinct) == 1:
            return [(self.each[0], slice(None))]
        return [(a, np.flatnonzero(np.equal(self.index, i))) for i, a in enumerate(self.distinct)]

    def apply(self, function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
        """`function(constellation, *arrays)` on each group's share of the arrays."""
        groups = self.groups()
        parts = [function(a, *(array[..., users] for array in arrays)) for a, users in groups]
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([users for _, users in groups]))
        return np.concatenate(parts, axis=-1)[..., order]

    def points(self, symbols: np.ndarray) -> np.ndarray:
        return self.apply(lambda alphabet, mine: alphabet.points[mine], symbols)

    def detect(self, samples: np.ndarray, fold: bool = False) -> np.ndarray:
        return self.apply(lambda alphabet, mine: alphabet._nearest(mine, fold), samples)

    def received(self, folds: bool) -> Constellation | tuple[Constellation, ...]:
        """As `public`, with detectors that fold or do not unless they are told."""
        twins = [a if a._folds == folds else copy.copy(a) for a in self.distinct]
        for twin in twins:
            twin._folds = folds
        return twins[0] if len(twins) == 1 else tuple(twins[i] for i in self.index)

    def targets(
        self,
        received: np.ndarray,
        symbols: np.ndarray,
        amplitudes: np.ndarray,
        periods: np.ndarray | None = None,
    ) -> np.ndarray:
        """Φ: the nearest point of each symbol's region, or with `periods` its nearest image."""
        if periods is not None:
            served, misses = amplitudes > 0, received - self.points(symbols) * amplitudes
            return received - served * folded(misses, np.where(served, amplitudes, 1) * periods)
        return self.apply(nearest_targets, received, symbols, amplitudes)

    def symbols_of(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indices of samples that should be constellation points, and which are not.

        A point may come at unit mean power, or at the scale at which its constellation was given.
        Anything else becomes the nearest symbol, and NaN becomes some valid symbol.
        """
        finite = np.abs(points) < 1e15

        def match(scales: Any) -> tuple[np.ndarray, np.ndarray]:
            scaled = np.where(finite, points, 0) / np.array(scales, points.real.dtype)
            found = self.detect(scaled).astype(np.uint16)
            return found, np.abs(scaled - self.points(found)) > 0.01 * self.min_distances

        symbols, missed = match([alphabet._given_scale for alphabet in self.each])
        if missed.any():
            again, still_missed = match(1)
            symbols = np.where(missed & ~still_missed, again, symbols)
            missed &= still_missed
        return symbols, missed | ~finite

    def checked(self, value: np.ndarray) -> np.ndarray:
        """Valid symbols, from indices or from complex points."""
        if value.dtype.kind != "c":
            return _checks.indices("symbols", value, self.orders)
        symbols, missed = self.symbols_of(value)
        if missed.any():
            where = tuple(np.argwhere(missed)[0])
            raise ValueError(
                "complex symbols must be points of the constellation, "
                f"got {value[where]:.4g}{_checks.place(where)}"
            )
        return symbols

    def probe(self, count: int) -> np.ndarray:
        """Fixed symbol vectors that stand for all, shape (count, users)."""
        return _probe(tuple(alphabet.order for alphabet in self.each), count)


@functools.lru_cache(maxsize=64)
def _probe(orders: Sequence[int], count: int) -> np.ndarray:
    random = np.random.RandomState(0)  # its stream is the same in every NumPy

    def evenly(order: int) -> np.ndarray:
        return random.permutation(np.resize(random.permutation(order), count))

    if math.prod(orders) <= count:
        columns: Any = np.unravel_index(evenly(math.prod(orders)), orders)
    else:
        columns = [evenly(order) for order in orders]
    return np.column_stack(columns).astype(np.uint16)
