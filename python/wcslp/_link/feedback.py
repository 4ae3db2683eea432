"""An emulated feedback path."""

from collections import defaultdict, deque
from typing import Any

import numpy as np

from .. import _checks


class FeedbackPath:
    """Delays each user's reports by a number of that user's frames, and loses some."""

    def __init__(self, delay: int, loss: float, seed: int) -> None:
        self._delay = _checks.integer("the feedback delay", delay, 0, 10_000)
        self._loss = _checks.number("the feedback loss", loss, 0, 1)
        seed = _checks.integer("seed", seed)
        users = range(_checks.MAX_USERS)
        self._random = [np.random.default_rng([seed, 6, user]) for user in users]
        self._under_way: dict[int, deque[Any]] = defaultdict(deque)

    def send(self, user: int, report: Any) -> Any:
        """Returns the report that arrives now, or None."""
        queue = self._under_way[user]
        queue.append(None if self._random[user].random() < self._loss else report)
        return queue.popleft() if len(queue) > self._delay else None
