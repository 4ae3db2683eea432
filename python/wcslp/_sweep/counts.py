"""What is summed over the channels of one point."""

from .._scoring.rates import RateSums
from .._scoring.scoreboard import summarise
from .._scoring.tally import Tally
from .axes import Row
from .experiment import Point


class Counts:
    def __init__(self, point: Point) -> None:
        self.tally, self.rates = Tally(point.constellation), RateSums()

    def merge(self, other: "Counts") -> "Counts":
        self.tally.merge(other.tally)
        self.rates.merge(other.rates)
        return self

    def state(self) -> Row:
        rates = {"rate_samples": self.rates.count, "rate_sums": self.rates.sums.tolist()}
        return {"tally": self.tally._state(), **rates}

    def restore(self, state: Row) -> "Counts":
        self.tally._restore(state["tally"])
        self.rates.count = state["rate_samples"]
        self.rates.sums += state["rate_sums"]
        return self

    def figures(self) -> Row:
        return summarise(self.tally, self.rates.bounds())
