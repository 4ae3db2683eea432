"""Error rates with confidence intervals, power, mutual information and energy efficiency."""

from ._scoring.rates import energy_efficiency, mutual_information
from ._scoring.tally import ErrorRate, Tally

__all__ = ["ErrorRate", "Tally", "energy_efficiency", "mutual_information"]
