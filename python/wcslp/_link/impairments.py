"""The emulated radio's parameters."""

import math
from dataclasses import dataclass
from typing import Any

from .._parameters import declared, parameter


@dataclass(frozen=True)
class RadioModel:
    """Where there is a value for each antenna or user, a list gives them all, and a single number
    is the limit within which they are drawn: from −limit, or for delays from 0."""

    snr_db: float = parameter(45.0, unit="dB", within=(-100, 200))
    """Sets the noise: the SNR per symbol that a signal of r.m.s. 1 has after a gain of 1."""
    antenna_gain_db: Any = parameter(2.0, unit="dB", within=(-300, 60), per="antenna")
    """Each antenna's gain is drawn within ± this, or taken from a list."""
    antenna_phase: Any = parameter(math.pi, unit="radians", within=(-1e3, 1e3), per="antenna")
    """Each antenna's phase is drawn within ± this, or taken from a list."""
    antenna_delay: Any = parameter(0.0, unit="samples", within=(0, 1e5), per="antenna")
    """Each antenna's delay is drawn up to this, or taken from a list."""
    dac_bits: int = parameter(12, within=(1, 16))
    """The bits of the DACs, which clip I and Q at ±1."""
    saturation: float = parameter(2.0, within=(1e-3, math.inf))
    """The amplifiers' largest output; full scale is 1."""
    smoothness: float = parameter(2.0, within=(0.5, 10))
    """The p of Rapp's amplifier model; a larger p saturates abruptly."""
    user_delay: Any = parameter(100.0, unit="samples", within=(0, 1e5), per="user")
    """Each user's delay is drawn up to this, or taken from a list."""
    carrier_offset: Any = parameter(0.01, unit="cycles per symbol", within=(-0.5, 0.5), per="user")
    """Each user's carrier offset is drawn within ± this, or taken from a list."""
    clock_ppm: Any = parameter(10.0, unit="ppm", within=(-1000, 1000), per="user")
    """Each user's sample-clock error is drawn within ± this, or taken from a list."""
    phase_noise: float = parameter(1e-3, unit="radians", within=(0, 1))
    """The r.m.s. step per symbol of each user's phase."""
    drop_rate: float = parameter(0.0, within=(0, 1e-2))
    """The chance per sample that a receiver starts to lose samples."""
    drop_length: int = parameter(100, within=(1, math.inf))
    """The samples lost in each such drop."""
    delay_spread: float = parameter(0.0, unit="samples", within=(0, 409.4))
    """The r.m.s. delay spread of the random channel; its echoes reach five times as far."""
    doppler: float = parameter(0.0, unit="cycles per symbol", within=(0, 0.01))
    """The largest Doppler shift of the random channel."""
    receiver_dc: float = parameter(0.0, within=(0, 1e3))
    """Each receiver's DC offset."""
    leakage: float = parameter(0.0, within=(0, 1))
    """The magnitude of each antenna's oscillator leakage."""
    iq_imbalance: float = parameter(0.0, within=(0, 1))
    """Each antenna's IQ imbalance, as its image's relative magnitude."""
    burst_duty: float = parameter(0.0, within=(0, 1))
    """The share of the time with interference, in bursts of 200 samples."""
    burst_db: float = parameter(30.0, unit="dB", within=(0, 100))
    """The interfering bursts' power over the noise."""
    receiver_limit: float = parameter(math.inf, within=(1e-9, math.inf))
    """The level at which each receiver clips I and Q."""
    user_gain_db: Any = parameter(0.0, unit="dB", within=(-300, 60), per="user")
    """The gain of each user's path is drawn within ± this, or taken from a list."""
    receiver_gain_db: Any = parameter(0.0, unit="dB", within=(-100, 100), per="user")
    """Each receiver's gain on signal and noise is drawn within ± this, or taken from a list."""
    adc_bits: int | None = parameter(None, within=(2, 16))
    """The bits of the receivers' ADCs, whose full scale is receiver_limit, or 1 without one."""
    spur_db: float | None = parameter(None, unit="dB", within=(-100, 100))
    """The power of a spur, which is a steady tone in each receiver, over that of the noise."""
    spur_frequency: float = parameter(0.16, unit="cycles per sample", within=(-0.5, 0.5))
    """The spur's frequency."""
    agc_time: float = parameter(0.0, unit="samples", within=(0, 1e9))
    """The time constant of an automatic gain control in each receiver, or 0 for none."""
    receiver_iq_imbalance: float = parameter(0.0, within=(0, 1))
    """Each receiver's IQ imbalance, as its image's relative magnitude."""
    swap_iq: bool = parameter(False)
    """Whether the receivers' I and Q are swapped."""

    def __post_init__(self) -> None:
        for name, each in IMPAIRMENTS.items():
            if not each.per:  # the radio checks those, as it knows how many there must be
                each.check(getattr(self, name))


IMPAIRMENTS = declared(RadioModel)
