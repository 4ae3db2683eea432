"""The precoder block's last good plan, as channels and settings come and go."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from wcslp._precoding.methods import make_plan
from wcslp._precoding.plan import Plan
from wcslp._precoding.settings import Settings

from .._runtime.messages import Csi, encode_complex

# Of the estimates that are due on one sample, only this many are factorised.
_TRIED = 64


class Tracker:
    def __init__(
        self, complain: Callable[..., None], shape: tuple[int, int], first: Plan | None
    ) -> None:
        self.plan = first
        self._source: Csi | None = None  # what completed the plan's channel
        self._complain = complain
        # Each user's newest row, good or not. It is replaced and never changed, as plans keep it.
        self._rows = first.channel if first else np.full(shape, np.nan, complex)
        self._tried: Settings | None = None

    def update(self, settings: Settings, estimates: list[Csi], item: int) -> None:
        """Takes the estimates in order. What cannot be used is counted, and changes nothing."""
        for index, csi in enumerate(estimates):
            whole = csi.user is None
            self._rows = csi.values if whole else _with(self._rows, csi)
            if index < len(estimates) - _TRIED or not (whole or self._complete()):
                continue
            # Rows may pass through a singular matrix, as when two users swap places. So a rejected
            # row is remembered; and lest it block the others, they are also tried without it.
            candidates = [self._rows]
            if self.plan and not whole:
                candidates.append(_with(self.plan.channel, csi))
            if self._adopt(settings, candidates, "bad_channels", "ignored the channel", item):
                self._source = csi
            elif self.plan and whole:
                self._rows = self.plan.channel
        if self.plan and settings is not self.plan.settings and settings is not self._tried:
            self._tried = settings
            problem = "kept the old settings until a channel suits the new ones, given"
            self._adopt(settings, [self.plan.channel], "bad_settings", problem, item)
        elif not self.plan and settings is not self._tried and self._complete():
            self._tried = settings
            if not estimates:  # the only channel so far may suit the new setting
                self._adopt(settings, [self._rows], "bad_settings", "still no usable channel", item)

    def csi_tag(self, plan: Plan) -> Any:
        """The present plan's channel, with its metadata."""
        metadata, vector = (
            (self._source.metadata, self._source.vector) if self._source else (pmt.PMT_NIL, None)
        )
        return pmt.cons(metadata, encode_complex(plan.channel) if vector is None else vector)

    def _complete(self) -> bool:
        return not np.isnan(self._rows).any()

    def _adopt(
        self, settings: Settings, channels: list[np.ndarray], kind: str, text: str, item: int
    ) -> bool:
        for channel in channels:
            try:
                self.plan, self._tried = make_plan(settings, channel), None
                return True
            except ValueError as error:
                reason = str(error)
        self._complain(kind, f"{text} at item {item}: {reason}")
        return False


def _with(channel: np.ndarray, csi: Csi) -> np.ndarray:
    changed = channel.copy()
    changed[csi.user] = csi.values[0]
    return changed
