"""The users' symbols as the kernel's limited solvers read them: rows of one table."""

import functools
from typing import NamedTuple

import numpy as np

from .alphabets import Alphabets
from .constellations import Constellation

PINNED = 0  # the row of a value that is no symbol, and must stay where it is
_RIVALS = 4
_NO_RIVAL = 1e9


class Targets(NamedTuple):
    table: tuple[np.ndarray, int]  # with the most rivals that any row has
    first_rows: np.ndarray  # of each user

    def rows(self, symbols: np.ndarray) -> np.ndarray:
        firsts = np.tile(self.first_rows, (*np.shape(symbols)[1:-1], 1))  # for long inner loops
        return np.add(symbols, firsts, dtype=np.int32, casting="unsafe", order="C")


@functools.lru_cache(maxsize=64)
def targets_of(alphabets: Alphabets, moves_points: bool) -> Targets:
    parts = [np.r_[np.zeros(16), [_NO_RIVAL] * _RIVALS][None]]
    parts += [_rows_of(alphabet, moves_points) for alphabet in alphabets.distinct]
    values = np.vstack(parts)
    n_rivals = int((values[:, -_RIVALS:] < _NO_RIVAL).sum(axis=1).max())
    first_rows = np.cumsum([len(part) for part in parts], dtype=np.int32)[alphabets.index]
    return Targets((values.astype(np.float32), n_rivals), first_rows)


def _rows_of(alphabet: Constellation, moves_points: bool) -> np.ndarray:
    """Laid out as the kernel's `Target`. A rival is a point not much farther than the nearest."""
    from scipy.spatial import KDTree

    points = alphabet.points
    plane = np.column_stack([points.real, points.imag])
    distances, others = (part[:, 1:] for part in KDTree(plane).query(plane, k=_RIVALS + 1))
    near = distances < 1.38 * distances[:, :1]
    normals = np.where(near, points[others % len(points)] - points[:, None], 0)
    normals /= np.where(near, distances, 1)
    region = np.column_stack([alphabet.directions, np.full(len(points), 1j * alphabet.line)])
    pairs = np.column_stack([points, region * moves_points, normals])
    margins = np.where(near, distances / 2, _NO_RIVAL)
    return np.hstack([np.ascontiguousarray(pairs).view(float), margins])
