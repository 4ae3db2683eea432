"""The outer loop: corrects the SINR that is predicted for a user, by what its receiver reports.

The SINR that the receiver measures shows in a few frames what the prediction leaves out, such as
phase noise, and how widely it scatters. Block errors then slowly set what margin is still needed.
"""

import statistics
from collections import deque
from typing import Any

import numpy as np

from ..mcs import Outcome

# The correction is the shortfall that one frame in `_RARE` passes, among the last `_FRAMES`. So the
# few that are under way at a fade do not count. A lasting change shows in the median of `_LATEST`.
_FRAMES, _RARE, _LATEST = 192, 32, 11
_USUAL_DB = -0.4  # in still rooms; it takes 160 frames to outweigh
_SURPRISE_DB = 6.0  # a frame that came this much worse met a fade or a burst, and not a thin margin
# Steps of the margin. Those upward grow while nothing fails, and balance at about 3 % errors.
_DOWN_DB, _UP_DB = 0.4, 0.005


class Correction:
    def __init__(self) -> None:
        self._sent: dict[int, tuple[float, float]] = {}  # by frame: the prediction, and `db`
        self._latest, self._usual = deque([_USUAL_DB] * 2, _LATEST), deque([_USUAL_DB] * 5, _FRAMES)
        self._margin, self._clean = 0.0, 0
        self.db = _USUAL_DB  # what to add to a predicted SINR

    def sent(self, frame: int, predicted_db: float) -> float:
        """Returns `db`."""
        self._sent[frame] = predicted_db, self.db
        if len(self._sent) > 256:
            del self._sent[next(iter(self._sent))]
        return self.db

    def take(self, outcome: Outcome) -> bool:
        """False for a frame that has been reported before, or that did not serve this user."""
        if outcome.frame not in self._sent:
            return False
        predicted, assumed = self._sent.pop(outcome.frame)
        self._latest.append(miss := min(max(outcome.snr_db - predicted, -30), 1))
        if usual := miss > assumed - _SURPRISE_DB:
            self._usual.append(miss)
        if not outcome.failed:
            self._clean += 1
            self._margin = min(self._margin + _UP_DB * max(self._clean / 16 - 3, 1), 0.5)
        elif usual:
            # Frames under way fail together, so one counts less if the correction has fallen since.
            step = _DOWN_DB * outcome.failed / outcome.blocks / (1 + 3 * (self.db < assumed - 0.2))
            self._margin, self._clean = max(self._margin - step, -10), 0
        rare = sorted(self._usual)[len(self._usual) // _RARE]
        self.db = min(rare, statistics.median(self._latest)) + self._margin
        return True


def outcomes_in(report: Any) -> list[Outcome]:
    """From four numbers for each frame. Raises ValueError if no receiver can have sent them."""
    numbers = np.asarray(report)
    if numbers.dtype.kind not in "fiu" or numbers.size % 4 or numbers.size > 256:
        raise ValueError("outcomes must be four real numbers for each of at most 64 frames")
    rows = numbers.reshape(-1, 4).tolist()
    for frame, blocks, failed, snr_db in rows:
        whole = frame % 1 == blocks % 1 == failed % 1 == 0
        if not (whole and frame >= 0 and blocks and 0 <= failed <= blocks and abs(snr_db) < 200):
            raise ValueError(f"{Outcome(frame, blocks, failed, snr_db)} is absurd")
    return [Outcome(int(frame), int(blocks), int(failed), db) for frame, blocks, failed, db in rows]
