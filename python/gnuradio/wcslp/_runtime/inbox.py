"""Channel estimates on their way from a message port to the sample where they apply."""

import bisect
import operator
from collections import deque
from collections.abc import Callable
from typing import Any

from .block import BAD_INPUT
from .messages import Csi, read_csi
from .ports import CAPACITY

_offset = operator.itemgetter(0)


class Inbox:
    """Bounded, so a flood costs old or far-future messages, and neither memory nor the stream."""

    def __init__(
        self, complain: Callable[..., None], shape: tuple[int, int], axes: tuple[str, ...] = ()
    ) -> None:
        self._complain, self._shape, self._axes = complain, shape, axes
        self._unread: deque[Any] = deque(maxlen=CAPACITY)
        self.scheduled: list[tuple[int, Csi]] = []  # by offset, then by arrival

    def store(self, message: Any) -> None:
        if len(self._unread) == CAPACITY:
            self._complain("dropped_messages", "csi messages come too fast; dropped an old one")
        self._unread.append(message)

    def read(self, now: int = 0) -> None:
        """Decodes what has come. A message without an offset, or a late one, is due `now`."""
        for _ in range(len(self._unread)):
            try:
                csi = read_csi(self._unread.popleft(), self._shape, axes=self._axes)
            except BAD_INPUT as error:
                self._complain("bad_channels", f"ignored a csi message: {error}")
                continue
            bisect.insort(
                self.scheduled, (now if csi.offset is None else csi.offset, csi), key=_offset
            )

        surplus = len(self.scheduled) - len(self.offsets_before(now + 1)) - CAPACITY
        if surplus > 0:
            del self.scheduled[-surplus:]
            self._complain(
                "dropped_messages", "too many future csi; dropped the latest due", surplus
            )

    def offsets_before(self, end: int) -> list[int]:
        count = bisect.bisect_left(self.scheduled, end, key=_offset)
        return [offset for offset, _ in self.scheduled[:count]]

    def take_due(self, now: int) -> list[Csi]:
        if not self.scheduled:
            return []
        count = bisect.bisect_right(self.scheduled, now, key=_offset)
        due = [csi for _, csi in self.scheduled[:count]]
        del self.scheduled[:count]
        return due
