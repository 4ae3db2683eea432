"""Constellations, by name, from points or from GNU Radio."""

import functools
import re
import warnings
from typing import Any

import numpy as np

from .. import _checks
from .._simd import kernel
from . import detection
from .regions import free_directions, project
from .square import Square, square_of

FOLDED_WARNING = (
    "the samples lie on periodic images of the points, as wc-vp sends them: pass fold=True, "
    "or fold=False if they do not"
)
_MAX_ORDER = 4096
_NAMES = "bpsk, qpsk, 8psk … 256psk, 4qam, 16qam, 64qam … 4096qam, 4pam … 64pam, 16apsk, 32apsk"

# DVB-S2 (ETSI EN 302 307-1) at code rate 3/4: the ring radii, then each label's ring and degrees.
# fmt: off
_APSK = {
    16: ((1, 2.85), "1111111111110000",
         (45, -45, 135, -135, 15, -15, 165, -165, 75, -75, 105, -105, 45, -45, 135, -135)),
    32: ((1, 2.84, 5.27), "11111111222222221010101022222222",
         (45, 75, -45, -75, 135, 105, -135, -105, 22.5, 67.5, -45, -90, 135, 90, -157.5, -112.5,
          15, 45, -15, -45, 165, 135, -165, -135, 0, 45, -22.5, -67.5, 157.5, 112.5, 180, -135)),
}
# fmt: on


class Constellation:
    """A symbol alphabet at unit mean power. Make one with `wcslp.constellation`.

    Attributes:
        points: complex, shape (order,). A symbol is an index here, and its bits are the index's.
        order: the number of points.
        bits_per_symbol: ⌈log₂ order⌉.
        min_distance: the least distance between two points.
        directions: complex, shape (order, 2): the unit directions that span each point's
            constructive-interference region, or zero.
        line: the unit direction of a collinear set, whose points are free across it; else 0.
    """

    _name = ""
    _folds = False  # what `fold=None` means

    def __init__(self, points: Any) -> None:
        from scipy.spatial import KDTree

        given = _checks.finite_array("constellation", points)
        if given.ndim != 1 or not 2 <= len(given) <= _MAX_ORDER:
            raise ValueError(
                f"constellation must be a list of 2 to {_MAX_ORDER} points, got shape {given.shape}"
            )
        self._given_scale = float(np.sqrt(np.mean(np.abs(given) ** 2))) or 1.0
        self.points = given / self._given_scale
        self.order = len(given)
        self.bits_per_symbol = (self.order - 1).bit_length()
        plane = np.column_stack([self.points.real, self.points.imag])
        distances = KDTree(plane).query(plane, k=2)[0][:, 1]
        self.min_distance = float(distances.min())
        if self.min_distance < 1e-4:
            raise ValueError(f"constellation repeats the point {given[distances.argmin()]}")
        self.directions, self.line = free_directions(self.points)
        self.points.flags.writeable = self.directions.flags.writeable = False

    def __repr__(self) -> str:
        return f"<wcslp.Constellation {self._name or f'of {self.order} points'}>"

    @functools.cached_property
    def _square(self) -> Square | None:
        return square_of(self.points, detection.labels(self.order))

    @property
    def period(self) -> float | None:
        """For square QAM, the points on a side times their spacing; for any other, None."""
        return self._square.period if self._square else None

    def _folding(self, fold: bool | None) -> float:
        """The period to fold by, or 0 for none."""
        if fold is not None and not isinstance(fold, bool | np.bool_):
            raise TypeError(f"fold must be True, False or None, got {fold!r}")
        if not (self._folds if fold is None else fold):
            return 0.0
        if not self.period:
            raise ValueError(
                "folding needs square QAM with its sides along the axes, from qpsk to 4096qam; "
                f"got {self._name or f'{self.order} points that are not'}"
            )
        return self.period

    def from_bits(self, bits: Any) -> np.ndarray:
        """Symbols from 0s and 1s, most significant first: shape (..., m × bits) to (..., m)."""
        given, width = np.asarray(bits), self.bits_per_symbol
        given = _checks.indices("bits", given.astype(np.uint8) if given.dtype == bool else given, 2)
        if not given.ndim or given.shape[-1] % width:
            raise ValueError(
                f"the last axis of bits must be a multiple of {width}, got shape {given.shape}"
            )
        groups = given.reshape(*given.shape[:-1], given.shape[-1] // width, width)
        symbols = sum(groups[..., bit].astype(np.uint16) << width - 1 - bit for bit in range(width))
        return _checks.indices("the symbols that these bits make", symbols, self.order)

    def to_bits(self, symbols: Any) -> np.ndarray:
        """The reverse of `from_bits`."""
        given = np.atleast_1d(_checks.indices("symbols", symbols, self.order))
        bits = given[..., None] >> np.arange(self.bits_per_symbol)[::-1] & 1
        return bits.astype(np.uint8).reshape(*given.shape[:-1], given.shape[-1] * bits.shape[-1])

    def detect(self, samples: Any, *, fold: bool | None = None) -> np.ndarray:
        """The symbol nearest to each sample. Divide the samples by `Precoder.gains` first.

        With `fold=True`, which "wc-vp" needs, a sample may be off by any whole number of periods
        on each axis. Left out, `fold` is True for the `constellation` of a precoder that folds,
        and otherwise False, with a warning if the samples are plainly folded ones.
        """
        return self._nearest(*self._checked(samples, fold))

    def llrs(self, samples: Any, noise_var: Any, *, fold: bool | None = None) -> np.ndarray:
        """log P(bit = 1) / P(bit = 0) for each bit of each sample, laid out as by `to_bits`.

        The samples are at unit gain. `noise_var` is the variance of their noise and interference
        at that gain, and broadcasts against them. A point moved outward counts as more certain.
        `fold` is as in `detect`; a point's likelihood is then the sum over all its images.
        """
        given, folds = self._checked(np.atleast_1d(samples), fold)
        variances = _checks.finite_array("noise_var", noise_var)
        if variances.imag.any() or (variances.real < 0).any():
            raise ValueError(f"noise_var must be real and not negative, got {noise_var}")
        try:
            each = np.broadcast_to(variances.real, given.shape).ravel()
        except ValueError:
            raise ValueError(
                f"noise_var has shape {variances.shape}, which does not fit samples {given.shape}"
            ) from None
        flat = self._llrs(given.ravel(), each, folds)
        return flat.reshape(*given.shape[:-1], given.shape[-1] * self.bits_per_symbol)

    def _checked(self, samples: Any, fold: bool | None) -> tuple[np.ndarray, bool]:
        given, folds = _checks.finite_array("samples", samples), bool(self._folding(fold))
        if fold is None and not folds and self._square and self._square.looks_folded(given):
            warnings.warn(FOLDED_WARNING, stacklevel=3)
        return given, folds

    def _nearest(self, samples: np.ndarray, fold: bool = False) -> np.ndarray:
        """`detect` for finite complex samples, with no checks."""
        if self._square:
            return self._square.nearest(samples, fold)
        return detection.nearest(samples, self.points)

    def _llrs(self, samples: np.ndarray, variances: Any, fold: bool = False) -> np.ndarray:
        """`llrs` for a row of finite complex samples, with no checks: float32, shape (n, bits)."""
        period = self._folding(fold)
        if self._square and (axes := self._square.axes):
            each = np.full(len(samples), variances, np.float32)
            return kernel().demap(axes.levels, axes.bits, period, samples, each)
        return detection.llrs(samples, self.points, variances, period)


def constellation(source: Any) -> Constellation:
    """The constellation for a name, an array of points or a GNU Radio constellation object.

    Points are scaled to unit mean power and keep their order. Named PSK, QAM and PAM have Gray
    labels; "16apsk" and "32apsk" are DVB-S2's at code rate 3/4.
    """
    if isinstance(source, Constellation):
        return source
    if isinstance(source, str):
        return _named(source)
    if callable(getattr(source, "points", None)):
        if (dimensions := source.dimensionality()) != 1:
            raise ValueError(f"constellation must have dimensionality 1, got {dimensions}")
        source = source.points()
    return Constellation(source)


@functools.lru_cache(maxsize=64)
def _named(name: str) -> Constellation:
    plain = re.sub(r"[-_ ]", "", name.lower())
    match = re.fullmatch(r"(\d+)([a-z]+)", {"bpsk": "2pam", "qpsk": "4qam"}.get(plain, plain))
    order, family = (int(match[1]), match[2]) if match else (0, "")
    bits = order.bit_length() - 1 if order.bit_count() == 1 else 0
    if family == "psk" and 1 <= bits <= 8:
        points = np.exp(2j * np.pi * _gray_positions(order) / order)
    elif family == "pam" and 1 <= bits <= 6:
        points = _levels(order)
    elif family == "qam" and bits in (2, 4, 6, 8, 10, 12):
        levels = _levels(1 << bits // 2)
        points = (levels + 1j * levels[:, None]).ravel()
    elif family == "apsk" and order in _APSK:
        radii, rings, degrees = _APSK[order]
        points = [radii[int(r)] for r in rings] * np.exp(1j * np.radians(degrees))
    else:
        raise ValueError(f"constellation must be one of {_NAMES}; got {name!r}")
    made = Constellation(points)
    made._name = plain
    return made


def _gray_positions(count: int) -> np.ndarray:
    """The place of each label in the Gray sequence."""
    places = np.arange(count)
    return np.argsort(places ^ (places >> 1))


def _levels(count: int) -> np.ndarray:
    return 2.0 * _gray_positions(count) - (count - 1)


def nearest_targets(
    alphabet: Constellation, received: np.ndarray, symbols: np.ndarray, amplitudes: np.ndarray
) -> np.ndarray:
    """Φ: the point of each symbol's region, at its user's amplitude, nearest to `received`."""
    points = alphabet.points[symbols] * amplitudes
    return points + project(received - points, alphabet.directions[symbols], alphabet.line)


def fit_regions(symbols: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """For unit-gain symbols: slope + i · curvature of half the squared distance from the regions
    of their decisions, as each is turned. Turning by −slope / curvature mends it."""
    return kernel().fit_regions((alphabet.points, alphabet.directions, alphabet.line), symbols)
