"""Each antenna's DAC and amplifier."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._precoding.parameters import PARAMETERS
from .._simd import energy, kernel, squared_norms

_DAC_BITS = PARAMETERS["dac_bits"]._replace(within=(1, 16))  # a precoder plans for fewer
AMPLIFIERS = ("clip", "rapp")
# Evenly spaced quantiles of the magnitude, at angles that the golden ratio spreads.
_STEPS = np.arange(2048) + 0.5
_UNIT_SAMPLES = (np.sqrt(-np.log(_STEPS / 2048)) * np.exp(2.39996323j * _STEPS)).astype("c8")


@dataclass(frozen=True)
class Hardware:
    """A DAC whose grid has its corner at `peak`, then an amplifier that saturates there."""

    peak: float
    dac_bits: int | None
    amplifier: str
    smoothness: float

    @classmethod
    def checked(
        cls, peak: Any, dac_bits: Any, amplifier: str, smoothness: float = 2.0
    ) -> "Hardware | None":
        """None for ideal hardware, which has no peak."""
        peak, dac_bits = PARAMETERS["peak"].check(peak), _DAC_BITS.check(dac_bits)
        _checks.choice("amplifier", amplifier, AMPLIFIERS)
        smoothness = _checks.number("smoothness", smoothness, 0.5, 10)
        if peak is None and (dac_bits or amplifier != "clip"):
            raise ValueError("a DAC or a Rapp amplifier needs a peak, which is its full scale")
        return peak and cls(peak, dac_bits, amplifier, smoothness)

    def run(self, samples: np.ndarray) -> np.ndarray:
        if self.dac_bits:
            step = self.peak * 2**0.5 / (2**self.dac_bits - 1)
            samples = kernel().quantise(samples, self.dac_bits, step)
        smoothness = self.smoothness if self.amplifier == "rapp" else math.inf
        return kernel().rapp(samples, self.peak, smoothness)

    def linearised(self, samples: np.ndarray) -> tuple[float, np.ndarray]:
        """The gain that fits these samples best, and the distortion that it leaves on each."""
        x, y = samples.astype(complex), self.run(samples)
        gain = float((y * x.conj()).real.sum() / (energy(x) + 1e-300))
        return gain, y - gain * x

    def radius(self, n_antennas: int, power: float) -> float:
        """The ε that holds 99 % of the distortion of Gaussian samples of this total power, as it
        would be before the gain."""
        gain, distortion = self.linearised(gaussian_samples(power / n_antennas))
        vectors = np.random.RandomState(0).choice(distortion / gain, (4096, n_antennas))
        # Rounded, so that it names the same point of a sweep on any machine.
        return float(f"{np.quantile(squared_norms(vectors), 0.99) ** 0.5:.4g}")


def gaussian_samples(power: float) -> np.ndarray:
    """Fixed samples that stand for CN(0, power)."""
    return _UNIT_SAMPLES * np.float32(power**0.5)
