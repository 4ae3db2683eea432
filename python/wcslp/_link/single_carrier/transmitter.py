"""Builds frames from the rows that the users feed back."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import upfirdn

from ... import _checks
from ..._precoding.plan import Plan
from ..._precoding.reception import reception
from ..._precoding.settings import Settings
from ..._simd import multiply, squared_norms
from ..pulse import HALF_SPAN, root_raised_cosine
from .frame import FrameFormat


class Frame(NamedTuple):
    samples: np.ndarray  # complex64, (samples, antennas)
    number: int
    backoff_db: float
    peak: float
    precoding: np.ndarray  # (antennas, served): from a pilot to what the DACs get


class Transmitter:
    """Call `prepare`, then `next_frame`, for each frame. The channel changes only in between."""

    def __init__(self, layout: FrameFormat, full_scale: float = 1.0, stale_after: int = 50) -> None:
        self.layout = layout
        # A hair below, so that rounding to float32 cannot cross it.
        self._ceiling = _checks.number("full_scale", full_scale, 1e-6, 1e6) * (1 - 1e-6)
        self.stale_after = _checks.integer("stale_after", stale_after, 1)
        sps = layout.samples_per_symbol
        times = np.arange(-HALF_SPAN * sps, HALF_SPAN * sps + 1) / sps
        self._taps = root_raised_cosine(times, layout.rolloff).astype(np.float32)
        # No sequence of unit symbols can peak higher, so the sounding level never has to change.
        self.level = self._ceiling / max(
            float(np.abs(self._taps[i::sps]).sum()) for i in range(sps)
        )
        self.number = 0
        self.served: list[int] = []
        self.peak = self.largest_backoff_db = 0.0  # over all frames
        self.power = self.backoff_db = 0.0  # of the last payload
        self._rows = np.zeros((layout.n_users, layout.n_antennas), complex)
        self._heard = np.full(layout.n_users, -math.inf)
        self._plan: Plan | None = None
        self._pilot_matrix = np.zeros((layout.n_antennas, 0), complex)
        self._scale = 0.0

    def stats(self) -> dict[str, Any]:
        return {
            "frames": self.number,
            "backoff_db": self.backoff_db,
            "largest_backoff_db": self.largest_backoff_db,
            "peak": self.peak,
            "power": self.power,
            "beta": self._plan.beta if self._plan else math.nan,
            "served": tuple(self.served),
            "silent": tuple(self.silent),
            "stale": tuple(self.stale),
        }

    def feed_back(self, user: int, row: np.ndarray, noise_var: float) -> None:
        """A user's gains from the sounding pilots, and its noise in the same units."""
        whitened = row / math.sqrt(_checks.number("noise_var", noise_var, 1e-30))
        if not 1e-9 < np.abs(whitened).max() < 1e9:
            raise ValueError(f"the row of user {user} is zero, or absurd beside its noise")
        self._rows[user], self._heard[user] = whitened, self.number

    @property
    def silent(self) -> list[int]:
        """Users never heard from."""
        return np.flatnonzero(np.isinf(self._heard)).tolist()

    @property
    def stale(self) -> list[int]:
        """Users not heard from in the last `stale_after` frames."""
        age = self.number - self._heard
        return np.flatnonzero(np.isfinite(age) & (age >= self.stale_after)).tolist()

    def prepare(self, settings: Settings) -> None:
        """Factorises the fresh rows. If that raises ValueError, the last good precoder stays."""
        users = np.flatnonzero(self.number - self._heard < self.stale_after).tolist()
        if not set(self.served) <= set(users):
            self._plan, self.served = None, []
        if not users:
            return
        # Sounding passes through G, so the rows are H G.
        rows = self._rows[users]
        channel = rows if settings.inverse is None else multiply(settings.inverse.T, rows)
        # At unit mean power gain, β means what it means in the paper. Sending u / gain undoes it.
        gain = math.sqrt(squared_norms(channel).mean() / settings.n_antennas)
        scale = self.level / gain
        settings = settings.for_users(users)
        # Each row is a mean over the sounding's pilots, and has been divided by its noise.
        sounding_error = 1 / (len(self.layout.sounding) * gain**2)
        settings = settings.replace(
            epsilon=settings.epsilon / scale,
            power=settings.power and settings.power / scale**2,
            distortion_var=settings.distortion_var / scale**2,
            estimation_error=settings.estimation_error + sounding_error,
        )
        plan = settings.plan(channel / gain)
        self._pilot_matrix = _pilot_matrix(plan)
        self._plan, self.served, self._scale = plan, users, scale

    def next_frame(self, payload: np.ndarray) -> Frame:
        """`payload` holds valid symbols, shape (payload_length, served users)."""
        f = self.layout
        samples = np.zeros((f.n_samples, f.n_antennas), np.complex64)
        head = self._shape(self.level * f.head(self.number, self.served))
        samples[: len(head)] = head
        backoff, self.power = 1.0, 0.0
        if self._plan:
            symbols = np.empty((len(f.body), f.n_antennas), np.complex64)
            symbols[f.is_pilot] = multiply(self._pilot_matrix, f.user_pilots[:, self.served])
            symbols[~f.is_pilot] = payload_samples = self._plan.precode(payload)
            body = self._shape(symbols)
            backoff = max(1.0, self._scale * float(np.abs(body).max()) / self._ceiling)
            start = f.body[0] * f.samples_per_symbol
            samples[start : start + len(body)] = body * np.float32(self._scale / backoff)
            self.power = float(squared_norms(payload_samples).mean()) * (self._scale / backoff) ** 2
        self.number += 1
        precoding = self._pilot_matrix[:, : len(self.served)] * (self._scale / backoff)
        peak, backoff_db = float(np.abs(samples).max()), 20 * math.log10(backoff)
        self.peak, self.backoff_db = max(self.peak, peak), backoff_db
        self.largest_backoff_db = max(self.largest_backoff_db, backoff_db)
        return Frame(samples, self.number - 1, backoff_db, peak, precoding)

    def test_pattern(self, orders: np.ndarray) -> np.ndarray:
        columns = [
            self.layout.test_pattern(self.number, user, orders[user]) for user in self.served
        ]
        return np.array(columns, np.uint8).reshape(-1, self.layout.payload_length).T

    def _shape(self, symbols: np.ndarray) -> np.ndarray:
        real = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
        shaped = upfirdn(self._taps, real, self.layout.samples_per_symbol, axis=0)
        return np.ascontiguousarray(shaped).view(np.complex64)


def _pilot_matrix(plan: Plan) -> np.ndarray:
    """Precodes pilots linearly, so that they arrive with the gain of an unmoved symbol."""
    if not plan.collinear.any():
        return plan.matrix()
    # A collinear set's own matrix lets interference through across the line, which would spoil
    # the phase. Use the ordinary linear precoder, at the gains of the payload.
    s = plan.settings
    linear = s.replace(method="rzf", beta=plan.beta).plan(plan.channel)
    wanted, have = (
        reception(p.channel, s.distortion, p.matrix(), p.collinear)[0] for p in (plan, linear)
    )
    return linear.matrix() * wanted / have
