"""What both transmitters do: keep the rows that users feed back, choose whom to serve, set the
level, and keep every sample under full scale."""

import math
from collections import deque
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._precoding.methods import make_plan, method_of
from .._precoding.plan import Plan
from .._precoding.reception import behind
from .._precoding.settings import Settings
from .._simd import energy, squared_norms
from .._symbols.alphabets import Alphabets
from .frames import FRAME_NUMBERS, Layout
from .prediction import Predictor

# Moved points of a user who is this much stronger than another lie up to about ten times as far
# out as the constellation. On the single carrier, errors from its phase began at twice that.
_MOST_UNEQUAL_DB = 15


class Frame(NamedTuple):
    samples: np.ndarray  # complex64, (samples, antennas)
    number: int
    backoff_db: float
    peak: float
    precoding: np.ndarray  # (..., antennas, served): from a pilot to what the DACs get


class Filled(NamedTuple):
    start: int  # of the payload
    peak: float
    power: float  # the mean ‖u‖², before `_scale`
    gain: float = 1.0  # at the users, where the waveform was shaped to fit


class Transmitter:
    """Call `prepare`, then `next_frame`, for each frame. The channel changes only in between."""

    level: float  # of the sounding; it never changes, so rows keep their meaning

    def __init__(self, layout: Layout, full_scale: float, stale_after: int) -> None:
        self.layout = layout
        # A hair below, so that rounding to float32 cannot cross it.
        self._ceiling = full_scale * (1 - 1e-6)
        self.stale_after = stale_after
        self.number = self.time = 0  # frames and samples sent
        self._starts: deque[int] = deque([0], maxlen=4096)  # of recent frames, and the next
        self.served: list[int] = []
        self.peak = self.largest_backoff_db = 0.0  # over all frames
        self.power = self.backoff_db = 0.0  # of the last payload
        self.plan: Plan | None = None
        self.heard = [-math.inf] * layout.n_users
        self._sounding_snrs = [0.0] * layout.n_users  # from all antennas together
        self._pilot_matrix = np.zeros((layout.n_antennas, 0), complex)
        self._scale = 0.0
        self.predicts = True
        self.predictors = [Predictor() for _ in range(layout.n_users)]
        self._row_error = 0.0  # that age leaves in the served rows, at unit gain
        self._rows = np.zeros((1, 0, layout.n_antennas), complex)  # last used, over their noise

    @property
    def current(self) -> Layout:
        """Of the frame that has been prepared."""
        return self.layout

    def _open(self, samples: np.ndarray) -> float:
        """Writes what is not precoded into (antennas, samples), and returns its peak."""
        raise NotImplementedError

    def _fill(self, samples: np.ndarray, plan: Plan, payload: np.ndarray) -> Filled:
        """Writes the rest, times `_scale`."""
        raise NotImplementedError

    def check_method(self, method: str) -> None:
        """Refuses one that this transmitter cannot send."""

    def feed_back(
        self, user: int, row: np.ndarray, noise_var: float, frame: int | None = None
    ) -> None:
        """A user's gains from the sounding, its noise in the same units, and their frame."""
        gains = self.layout.gains(row.reshape(-1, self.layout.n_antennas).astype(complex))
        whitening = _checks.number("noise_var", noise_var, 1e-30) ** -0.5
        # From the gains, as taps also hold noise that only the unused tones would see.
        power = energy(gains) / len(gains) * whitening**2
        if not 1e-18 < power < 1e18:
            raise ValueError(f"the channel of user {user} is zero, or absurd beside its noise")
        self.heard[user], self._sounding_snrs[user] = self.number, power
        share = self.layout.n_antennas / (self.layout.sounding_length * power)
        time = None if frame is None else self.time_of(self.whole_number(frame))
        self.predictors[user].add(time, gains, whitening, share)

    def whole_number(self, frame: int) -> int:
        """Of a frame already sent, from its number on the air, which wraps."""
        return self.number - (self.number - _checks.integer("frame", frame)) % FRAME_NUMBERS

    def time_of(self, frame: int) -> int:
        """The sample at which a frame began, from its whole number."""
        place = len(self._starts) - 1 - (self.number - frame)
        return self._starts[max(place, 0)] + min(place, 0) * self.layout.n_samples

    @property
    def ages(self) -> list[int]:
        """In frames, of the rows last used."""
        return [predictor.age for predictor in self.predictors]

    @property
    def age_costs_errors(self) -> bool:
        """Whether what leaks between users for that reason is as strong as their noise."""
        others = (len(self.served) - 1) / max(len(self.served), 1)
        costly = self._row_error * others * self.power > self._scale**2
        return costly and any(self.predictors[user].moves for user in self.served)

    @property
    def similar_users(self) -> list[tuple[int, int]]:
        """The pairs of served users whose rows have over 95 % of their power in common."""
        if self._rows.shape[1] != len(self.served):
            return []
        rows = self._rows[:: max(len(self._rows) // 13, 1)]
        shared = np.abs(np.einsum("tia,tja->tij", rows, rows.conj()))
        powers = np.einsum("tii->ti", shared)
        alike = (shared**2).sum(axis=0) > 0.95 * np.einsum("ti,tj->ij", powers, powers)
        return [(self.served[i], self.served[j]) for i, j in np.argwhere(alike) if i < j]

    @property
    def fresh(self) -> list[int]:
        """Users heard from in the last `stale_after` frames."""
        return [u for u, heard in enumerate(self.heard) if heard > self.number - self.stale_after]

    @property
    def silent(self) -> list[int]:
        """Users never heard from."""
        return [user for user, heard in enumerate(self.heard) if heard == -math.inf]

    @property
    def stale(self) -> list[int]:
        """Users not heard from in the last `stale_after` frames."""
        return sorted(set(range(len(self.heard))) - {*self.fresh, *self.silent})

    def stats(self) -> dict[str, Any]:
        return {
            "frames": self.number,
            "backoff_db": self.backoff_db,
            "largest_backoff_db": self.largest_backoff_db,
            "peak": self.peak,
            "power": self.power,
            "beta": self.plan.beta if self.plan else math.nan,
            "ages": tuple(self.ages),
            "row_error_db": 10 * math.log10(self._row_error + 1e-6),
            "served": tuple(self.served),
            "silent": tuple(self.silent),
            "stale": tuple(self.stale),
            "similar_users": tuple(user for pair in self.similar_users for user in pair),
        }

    def prepare(self, settings: Settings, idle: Collection[int] = ()) -> None:
        """Factorises the fresh rows. If that raises ValueError, the last good precoder stays."""
        users = [user for user in self.fresh if user not in idle]
        if not set(self.served) <= set(users):
            self.plan, self.served = None, []
        rows = self.rows_for(users) if users else self._rows[:, :0]
        if users:
            settings = _evened(settings.for_users(users), squared_norms(rows).sum(axis=0))
        self.serve(settings, users, rows, self._row_error)

    def rows_for(self, users: list[int]) -> np.ndarray:
        """As predicted for this frame, over their noise: shape (tones, users, antennas)."""
        known = [self.predictors[user] for user in users]
        when = self.time, not self.predicts, self.current.n_samples
        rows = np.stack([each.row_for(*when) for each in known], 1)
        # Each error is a share of its own row, so a weak user's counts for little.
        powers = squared_norms(rows).sum(axis=0)
        self._row_error = float((powers * [each.error for each in known]).sum() / powers.sum())
        return rows

    def serve(
        self, settings: Settings, users: list[int], rows: np.ndarray, error: float | None = None
    ) -> None:
        """Plans for these users, whom the settings and rows are for. With the rows' `error`, an
        automatic β allows for that and for the sounding's noise."""
        if not users:
            self.plan, self.served = None, []
            return
        self._rows = rows
        # Sounding passes through G, so the rows are H G.
        channel = behind(rows if len(rows) > 1 else rows[0], settings.inverse)
        # At unit mean power gain, β means what it means in the paper. Sending u / gain undoes it.
        gain = math.sqrt(energy(channel) / channel.size)
        scale = self.level / gain
        if error is not None:  # the rows have been divided by their noise
            error += 1 / (self.layout.sounding_length * gain**2)
        settings = settings.replace(
            epsilon=settings.epsilon / scale,
            power=settings.power and settings.power / scale**2,
            distortion_var=settings.distortion_var / scale**2,
            estimation_error=settings.estimation_error + (error or 0),
        )
        plan = make_plan(settings, channel * (1 / gain), tolerant=True)
        self._pilot_matrix = plan.pilot_matrix
        self.plan, self.served, self._scale = plan, users, scale

    def test_pattern(self, orders: np.ndarray) -> np.ndarray:
        columns = [self.current.test_pattern(self.number, u, orders[u]) for u in self.served]
        return np.array(columns, np.uint8).reshape(-1, self.current.payload_length).T

    def next_frame(self, payload: np.ndarray) -> Frame:
        """`payload` holds valid symbols, shape (payload_length, served users)."""
        samples = np.zeros((self.layout.n_antennas, self.current.n_samples), np.complex64)
        scale, backoff, self.power, peak = self._scale, 1.0, 0.0, self._open(samples)
        if self.plan:
            start, height, power, gain = self._fill(samples, self.plan, payload)
            if (backoff := max(1.0, height / self._ceiling)) > 1:
                samples.view(np.float32)[:, 2 * start :] *= np.float32(1 / backoff)
            scale, peak = scale / backoff, max(peak, height / backoff)
            self.power = power * scale**2
            scale, backoff = scale * gain, backoff / max(gain, 1e-12)
        self.number, self.time = self.number + 1, self.time + samples.shape[1]
        self._starts.append(self.time)
        self.peak, self.backoff_db = max(self.peak, peak), 20 * math.log10(backoff)
        self.largest_backoff_db = max(self.largest_backoff_db, self.backoff_db)
        precoding = self._pilot_matrix[..., : len(self.served)] * scale
        return Frame(samples.T, self.number - 1, self.backoff_db, peak, precoding)


def _evened(settings: Settings, powers: np.ndarray) -> Settings:
    """Raises the targets of users whose rows have far more power than another's.

    The weak user's beam would carry their points further out than a receiver can follow in phase.
    Higher targets keep them near, for about 3 % of that beam's power each.
    """
    costs_db = settings.snr_db - 10 * np.log10(powers)
    short_db = costs_db.max() - _MOST_UNEQUAL_DB - costs_db
    method = method_of(settings.method)
    if short_db.max() <= 0 or not (method.folds or getattr(method.plan, "moves_points", False)):
        return settings
    return settings.replace(snr_db=np.minimum(settings.snr_db + np.maximum(short_db, 0), 100))


def usual_snr_db(alphabets: Alphabets) -> np.ndarray:
    """13 dB for QPSK, and for other constellations the same margin: a BER near 1e-5."""
    return 13 + 20 * np.log10(math.sqrt(2) / alphabets.min_distances)
