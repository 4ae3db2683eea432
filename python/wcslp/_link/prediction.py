"""Predicts a user's row over the frames that it takes to come back and be used.

Each row has a phase of its own, so rows are first turned to follow one another. Then Wiener
predictors for a range of Doppler shifts and noise levels are tried on the rows already seen, beside
simply holding the last one, and the best is used. So a still channel is left alone.
"""

import bisect
import functools
import itertools
from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.special import j0

from .._simd import multiply
from .diagnosis import difference

_ROWS = 8  # that a prediction is made from
_TRIALS = 12  # the latest rows, on which predictors are judged
_LONGEST_AGE = 40  # frames
_REVIEW = 4  # frames between choices at first; later twice that, or four times if all is still
_DOPPLERS = 0.002 * 1.5 ** np.arange(12)  # cycles per frame
_MODELS = np.array(list(itertools.product(_DOPPLERS, 10.0 ** np.arange(-6.5, -1))))  # with noise
_HOLD = len(_MODELS)


class Predictor:
    def __init__(self, gains: Callable[[np.ndarray], np.ndarray]) -> None:
        """Rows are compared by their `gains`, as from `Layout.gains`."""
        self._gains = gains
        self._frames: deque[int] = deque(maxlen=_ROWS + _TRIALS + _LONGEST_AGE)
        self._rows: deque[np.ndarray] = deque(maxlen=self._frames.maxlen)
        self._model, self._next_review = _HOLD, 0
        self.error = 0.0
        """The share of a row's power that the prediction misses, beyond the rows' own noise."""

    def add(self, frame: int | None, row: np.ndarray) -> None:
        """A row without a frame is taken as true for now, and ends the history."""
        if (
            frame is None
            or not self._rows
            or frame <= self._frames[-1]
            or row.shape != self._rows[-1].shape
        ):
            self._frames.clear()
            self._rows.clear()
            self._model, self.error = _HOLD, 0.0
        if frame is not None:
            self._frames.append(frame)
            self._rows.append(row)

    def age(self, now: int) -> int:
        return now - self._frames[-1] if self._frames else 0

    def row_for(self, now: int, noise_share: float, hold: bool) -> np.ndarray | None:
        """For the middle of this frame's payload, or None to hold the last row.

        `noise_share` is the share of a row's power that is noise. `hold` only measures the error.
        """
        age = self.age(now)
        if len(self._rows) < 2 or age > _LONGEST_AGE:
            return None
        if now >= self._next_review:
            self._review(now, max(age, 1), noise_share, hold)
        if self._model == _HOLD:
            return None
        frames, rows = list(self._frames)[-_ROWS:], self._aligned(_ROWS)[0]
        weights = _weights(tuple(now + 0.5 - frame for frame in frames))[self._model]
        return multiply(rows.T, weights[None])[0].reshape(self._rows[-1].shape)

    def _aligned(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The latest rows and their gains, each flat."""
        rows = np.array(list(self._rows)[-count:], complex)
        rows, gains = rows.reshape(len(rows), -1), self._gains(rows).reshape(len(rows), -1)
        turns = np.angle(np.einsum("ij,ij->i", gains[1:], gains[:-1].conj())).cumsum()
        back = np.exp(-1j * np.append(0, turns))[:, None]
        return rows * back, gains * back

    def _review(self, now: int, age: int, noise_share: float, hold: bool) -> None:
        self._model, self._next_review = _HOLD, now + _REVIEW
        older = self._rows[max(len(self._rows) - 2 - age, 0)]
        self.error = max(
            difference(*self._gains(np.array([older, self._rows[-1]]))) - 2 * noise_share, 0
        )
        if hold or self.error < 4 * noise_share + 1e-4:
            self._next_review += 3 * _REVIEW * (len(self._rows) > _ROWS)
            return
        count = min(_ROWS + _TRIALS + age, len(self._rows))
        frames, rows = list(self._frames)[-count:], self._aligned(count)[1]
        gram = np.einsum("ik,jk->ij", rows, rows.conj())
        if self._forget_before_a_jump(frames, gram, noise_share):
            return
        missed = []
        for target in range(max(count - _TRIALS, 0), count):
            end = bisect.bisect_left(frames, frames[target] - age)
            if end >= 3:
                past = slice(max(end - _ROWS, 0), end)
                w = _weights(tuple(frames[target] - frame for frame in frames[past]))
                size = ((w @ gram[past, past].real) * w).sum(axis=1) * gram[target, target].real
                match = (w * gram[past, target]).sum(axis=1)
                missed.append(1 - np.abs(match) ** 2 / (size + 1e-300))
        if missed:
            self._next_review += _REVIEW * (len(missed) == _TRIALS)
            errors = np.mean(missed, axis=0)
            self._model = int(errors.argmin()) if errors.min() < 0.7 * errors[_HOLD] else _HOLD
            self.error = max(float(errors[self._model]) - 2 * noise_share, 0)

    def _forget_before_a_jump(self, frames: list[int], gram: np.ndarray, noise: float) -> bool:
        """A retune is one large step among small ones, and says nothing about the next."""
        powers = gram.diagonal().real + 1e-150
        steps = 1 - np.abs(gram.diagonal(1)) ** 2 / (powers[1:] * powers[:-1])
        steps /= np.diff(frames) ** 2
        if len(steps) < 3 or steps.max() < 30 * max(np.median(steps), noise):
            return False
        while self._frames[0] <= frames[steps.argmax()]:
            self._frames.popleft()
            self._rows.popleft()
        self.error = 0.0
        return True


@functools.lru_cache(maxsize=256)
def _weights(ages: tuple[float, ...]) -> np.ndarray:
    """For rows of these ages, shape (models, rows). The last model holds the newest row."""
    times, (doppler, noise) = np.array(ages), _MODELS.T[:, :, None, None]
    among = j0(2 * np.pi * doppler * (times - times[:, None])) + noise * np.eye(len(times))
    wiener = np.linalg.solve(among, j0(2 * np.pi * doppler * times[:, None]))[..., 0]
    return np.vstack([wiener, np.eye(len(times))[-1]])
