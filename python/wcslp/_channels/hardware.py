"""Each antenna's DAC and amplifier."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._precoding.parameters import PARAMETERS
from .._simd import squared_norms

_DAC_BITS = PARAMETERS["dac_bits"]._replace(within=(1, 16))  # a precoder plans for fewer
AMPLIFIERS = ("clip", "rapp")
# Evenly spaced quantiles of the magnitude, at angles that the golden ratio spreads.
_STEPS = np.arange(2048) + 0.5
_UNIT_SAMPLES = (np.sqrt(-np.log(_STEPS / 2048)) * np.exp(2.39996323j * _STEPS)).astype("c8")


def quantise(samples: np.ndarray, bits: int, step: float) -> np.ndarray:
    """I and Q each go to the nearest of 2ᵇ values, `step` apart and symmetric about zero."""
    parts, half = np.ascontiguousarray(samples, np.complex64).view(np.float32), 2 ** (bits - 1)
    codes = np.clip(np.floor(parts * np.float32(1 / step)), -half, half - 1)
    return ((codes + np.float32(0.5)) * np.float32(step)).view(np.complex64)


def rapp(samples: np.ndarray, saturation: float, smoothness: float) -> np.ndarray:
    """x / (1 + |x / saturation|²ᵖ)^(1 / 2p). At infinite smoothness p it clips."""
    drive = np.abs(samples).astype(float) / saturation
    if smoothness == math.inf:
        return samples / np.maximum(drive, 1).astype(np.float32)
    with np.errstate(over="ignore"):
        return samples * ((1 + drive ** (2 * smoothness)) ** (-0.5 / smoothness)).astype(np.float32)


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
            samples = quantise(samples, self.dac_bits, step)
        return rapp(samples, self.peak, self.smoothness if self.amplifier == "rapp" else math.inf)

    def linearised(self, samples: np.ndarray) -> tuple[float, np.ndarray]:
        """The gain that fits these samples best, and the distortion that it leaves on each."""
        x, y = samples.astype(complex), self.run(samples)
        gain = float((y * x.conj()).real.sum() / (squared_norms(x.ravel()) + 1e-300))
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
