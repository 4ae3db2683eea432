"""Keeps a transmitter a few frames ahead of the air, however much its radio would buffer.

Receivers say which frame they have just heard. Between reports the air is taken to go on at the
pace seen so far, so lost feedback holds nothing up; after a long silence, pacing stops.
"""

from collections import deque

_SILENCE = 16  # frames
_LONGEST_SILENCE = 2.0  # seconds
_CALM = 2000  # frames until a lead that had to grow is tried one shorter


class Pacing:
    def __init__(self, max_lead: int) -> None:
        """A lead of 0 turns it off."""
        self._wanted = self.lead = max_lead
        self._reports: deque[tuple[int, float]] = deque(maxlen=48)  # frame, seconds
        self._held: deque[int] = deque(maxlen=64)  # frames that were made to wait
        self._guessed = False  # whether a frame went out on no report's word
        self._starved = self._changed = 0

    def heard(self, frame: int, next_frame: int, seconds: float) -> None:
        if self._reports and frame <= self._reports[-1][0]:
            return
        self._reports.append((frame, seconds))
        # If only frames sent on a guess bring reports, the path itself is longer than the lead.
        self._starved = (
            self._starved + 1 if self._guessed and next_frame - frame > self.lead + 1 else 0
        )
        self._guessed = False
        if self._starved >= 3:
            self._set(next_frame - frame, next_frame)
        elif self.lead > self._wanted and next_frame - self._changed > _CALM:
            self._set(self.lead - 1, next_frame)

    def ran_dry(self, frame: int, next_frame: int) -> None:
        """A receiver saw a gap before this frame."""
        if frame in self._held and frame >= self._changed:
            self._set(self.lead + max(self.lead // 4, 1), next_frame)

    def _set(self, lead: int, next_frame: int) -> None:
        self.lead, self._changed, self._starved = lead, next_frame, 0

    def allows(self, frame: int, seconds: float) -> bool:
        if not self._wanted or len(self._reports) < 4:
            return True
        (first, began), (last, ended) = self._reports[0], self._reports[-1]
        if frame - last <= self.lead:
            return True
        silence = (seconds - ended) * (last - first) / max(ended - began, 1e-9)  # in frames
        due = frame - last <= self.lead + silence - 0.5
        if due or silence > _SILENCE or seconds - ended > _LONGEST_SILENCE:
            self._guessed = True
            return True
        if frame not in self._held:
            self._held.append(frame)
        return False
