"""Error rates with confidence intervals, power, achievable rates and energy efficiency."""

from ._scoring.rates import bitwise_rate, energy_efficiency, mutual_information
from ._scoring.tally import ErrorRate, Tally

__all__ = ["ErrorRate", "Tally", "bitwise_rate", "energy_efficiency", "mutual_information"]
