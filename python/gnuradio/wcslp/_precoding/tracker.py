"""The precoder block's last good plan, as channels and settings come and go."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from wcslp._precoding.plan import Plan
from wcslp._precoding.settings import Settings

from .._runtime.messages import Csi

# Of the estimates that are due on one sample, only this many are factorised.
_TRIED = 64


class Tracker:
    def __init__(
        self, complain: Callable[..., None], shape: tuple[int, int], first: Plan | None
    ) -> None:
        self.plan = first
        self.metadata: Any = pmt.make_dict()
        self._complain = complain
        # Each user's newest row, good or not.
        self._rows = first.channel.copy() if first else np.full(shape, np.nan, complex)
        self._tried: Settings | None = None

    def update(self, settings: Settings, estimates: list[Csi]) -> None:
        """Takes the estimates in order. What cannot be used is counted, and changes nothing."""
        for index, csi in enumerate(estimates):
            rows = slice(None) if csi.user is None else slice(csi.user, csi.user + 1)
            self._rows[rows] = csi.values
            if index < len(estimates) - _TRIED or np.isnan(self._rows).any():
                continue
            # Rows may pass through a singular matrix, as when two users swap places. So a rejected
            # row is remembered; and lest it block the others, they are also tried without it.
            candidates = [self._rows.copy()]
            if self.plan and csi.user is not None:
                candidates.append(self.plan.channel.copy())
                candidates[1][rows] = csi.values
            if self._adopt(settings, candidates, "bad_channels", "ignored a channel"):
                self.metadata = csi.metadata
            elif self.plan and csi.user is None:
                self._rows[:] = self.plan.channel
        if self.plan and settings is not self.plan.settings and settings is not self._tried:
            self._tried = settings
            problem = "the new setting waits for a channel that suits it"
            self._adopt(settings, [self.plan.channel], "bad_settings", problem)
        elif not self.plan and settings is not self._tried and not np.isnan(self._rows).any():
            self._tried = settings
            if not estimates:  # the only channel so far may suit the new setting
                self._adopt(
                    settings, [self._rows.copy()], "bad_settings", "still no usable channel"
                )

    def _adopt(self, settings: Settings, channels: list[np.ndarray], kind: str, text: str) -> bool:
        for channel in channels:
            try:
                self.plan, self._tried = settings.plan(channel), None
                return True
            except ValueError as error:
                reason = str(error)
        self._complain(kind, f"{text}: {reason}")
        return False
