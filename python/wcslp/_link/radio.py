"""An emulated multi-antenna transmitter, channel and one receiver front end per user."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._channels.fading import complex_normal
from .._channels.hardware import quantise, rapp
from .._channels.multipath import DelayLine, Multipath, checked_taps
from .pulse import SINC_REACH, sample_at, sinc_bank

_BURST = 200  # samples


@dataclass(frozen=True)
class RadioModel:
    """The impairments. docs/link-blocks.md explains each, and `wcslp link --help` in brief.

    Where there is a value for each antenna or user, a list gives them all, and a single number is
    the limit within which they are drawn: from −limit, or for delays from 0.
    """

    snr_db: float = 45.0
    antenna_gain_db: Any = 2.0
    antenna_phase: Any = math.pi
    antenna_delay: Any = 0.0
    dac_bits: int = 12
    saturation: float = 2.0
    smoothness: float = 2.0
    user_delay: Any = 100.0
    carrier_offset: Any = 0.01
    clock_ppm: Any = 10.0
    phase_noise: float = 1e-3
    drop_rate: float = 0.0
    drop_length: int = 100
    delay_spread: float = 0.0
    doppler: float = 0.0
    receiver_dc: float = 0.0
    leakage: float = 0.0
    iq_imbalance: float = 0.0
    burst_duty: float = 0.0
    burst_db: float = 30.0
    receiver_limit: float = math.inf


def _drawn(
    random: np.random.Generator, name: str, value: Any, count: int, low: float, high: float
) -> np.ndarray:
    shares = random.uniform(-1 if low else 0, 1, count)  # drawn either way, to keep the rest alike
    given = _checks.each(name, value, count, "antenna" if "antenna" in name else "user", low, high)
    return given if np.ndim(value) else given * shares


class _Resampler:
    """Delays a stream and changes its clock. The filter adds SINC_REACH + 1 samples of delay."""

    def __init__(self, delay: float, clock_ppm: float = 0.0) -> None:
        self._delay, self._step = delay + SINC_REACH + 1, 1 / (1 + 1e-6 * clock_ppm)
        self._history = np.zeros(math.ceil(self._delay) + SINC_REACH + 4, np.complex64)
        self._taken = self._given = 0

    def run(self, samples: np.ndarray) -> np.ndarray:
        signal = np.concatenate([self._history, samples])
        origin = self._taken - len(self._history)
        self._history, self._taken = signal[len(samples) :], self._taken + len(samples)
        first, self._given = self._given, math.ceil(self._taken / self._step)
        times = np.arange(first, self._given) * self._step - self._delay
        return sample_at(signal, times - origin, sinc_bank())


class TransmitChain:
    """Each antenna's DAC, amplifier, gain, phase and delay."""

    def __init__(self, model: RadioModel, n_antennas: int, random: np.random.Generator) -> None:
        m = model
        gain_db = _drawn(random, "antenna_gain_db", m.antenna_gain_db, n_antennas, -300, 60)
        phase = _drawn(random, "antenna_phase", m.antenna_phase, n_antennas, -1e3, 1e3)
        delays = _drawn(random, "antenna_delay", m.antenna_delay, n_antennas, 0, 1e5)
        self.gains = (10 ** (gain_db / 20) * np.exp(1j * phase)).astype(np.complex64)
        self._delays = [_Resampler(delay) for delay in delays] if delays.any() else []
        # Their phases follow from the antennas' own, so that a seed's other draws stay as they are.
        self._leakage = _checks.number("leakage", m.leakage, 0, 1) * np.exp(7j * phase + 1j)
        self._image = _checks.number("iq_imbalance", m.iq_imbalance, 0, 1) * np.exp(
            11j * phase + 2j
        )
        self._bits = _checks.integer("dac_bits", m.dac_bits, 1, 16)
        self._saturation = _checks.number("saturation", m.saturation, 1e-3, math.inf)
        self._smoothness = _checks.number("smoothness", m.smoothness, 0.5, 10)

    def run(self, samples: np.ndarray) -> np.ndarray:
        """(n, antennas) to the same. The DAC is mid-rise, and clips I and Q at ±1."""
        x = quantise(samples, self._bits, 2.0 ** (1 - self._bits))
        if self._leakage.any() or self._image.any():
            x = (x + self._image * x.conj() + self._leakage).astype(np.complex64)
        x = rapp(x, self._saturation, self._smoothness) * self.gains
        if self._delays:
            x = np.column_stack(
                [d.run(column) for d, column in zip(self._delays, x.T, strict=True)]
            )
        return x


class _ReceiveChain:
    def __init__(
        self,
        model: RadioModel,
        sps: int,
        delay: float,
        carrier_offset: float,
        clock_ppm: float,
        seed: np.random.SeedSequence,
    ) -> None:
        self._resampler = _Resampler(delay, clock_ppm)
        self._turn = 2 * np.pi * carrier_offset / sps
        self._jitter = _checks.number("phase_noise", model.phase_noise, 0, 1) / math.sqrt(sps)
        self._drop_rate = _checks.number("drop_rate", model.drop_rate, 0, 1e-2)
        self._drop_length = _checks.integer("drop_length", model.drop_length, 1)
        self._dc = _checks.number("receiver_dc", model.receiver_dc, 0, 1e3)
        self._noise, self._wander, self._drops = map(np.random.default_rng, seed.spawn(3))
        self._limit = _checks.number("receiver_limit", model.receiver_limit, 1e-9, math.inf)
        self._duty = _checks.number("burst_duty", model.burst_duty, 0, 1)
        self._burst_gain = 10 ** (_checks.number("burst_db", model.burst_db, 0, 100) / 20)
        self._bursts = np.random.default_rng(seed.spawn(1)[0])
        self._ahead: np.ndarray = np.zeros(0)
        self._phase = self._wander.uniform(0, 2 * np.pi)
        self._dc_phase = np.exp(1j * self._phase)
        self._until_drop = self._next_drop()
        self.to_drop = 0

    def _loudness(self, count: int) -> np.ndarray:
        """Of the noise on the next samples."""
        slots = self._bursts.random(max(-((len(self._ahead) - count) // _BURST), 0)) < self._duty
        drawn = np.repeat(np.where(slots, self._burst_gain, 1), _BURST)
        now, self._ahead = np.split(np.concatenate([self._ahead, drawn]), [count])
        return now

    def _next_drop(self) -> float:
        return self._drops.geometric(self._drop_rate) if self._drop_rate else math.inf

    def run(self, samples: np.ndarray, noise_deviation: float) -> np.ndarray:
        y = self._resampler.run(samples)
        phase = self._phase + np.cumsum(self._wander.normal(self._turn, self._jitter, len(y)))
        self._phase = phase[-1] % (2 * np.pi) if len(y) else self._phase
        noise = noise_deviation * complex_normal(self._noise, y.shape)
        y = y * np.exp(1j * phase) + (noise * self._loudness(len(y)) if self._duty else noise)
        y += self._dc * self._dc_phase
        if self._limit < math.inf:
            y = np.clip(y.view(float), -self._limit, self._limit).view(complex)
        keep = np.arange(len(y)) >= self.to_drop
        end = self.to_drop
        while self._until_drop < len(y):
            start = int(self._until_drop)
            keep[start : start + self._drop_length] = False
            end = max(end, start + self._drop_length)
            self._until_drop += self._next_drop()
        self._until_drop -= len(y)
        self.to_drop = max(end - len(y), 0)
        return y[keep].astype(np.complex64)


class Radio:
    def __init__(
        self,
        n_users: int,
        n_antennas: int,
        model: RadioModel,
        samples_per_symbol: int = 2,
        channel: Any = None,
        seed: int = 0,
    ) -> None:
        shape = _checks.size(n_users, n_antennas)
        self._sps = _checks.integer("samples_per_symbol", samples_per_symbol, 1, 16)
        drawing, *seeds = np.random.SeedSequence([_checks.integer("seed", seed), 5]).spawn(
            n_users + 1
        )
        random = np.random.default_rng(drawing)
        drawn = complex_normal(random, shape)
        self._shape, self._seed = shape, seed
        self._doppler = _checks.number("doppler", model.doppler, 0, 0.01) / self._sps  # per sample
        self._line, self._time = DelayLine(n_antennas), 0
        self._channel: np.ndarray | Multipath = drawn.astype(complex)
        if channel is not None and (model.delay_spread or model.doppler):
            raise ValueError("delay_spread and doppler are for drawn channels; leave out channel")
        if channel is not None:
            self.channel = channel
        self._spread: float | None = None if model.doppler else 0.0
        self.set_delay_spread(model.delay_spread)
        self.transmit_chain = TransmitChain(model, n_antennas, random)
        self.set_snr_db(model.snr_db)
        delays = _drawn(random, "user_delay", model.user_delay, n_users, 0, 1e5)
        offsets = _drawn(random, "carrier_offset", model.carrier_offset, n_users, -0.5, 0.5)
        clocks = _drawn(random, "clock_ppm", model.clock_ppm, n_users, -1000, 1000)
        self._receivers = [
            _ReceiveChain(model, self._sps, *user)
            for user in zip(delays, offsets, clocks, seeds, strict=True)
        ]

    @property
    def channel(self) -> np.ndarray:
        """As it is now: (users, antennas), or (taps, users, antennas)."""
        channel = self._channel
        return channel.at(self._time) if isinstance(channel, Multipath) else channel

    @channel.setter
    def channel(self, channel: Any) -> None:
        self._channel = checked_taps(channel, self._shape)

    def set_delay_spread(self, delay_spread: float) -> None:
        if delay_spread != self._spread:
            self._channel = Multipath([self._seed, 8], self._shape, delay_spread, self._doppler)
            self._spread = delay_spread

    def set_snr_db(self, snr_db: float) -> None:
        """The SNR per symbol of a signal at r.m.s. 1 through a gain of 1."""
        snr = 10 ** (_checks.number("snr_db", snr_db, -100, 200) / 10)
        self.noise_deviation = math.sqrt(self._sps / snr)  # per sample

    def jump_phase(self, antenna: int, radians: float) -> None:
        gains = self.transmit_chain.gains.copy()
        turn = np.exp(1j * _checks.number("radians", radians))
        gains[_checks.integer("antenna", antenna, 0, len(gains) - 1)] *= turn
        self.transmit_chain.gains = gains

    def drop_samples(self, user: int, count: int) -> None:
        chain = self._receivers[_checks.integer("user", user, 0, len(self._receivers) - 1)]
        chain.to_drop += _checks.integer("count", count)

    def propagate(self, sent: np.ndarray) -> np.ndarray:
        """From the antennas to the users' antennas."""
        channel, first = self._channel, self._time
        self._time += len(sent)
        if not (isinstance(channel, Multipath) and channel.doppler and len(sent)):
            taps = channel.at(0) if isinstance(channel, Multipath) else channel
            return self._line.run(sent, taps.reshape(-1, *self._shape))
        # Straight lines between moments a tenth of a radian apart are good to −58 dB.
        step, pieces = math.ceil(0.016 / channel.doppler), []
        for begin in range(first - first % step, self._time, step):
            times = np.arange(max(begin, first), min(begin + step, self._time))
            ends = np.concatenate([channel.at(begin), channel.at(begin + step)], axis=1)
            before, after = np.split(self._line.run(sent[times - first], ends), 2, axis=1)
            pieces.append(
                before + (after - before) * ((times - begin) / step).astype("f4")[:, None]
            )
        return np.concatenate(pieces)

    def run(self, samples: np.ndarray) -> list[np.ndarray]:
        """(n, antennas) to each user's samples, of which its clock decides the number."""
        arriving = self.propagate(self.transmit_chain.run(samples))
        return [
            chain.run(column, self.noise_deviation)
            for chain, column in zip(self._receivers, arriving.T, strict=True)
        ]
