"""Predicts a user's row over the frames that it takes to come back and be used.

Each row has a phase of its own, so rows are first turned to follow one another. Then Wiener
predictors for a range of Doppler shifts and noise levels are tried on the rows already seen, beside
simply holding the last one, and the best is used. So a still channel is left alone.
"""

import bisect
import cmath
import functools
import itertools
from collections import defaultdict

import numpy as np
from scipy.special import j0

from .._simd import energy, multiply, squared_norms
from .symptoms import difference, motion

_ROWS = 8  # that a prediction is made from
_TRIALS = 12  # the latest rows, on which predictors are judged
_LONGEST_AGE = 40  # frames
_KEPT = _ROWS + _TRIALS + _LONGEST_AGE
_REVIEW = 4  # frames between choices at first; later twice that, or four times if all is still
_DOPPLERS = 0.002 * 1.5 ** np.arange(12)  # cycles per frame
_MODELS = np.array(list(itertools.product(_DOPPLERS, 10.0 ** np.arange(-6.5, -1))))  # with noise
_HOLD = len(_MODELS)
# A prediction's power stays within this factor of the rows that it is made from. Across lost
# reports it could grow without bound, or die away and so call for full power.
_SWING = 2.0
_UNKNOWN = 0.1  # the error feared of a first row: that of a walking user, a few frames on


class Predictor:
    """Its rows are gains of shape (tones, antennas), as from `Layout.gains`. A frame is known by
    its time, a whole number in any unit, so frames may differ in length."""

    def __init__(self) -> None:
        self._frames: list[int] = []
        self._rows: list[np.ndarray] = []  # flat, and turned
        self._model, self._next_review = _HOLD, 0
        self._length = self._span = 1  # of a frame, and frames between the rows compared
        self._whitening, self._missed = 1.0, 0.0
        self.age = 0  # in frames, of the row last used
        self.error = 0.0
        """The share of a row's power that the prediction misses, beyond the rows' own noise."""

    def add(self, frame: int | None, row: np.ndarray, whitening: float, noise_share: float) -> None:
        """`whitening` is 1 / √noise, and `noise_share` the share of the row's power that is noise.
        A row without a frame is taken as true for now, and ends the history."""
        self._latest, row = row * whitening, row.ravel()
        if frame is None or (self._frames and frame <= self._frames[-1]):
            self._frames, self._rows = [], []
            self._model, self.error, self._missed = _HOLD, 0.0, 0.0
        if self._rows:
            row = row * cmath.rect(1, cmath.phase(np.einsum("i,i", row.conj(), self._rows[-1])))
            if not 0.85 < whitening / self._whitening < 1.18:  # the receiver's gain was turned
                powers = [*map(energy, self._rows[-2:])]  # their trend is the channel's own
                step = (energy(row) * powers[0]) ** 0.5 / powers[-1]
                self._rows = [step * each for each in self._rows]
        self._whitening, self._noise_share = whitening, noise_share
        if frame is not None:
            self._frames.append(frame)
            self._rows.append(row)
            del self._frames[:-_KEPT], self._rows[:-_KEPT]

    def row_for(self, now: int, hold: bool, length: int = 1) -> np.ndarray:
        """Over its noise, for the middle of this frame. `hold` only measures the error."""
        self.age = round((now - self._frames[-1]) / length) if self._frames else 0
        usable = len(self._rows) > 1 and self.age <= _LONGEST_AGE
        if usable and (now >= self._next_review or length != self._length):
            self._length = length
            power = self._review(now, max(self.age, 1), self._noise_share, hold)
            self._missed = self.error * power * self._whitening**2 / self._latest.size
        if self._model == _HOLD or not usable:
            return self._latest
        ages = tuple([(now - frame) / length + 0.5 for frame in self._frames[-_ROWS:]])
        rows = np.array(self._rows[-_ROWS:])
        row = np.einsum("r,rk", _weights(ages)[self._model], rows.view(float)).view(complex)
        power, powers = energy(row) + 1e-300, squared_norms(rows).tolist()
        allowed = min(max(power, min(powers) / _SWING), max(powers) * _SWING)
        return self._whitening * (allowed / power) ** 0.5 * row.reshape(self._latest.shape)

    @property
    def missed_power(self) -> float:
        """What is likely to be missed of an entry, over the noise. It does not fade with a row."""
        if len(self._rows) == 1:
            return _UNKNOWN * energy(self._latest) / self._latest.size
        # The error grows like this with the age, at 3 to 8 Hz and 1 MS/s.
        growth = max((self.age + 1) / self._span, 1) ** 2.5
        return self._missed * min(growth, 1 / (self.error + 1e-9))

    def review_soon(self) -> None:
        self._next_review = 0

    @property
    def moves(self) -> bool:
        """Whether its error is due to motion, and not to noise or distortion in the rows."""
        return motion(self._rows) > 0

    def _review(self, now: int, age: int, noise_share: float, hold: bool) -> float:
        """Chooses the model, and measures the `error`. Returns the power that it is a share of, or
        0 if it is only noise."""
        length, pause = self._length, _REVIEW * self._length
        self._model, self._next_review = _HOLD, now + pause
        self._span = min(age + 1, len(self._rows) - 1)
        older = self._rows[-1 - self._span]
        self.error = max(float(difference(older, self._rows[-1])) - 2 * noise_share, 0)
        power = energy(self._rows[-1])
        if (still := self.error < 4 * noise_share + 1e-4) or hold:
            self._next_review += 3 * pause * (len(self._rows) > _ROWS)
            return 0.0 if still else power
        count = _ROWS + _TRIALS + age
        frames, rows = self._frames[-count:], np.array(self._rows[-count:])
        if self._forget_before_a_jump(frames, rows, noise_share):
            return power
        # Trials whose rows had the same ages, as all do unless reports are lost, go together.
        gram, trials = multiply(rows.conj(), rows), defaultdict(list)
        for target in range(len(frames))[-_TRIALS:]:
            end = bisect.bisect_left(frames, frames[target] - age * length)
            if len(past := range(end)[-_ROWS:]) >= 3:
                ages = tuple([(frames[target] - frames[i]) / length for i in past])
                trials[ages].append([*past, target])
        missed = [_missed(_weights(ages), gram, np.array(each)) for ages, each in trials.items()]
        if count := sum(map(len, missed)):
            self._next_review += pause * (count == _TRIALS)
            power = float(gram.diagonal()[-count:].real.sum()) / count
            errors = np.concatenate(missed).sum(axis=0) / (count * power)
            self._model = int(errors.argmin()) if errors.min() < 0.7 * errors[_HOLD] else _HOLD
            self.error = max(float(errors[self._model]) - 2 * noise_share, 0)
        return power

    def _forget_before_a_jump(self, frames: list[int], rows: np.ndarray, noise: float) -> bool:
        """A retune is one large step among small ones, and says nothing about the next. A row
        that passes through a deep fade makes several."""
        steps = difference(rows[:-1], rows[1:]) / (np.diff(frames) / self._length) ** 2
        rising = np.sort(steps)
        if len(steps) < 3 or rising[-1] < 30 * max(rising[len(steps) // 2], noise, rising[-2] / 6):
            return False
        after = len(steps) - int(steps.argmax())
        del self._frames[:-after], self._rows[:-after]
        self.error = 0.0
        return True


def _missed(weights: np.ndarray, gram: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """Shape (trials, models). A trial lists the rows to predict from, and then the true one."""
    among = gram[trials[:, :-1, None], trials[:, None]]
    products = weights @ among
    size = np.einsum("tmr,mr->tm", products[..., :-1].real, weights) + 1e-300
    return gram.diagonal()[trials[:, -1:]].real - np.abs(products[..., -1]) ** 2 / size


@functools.lru_cache(maxsize=256)
def _weights(ages: tuple[float, ...]) -> np.ndarray:
    """For rows of these ages, shape (models, rows). The last model holds the newest row."""
    times, (doppler, noise) = np.array(ages), _MODELS.T[:, :, None, None]
    among = j0(2 * np.pi * doppler * (times - times[:, None])) + noise * np.eye(len(times))
    wiener = np.linalg.solve(among, j0(2 * np.pi * doppler * times[:, None]))[..., 0]
    return np.vstack([wiener, np.eye(len(times))[-1]])
