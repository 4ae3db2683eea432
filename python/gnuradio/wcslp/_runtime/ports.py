"""Keeps a flood of messages from costing a block its memory or its output.

A port's queue has no bound, and the scheduler empties it before it calls work(), winning the GIL
anew for each message. So a handler must leave the queue empty, soon, whatever is in it.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

CAPACITY = 4096  # messages at one go; more are a flood, which lasts while as many come in a second
# What a port takes in a flood. At 0.2 ms for a channel estimate, that is a sixth of a core.
_TRICKLE, _INTERVAL = 8, 0.01  # messages, seconds


@dataclass(eq=False)
class Port:
    """Passes on the newest messages, and tells `dropped` how many it did not."""

    take: Callable[[], Any]  # gives the queue's next message, or None
    handler: Callable[[Any], None]
    dropped: Callable[[int], None]
    _flood_ends = _next_turn = 0.0
    _came = 0  # since the flood's end was last put off

    def serve(self, message: Any) -> None:
        most, now = CAPACITY, time.monotonic()
        if flooded := now < self._flood_ends:
            most = _TRICKLE * (now >= self._next_turn)
            self._next_turn = now + _INTERVAL if most else self._next_turn
        waiting = deque([message], most)
        came, handled = 1 + self._collect(waiting), 0
        while waiting and handled < most:
            self.handler(waiting.popleft())
            came, handled = came + self._collect(waiting), handled + 1
        if came > handled:
            self._came = came + flooded * self._came
            if self._came > CAPACITY:
                self._flood_ends, self._came = time.monotonic() + 1, 0
            self._drop_the_rest(came - handled)

    def _collect(self, waiting: deque[Any]) -> int:
        count = 0
        while (message := self.take()) is not None:
            waiting.append(message)
            count += 1
        return count

    def _drop_the_rest(self, count: int) -> None:
        """It ends on an empty queue, for the scheduler to find it so too."""
        while count:
            self.dropped(count)
            count = self._collect(deque(maxlen=0))


class QueuePort(Port):
    """For a handler that fills a queue of its own, so that it is the newest that are dropped."""

    room: Callable[[], int]

    def serve(self, message: Any) -> None:
        for _ in range(self.room()):
            self.handler(message)
            if (message := self.take()) is None:
                return
        self._drop_the_rest(1)
