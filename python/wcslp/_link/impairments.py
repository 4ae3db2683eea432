"""The emulated radio's parameters."""

import math
from dataclasses import dataclass
from typing import Any

from .._parameters import declared, parameter


@dataclass(frozen=True)
class RadioModel:
    """Where there is a value for each antenna or user, a list gives them all, and a single number
    is the limit within which they are drawn: from −limit, or for delays from 0."""

    snr_db: float = parameter(
        45.0,
        "Sets the noise: the SNR per symbol that a signal of r.m.s. 1 has after a gain of 1.",
        unit="dB",
        within=(-100, 200),
    )
    antenna_gain_db: Any = parameter(
        2.0,
        "Each antenna's gain is drawn within ± this, or taken from a list.",
        unit="dB",
        within=(-300, 60),
        per="antenna",
    )
    antenna_phase: Any = parameter(
        math.pi,
        "Each antenna's phase is drawn within ± this, or taken from a list.",
        unit="radians",
        within=(-1e3, 1e3),
        per="antenna",
    )
    antenna_delay: Any = parameter(
        0.0,
        "Each antenna's delay is drawn up to this, or taken from a list.",
        unit="samples",
        within=(0, 1e5),
        per="antenna",
    )
    dac_bits: int = parameter(12, "The bits of the DACs, which clip I and Q at ±1.", within=(1, 16))
    saturation: float = parameter(
        2.0, "The amplifiers' largest output; full scale is 1.", within=(1e-3, math.inf)
    )
    smoothness: float = parameter(
        2.0, "The p of Rapp's amplifier model; a larger p saturates abruptly.", within=(0.5, 10)
    )
    user_delay: Any = parameter(
        100.0,
        "Each user's delay is drawn up to this, or taken from a list.",
        unit="samples",
        within=(0, 1e5),
        per="user",
    )
    carrier_offset: Any = parameter(
        0.01,
        "Each user's carrier offset is drawn within ± this, or taken from a list.",
        unit="cycles per symbol",
        within=(-0.5, 0.5),
        per="user",
    )
    clock_ppm: Any = parameter(
        10.0,
        "Each user's sample-clock error is drawn within ± this, or taken from a list.",
        unit="ppm",
        within=(-1000, 1000),
        per="user",
    )
    phase_noise: float = parameter(
        1e-3, "The r.m.s. step per symbol of each user's phase.", unit="radians", within=(0, 1)
    )
    drop_rate: float = parameter(
        0.0, "The chance per sample that a receiver starts to lose samples.", within=(0, 1e-2)
    )
    drop_length: int = parameter(100, "The samples lost in each such drop.", within=(1, math.inf))
    delay_spread: float = parameter(
        0.0,
        "The r.m.s. delay spread of the random channel; its echoes reach five times as far.",
        unit="samples",
        within=(0, 409.4),
    )
    doppler: float = parameter(
        0.0,
        "The largest Doppler shift of the random channel.",
        unit="cycles per symbol",
        within=(0, 0.01),
    )
    receiver_dc: float = parameter(0.0, "Each receiver's DC offset.", within=(0, 1e3))
    leakage: float = parameter(
        0.0, "The magnitude of each antenna's oscillator leakage.", within=(0, 1)
    )
    iq_imbalance: float = parameter(
        0.0, "Each antenna's IQ imbalance, as its image's relative magnitude.", within=(0, 1)
    )
    burst_duty: float = parameter(
        0.0, "The share of the time with interference, in bursts of 200 samples.", within=(0, 1)
    )
    burst_db: float = parameter(
        30.0, "The interfering bursts' power over the noise.", unit="dB", within=(0, 100)
    )
    receiver_limit: float = parameter(
        math.inf, "The level at which each receiver clips I and Q.", within=(1e-9, math.inf)
    )
    user_gain_db: Any = parameter(
        0.0,
        "The gain of each user's path is drawn within ± this, or taken from a list.",
        unit="dB",
        within=(-300, 60),
        per="user",
    )
    receiver_gain_db: Any = parameter(
        0.0,
        "Each receiver's gain on signal and noise is drawn within ± this, or taken from a list.",
        unit="dB",
        within=(-100, 100),
        per="user",
    )
    adc_bits: int | None = parameter(
        None,
        "The bits of the receivers' ADCs, whose full scale is receiver_limit, or 1 without one.",
        within=(2, 16),
    )
    spur_db: float | None = parameter(
        None,
        "The power of a spur, which is a steady tone in each receiver, over that of the noise.",
        unit="dB",
        within=(-100, 100),
    )
    spur_frequency: float = parameter(
        0.16, "The spur's frequency.", unit="cycles per sample", within=(-0.5, 0.5)
    )
    agc_time: float = parameter(
        0.0,
        "The time constant of an automatic gain control in each receiver, or 0 for none.",
        unit="samples",
        within=(0, 1e9),
    )
    receiver_iq_imbalance: float = parameter(
        0.0, "Each receiver's IQ imbalance, as its image's relative magnitude.", within=(0, 1)
    )
    swap_iq: bool = parameter(False, "Whether the receivers' I and Q are swapped.")

    def __post_init__(self) -> None:
        for name, each in IMPAIRMENTS.items():
            if not each.per:  # the radio checks those, as it knows how many there must be
                each.check(getattr(self, name))


IMPAIRMENTS = declared(RadioModel)
