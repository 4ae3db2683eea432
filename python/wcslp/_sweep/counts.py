"""What is summed over the channels of one point."""

import math
from collections import Counter
from typing import Any

import numpy as np

from .._scoring.rates import RateSums
from .._scoring.scoreboard import summarise
from .._scoring.tally import Tally
from .axes import Row
from .experiment import Point


class Counts:
    def __init__(self, point: Point) -> None:
        self.tally, self.rates = Tally(point.constellation), RateSums()
        self.blocks = Tally("bpsk")  # a code block counts as one bit
        self.sums: Any = Counter()  # delivered bits, and the capacity

    def add_blocks(self, lost: np.ndarray, k: int) -> None:
        """Those of one channel, each of k information bits."""
        self.blocks.add(np.zeros(lost.shape, int), lost.astype(int))
        self.sums.update(delivered=k * int(np.sum(~lost)))

    def errors(self) -> int:
        """Those that a point stops at: of blocks if it is coded, else of bits."""
        return (self.blocks if self.blocks.channels else self.tally).ber().errors

    def merge(self, other: "Counts") -> "Counts":
        self.tally.merge(other.tally)
        self.rates.merge(other.rates)
        self.blocks.merge(other.blocks)
        self.sums.update(other.sums)
        return self

    def state(self) -> Row:
        rates = {"rate_samples": self.rates.count, "rate_sums": self.rates.sums.tolist()}
        more = {"blocks": self.blocks._state(), "sums": dict(self.sums)} if self.sums else {}
        return {"tally": self.tally._state(), **rates, **more}

    def restore(self, state: Row) -> "Counts":
        self.tally._restore(state["tally"])
        self.rates.count = state["rate_samples"]
        self.rates.sums += state["rate_sums"]
        if "sums" in state:
            self.blocks._restore(state["blocks"])
            self.sums.update(state["sums"])
        return self

    def figures(self) -> Row:
        figures, channels = summarise(self.tally, self.rates.bounds()), self.blocks.channels
        rate, low, high, errors, blocks = self.blocks.ber()
        # A channel's blocks tend to fail together. With few errors the spread between channels
        # cannot show that, so the interval is never narrower than whole channels would give.
        unseen = 0.025 ** (1 / channels) if channels else math.nan
        return figures | {
            "bler": rate,
            "bler_low": min(unseen, low),
            "bler_high": max(1 - unseen, high),
            "block_errors": errors,
            "blocks": blocks,
            "throughput": self.sums["delivered"] / figures["symbols"] if channels else math.nan,
            "capacity": self.sums["capacity"] / (self.sums["capacity_channels"] or math.nan),
        }
