"""Keeps a transmitter a few frames ahead of the air, however much its radio would buffer.

Receivers report each frame that they hear. The lead is how many frames are sent before the report
of the first of them is due. A short lead keeps the channel estimates fresh, but one that is
shorter than the round trip makes frames late, and radios differ in what they then do:

- A timed radio drops them. Its timeline never slips, so the clock tells when each report is due.
- Any other radio waits, and receivers see a gap.
- An emulated one with no clock waits too, and nothing is amiss.

The constants were set on the simulated radios of tests/link/test_simulated_pacing.py.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

_WINDOW = 128  # reports, from which the air's timeline is drawn
_REMEMBERED = 4096  # frames, whose times of sending are kept
_GRACE = 2  # frames of silence that mean nothing
_LONGEST_WAIT = 2.0  # seconds
_CALM, _LONGEST_CALM = 300, 4800  # frames until a longer lead is tried shorter
_PLAINLY_LONG = 24  # frames; buffers between blocks can make an emulated round trip look as long


class Report(NamedTuple):
    frame: int
    time: float | None = None  # where the receiver found it, in frame lengths
    lost_frames: int | None = None  # that the receiver has missed so far


class Pacing:
    """Ask `allows` before each frame, and tell `sent` after it. Times are in seconds."""

    def __init__(self, max_lead: int, period: float) -> None:
        """A lead of 0 turns it off. `period` is a frame's, if the stated sample rate is right."""
        self._wanted = self.lead = self._base = max_lead
        self._stated, self._period = period, 0.0  # as measured; there is no pacing until it is
        self._origin = 0.0  # the report of frame n is due at origin + n × period
        self._reports: deque[tuple[int, float]] = deque(maxlen=_WINDOW)  # the first of each frame
        self._users: dict[int, Report] = {}
        self._missed: dict[int, int] = {}  # by user, the last frame that it missed
        self._first_sent: list[float] = []
        self._sent: dict[int, float] = {}
        self._pauses: deque[float] = deque([0.0], maxlen=32)  # between two frames' reports
        self._next = self._changed = self._starved = 0
        self._held = -1  # the last frame that had to wait
        self._timed = False  # whether the radio seems to drop late frames
        self._backlog = 0  # the most frames that were under way before pacing began
        self._guessed = False  # whether a frame went out with no new report
        self._trial, self._step, self._calm = math.inf, 1.0, _CALM  # a frame to send at less lead
        self._size, self._resized, self._saved = 1.0, 0, 0.0  # from that frame on; seconds on each

    @property
    def settled(self) -> bool:
        return bool(self._period or not self._wanted)

    def resize(self, size: float) -> None:
        """From the next frame on, frames last `size` times the period that was first stated."""
        ratio, self._size = size / self._size, size
        if ratio == 1:
            return
        # The past is redrawn as if frames had always had the new length.
        self._resized, self._saved = self._next, self._period * (1 - ratio)
        self._reports = deque(((n, self._redrawn(n, t)) for n, t in self._reports), _WINDOW)
        self._origin, self._period = self._redrawn(0, self._origin), self._period * ratio
        self._pauses = deque((pause * ratio for pause in self._pauses), self._pauses.maxlen)
        self._users = {user: report._replace(time=None) for user, report in self._users.items()}
        if self.lead > self._wanted:  # the round trip takes as long as before
            self.lead = self._base = max(math.ceil(self.lead / ratio), self._wanted)
        self._plan_trial(False)

    def _redrawn(self, frame: int, time: float) -> float:
        return time + max(self._resized - frame, 0) * self._saved

    def allows(self, frame: int, now: float) -> bool:
        if not self._period:
            return True
        (last, then), period = self._reports[-1], self._period
        silence = (now - then) / period - (jitter := self._jitter())
        if self._timed:
            air = (now - self._origin) / period
        else:  # it may be a busy computer, for which the air waits too
            air = last + max(silence - jitter - 0.5, 0)
        # Frames may be coming late, so the lead grows ever faster until one gets through.
        air += max(silence - _GRACE, 0) ** 2 * max(self.lead, 8) / 32
        lead = self.lead
        if frame == self._trial:
            lead = max(lead - int(self._step) - _margin(lead), 1)
        if frame <= air + lead or now - then > _LONGEST_WAIT + period:
            self._guessed |= frame > last + lead
            return True
        self._held = frame
        return False

    def sent(self, frame: int, now: float) -> None:
        self._next, self._sent[frame] = frame + 1, now
        self._sent.pop(frame - _REMEMBERED, None)
        if len(self._first_sent) < _REMEMBERED:
            self._first_sent.append(now)

    def heard(self, user: int, report: Report, now: float) -> None:
        before = self._users.get(user, report)
        if not self._wanted or report.frame not in self._sent or report.frame < before.frame:
            return
        self._users[user], frames, gap = report, report.frame - before.frame, 0.0
        if report.time is not None and before.time is not None and frames:
            gap = report.time - before.time - frames
            gap = gap if 0.02 * frames < gap < _REMEMBERED else 0.0
        if not self._reports or report.frame > self._reports[-1][0]:
            self._follow(report.frame, gap, self._redrawn(report.frame, now))
        missed = frames > self.lead  # all that tells it from lost feedback, if there is no count
        if report.lost_frames is not None and before.lost_frames is not None:
            missed = report.lost_frames > before.lost_frames and frames > 1
        if missed:
            self._missed[user] = report.frame - 1
            listening = (u for u, r in self._users.items() if r.frame >= before.frame)
            if all(self._missed.get(u, -1) > before.frame for u in listening):
                self._lost(before.frame + 1, report.frame)

    def late(self) -> None:
        """The radio itself says that it had nothing to send in time."""
        settled = self._next > self._changed + self.lead and not self._trial < self._next
        if settled and self._paced(self._next - 1):
            self._grow(self.lead * 1.25)

    def _follow(self, frame: int, gap: float, now: float) -> None:
        """Takes the first report of a frame."""
        reports, backlog = self._reports, self._next - frame
        if reports and frame == reports[-1][0] + 1:
            # If we waited it out, it may be of our own making, and must not lengthen the next.
            self._pauses.append((now - reports[-1][1]) / (1 + self._guessed))
        if gap:
            shift = gap * self._period
            self._reports = reports = deque(((n, t + shift) for n, t in reports), _WINDOW)
        reports.append((frame, now))
        if starting := not self._period:
            self._backlog = max(self._backlog, backlog)
            if len(reports) <= min(max(backlog // 4, 5), 32):
                return
        self._period, self._origin = _timeline(np.array(reports))
        self._starved = (self._starved + self._guessed) * (backlog > self.lead)
        self._guessed = False
        if starting:
            self._begin()
        elif frame >= self._trial:
            self._judge(frame, frame == self._trial and not gap)
        elif gap and frame >= self._changed and self._paced(frame):
            self._grow(self.lead + min(gap, self.lead) + 0.5)
        elif self._starved >= 3 and not self._timed:  # feedback itself waits for later frames
            self._grow(backlog)

    def _begin(self) -> None:
        """Until now frames went as fast as they were taken. As many as outran the air were only
        waiting in a buffer, and the rest of the lead so far is the round trip."""
        times = (np.array(self._first_sent) - self._first_sent[0]) / self._period
        idle = np.flatnonzero(np.diff(times[: self._backlog + 1]) > 5)
        times[: idle[-1] + 1 if len(idle) else 0] = 0  # the radio had not started
        trip = self._backlog - np.max(np.arange(len(times)) - times)
        # A busy computer can pass for a long round trip, but hardly at a radio's steady rate.
        doubt = 3 * self._jitter() if 0.8 < self._period / self._stated < 1.25 else math.inf
        if trip > min(self._wanted - 0.5 + doubt, _PLAINLY_LONG):
            self._timed = trip > _PLAINLY_LONG / 3
            self._grow(trip + _margin(trip))
        self._base = self.lead

    def _lost(self, first: int, heard: int) -> None:
        """No user heard the frames from `first` up to `heard`."""
        if first not in self._sent or not self._paced(first):
            return
        enough, short = self._lead_of(heard), min(map(self._lead_of, range(first, heard)))
        if enough > max(self._lead_of(heard - 3), short) + 1 and heard > first + 1:
            # The lead was on its way up, so it has just passed the round trip. If it fell short
            # because this computer stalled, add as much for the next time.
            stalled = min(self.lead + enough - short, 2 * self.lead) * (first > self._changed)
            if (lead := max(enough, stalled) + _margin(enough)) > self.lead:
                self._grow(lead)
            self._timed, self._base = True, self.lead
        elif self._changed < first and heard - first < self.lead < 2 * self._base:
            # The round trip may jitter. Other faults lose frames too, hence the bound.
            self._grow(self.lead * 1.25)

    def _judge(self, frame: int, passed: bool) -> None:
        """`frame` is the first that was heard after the one that was tried at less lead."""
        if passed:
            self.lead = max(self.lead - int(self._step), self._wanted)
            self._step *= 1.26  # it doubles in three, as a trial that fails loses about that many
        else:
            enough = self._lead_of(frame)
            self.lead = max(min(self.lead, math.ceil(enough + _margin(enough))), self._wanted)
        self._base = min(self._base, self.lead)
        self._plan_trial(passed)

    def _grow(self, lead: float) -> None:
        self.lead = max(math.ceil(lead), self.lead + 1)
        self._plan_trial(False)

    def _plan_trial(self, at_once: bool) -> None:
        self._changed, self._starved = self._next, 0
        wait = 0 if at_once else self._calm
        self._trial = self._next + wait if self.lead > self._wanted else math.inf
        if not at_once:
            self._step, self._calm = 1, min(2 * self._calm, _LONGEST_CALM)

    def _jitter(self) -> float:
        """The most by which a report has lately been held up, in frames."""
        return max(max(self._pauses) / self._period - 1, 0)

    def _paced(self, frame: int) -> bool:
        """Whether frames were being held back at about that time. If not, no lead would help."""
        return self._held >= max(frame - self.lead, 0)

    def _lead_of(self, frame: int) -> float:
        return frame - (self._sent.get(frame, self._origin) - self._origin) / self._period


def _margin(lead: float) -> int:
    return 1 + int(lead / 10)


def _timeline(reports: np.ndarray) -> tuple[float, float]:
    """The period and origin of the line under the reports' times, as a report is never early."""
    frames, times = reports.T
    period, third = (times[-1] - times[0]) / (frames[-1] - frames[0]), max(len(frames) // 3, 1)
    for _ in range(2):
        delays = times - period * frames
        a, b = delays[:third].argmin(), delays[-third:].argmin() - third
        period = max((times[b] - times[a]) / (frames[b] - frames[a]), 1e-6)
    return float(period), float(np.min(times - period * frames))
