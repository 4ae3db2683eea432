"""An emulated multi-antenna transmitter, channel, receiver front ends and feedback path."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _kernel
from .._channels.fading import complex_normal
from .._channels.multipath import DelayLine, Multipath, checked_taps
from .._simd import kernel
from .impairments import IMPAIRMENTS, RadioModel
from .pulse import SINC_REACH, sinc_bank

_BURST = 200  # samples
_AGC_LEVEL = 0.25  # r.m.s.


def _drawn(random: np.random.Generator, name: str, value: Any, count: int) -> np.ndarray:
    declared = IMPAIRMENTS[name]
    signed = declared.within and declared.within[0] < 0
    shares = random.uniform(-1 if signed else 0, 1, count)  # either way, to keep the rest alike
    return declared.check(value, count) * (1 if np.ndim(value) else shares)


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
        times = np.arange(first, self._given, dtype=float) * self._step - self._delay
        return kernel().sample_at(signal, times - origin, sinc_bank())


class TransmitChain:
    """Each antenna's DAC, amplifier, gain, phase and delay."""

    def __init__(self, model: RadioModel, n_antennas: int, random: np.random.Generator) -> None:
        m = self._model = model
        gain_db = _drawn(random, "antenna_gain_db", m.antenna_gain_db, n_antennas)
        phase = _drawn(random, "antenna_phase", m.antenna_phase, n_antennas)
        delays = _drawn(random, "antenna_delay", m.antenna_delay, n_antennas)
        self.gains = (10 ** (gain_db / 20) * np.exp(1j * phase)).astype(np.complex64)
        self._delays = [_Resampler(delay) for delay in delays] if delays.any() else []
        # Their phases follow from the antennas' own, so that a seed's other draws stay as they are.
        self._leakage = m.leakage * np.exp(7j * phase[:, None] + 1j)
        self._image = m.iq_imbalance * np.exp(11j * phase[:, None] + 2j)

    def run(self, samples: np.ndarray) -> np.ndarray:
        """(n, antennas) to the same. The DAC is mid-rise, and clips I and Q at ±1."""
        m = self._model
        x = kernel().quantise(np.transpose(samples), m.dac_bits, 2.0 ** (1 - m.dac_bits))
        if m.leakage or m.iq_imbalance:
            x = (x + self._image * x.conj() + self._leakage).astype(np.complex64)
        x = kernel().rapp(x, m.saturation, m.smoothness)
        x *= self.gains[:, None]
        if self._delays:
            x = np.array([line.run(each) for each, line in zip(x, self._delays, strict=True)])
        return x.T


class _ReceiveChain:
    def __init__(self, model: RadioModel, sps: int, seed: Any, drawn: np.ndarray) -> None:
        delay, carrier_offset, clock_ppm = drawn
        self._model, self._resampler = model, _Resampler(delay, clock_ppm)
        self._walk = 2 * np.pi * carrier_offset / sps, model.phase_noise / sps**0.5
        self._noise, wander, self._drops, self._bursts = map(np.random.default_rng, seed.spawn(4))
        self._ahead: np.ndarray = np.zeros(0)
        self._wander: Any = wander.bit_generator
        self._phase = wander.uniform(0, 2 * np.pi)
        self._dc = model.receiver_dc * np.exp(1j * self._phase)
        self._until_drop = self._next_drop()
        self.to_drop, self._count, self._agc = 0, 0, np.array([_AGC_LEVEL**2])

    def _loudness(self, count: int) -> np.ndarray:
        """Of the noise on the next samples."""
        m = self._model
        slots = self._bursts.random(max(-((len(self._ahead) - count) // _BURST), 0)) < m.burst_duty
        drawn = np.repeat(np.where(slots, 10 ** (m.burst_db / 20), 1), _BURST)
        now, self._ahead = np.split(np.concatenate([self._ahead, drawn]), [count])
        return now

    def _next_drop(self) -> float:
        rate = self._model.drop_rate
        return self._drops.geometric(rate) if rate else math.inf

    def _convert(self, y: np.ndarray) -> np.ndarray:
        """From the amplifier to the ADC."""
        m = self._model
        if m.agc_time and len(y):
            from scipy.signal import lfilter

            kept = math.exp(-1 / m.agc_time)
            power, self._agc = lfilter([1 - kept], [1, -kept], abs(y) ** 2, zi=self._agc)
            y *= _AGC_LEVEL / np.sqrt(power + 1e-30)
        if m.receiver_iq_imbalance:
            y += m.receiver_iq_imbalance * 1j**0.5 * y.conj()
        y = 1j * y.conj() if m.swap_iq else y
        y = y + np.complex64(self._dc) if m.receiver_dc else y
        limit = 1.0 if m.adc_bits and m.receiver_limit == math.inf else m.receiver_limit
        if limit < math.inf:
            y = np.clip(y.view(np.float32), -limit, limit).view(np.complex64)
        if m.adc_bits:  # it has a code for zero, so what is under half a step is lost
            step = limit / (2 ** (m.adc_bits - 1) - 1)
            y = np.round(y / step) * step
        return y

    def run(self, samples: np.ndarray, noise_deviation: float, gain: float) -> np.ndarray:
        m, y = self._model, self._resampler.run(samples)
        phase = _kernel.normal64(self._wander.capsule, y.shape, *self._walk, self._phase)
        self._phase = phase[-1] % (2 * np.pi) if len(y) else self._phase
        noise = complex_normal(self._noise, y.shape, noise_deviation)
        noise = (noise * self._loudness(len(y))).astype("c8") if m.burst_duty else noise
        y = (kernel().turned(y, phase).view("f4") + noise.view("f4")).view("c8")  # thrice as fast
        if m.spur_db is not None:
            cycles = m.spur_frequency * (self._count + np.arange(len(y)))
            y += noise_deviation * 10 ** (m.spur_db / 20) * np.exp(2j * np.pi * cycles)
        y, self._count = self._convert(y * gain if gain != 1 else y), self._count + len(y)
        kept = []
        while self._until_drop < len(y):
            kept.append(y[self.to_drop : (start := int(self._until_drop))])
            self.to_drop = max(self.to_drop, start + m.drop_length)
            self._until_drop += self._next_drop()
        self._until_drop -= len(y)
        rest, self.to_drop = y[self.to_drop :], max(self.to_drop - len(y), 0)
        return np.concatenate([*kept, rest]) if kept else rest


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
        shape = _checks.size(n_users, n_antennas, in_turns=True)
        self._sps = _checks.integer("samples_per_symbol", samples_per_symbol, 1, 16)
        sequence = np.random.SeedSequence([_checks.integer("seed", seed), 5])
        drawing, *seeds = sequence.spawn(n_users + 1)
        random = np.random.default_rng(drawing)
        self._shape, self._seed = shape, seed
        self._line, self._time = DelayLine(n_antennas), 0
        self._channel: np.ndarray | Multipath = complex_normal(random, shape).astype(complex)
        if channel is not None and (model.delay_spread or model.doppler):
            raise ValueError("delay_spread and doppler are for drawn channels; leave out channel")
        if channel is not None:
            self.channel = channel
        self._echoes = 0.0, 0.0  # the delay spread and the Doppler shift
        self._draw_echoes(model.delay_spread, model.doppler)
        self.transmit_chain = TransmitChain(model, n_antennas, random)
        self.set_snr_db(model.snr_db)
        names = "user_delay", "carrier_offset", "clock_ppm"
        users = np.transpose([_drawn(random, name, vars(model)[name], n_users) for name in names])
        self._receivers = list(map(partial(_ReceiveChain, model, self._sps), seeds, users))
        self.set_user_gain_db(model.user_gain_db)
        self.set_receiver_gain_db(model.receiver_gain_db)

    @property
    def channel(self) -> np.ndarray:
        """As it is now, without `user_gains`: (users, antennas), or (taps, users, antennas)."""
        channel = self._channel
        return channel.at(self._time) if isinstance(channel, Multipath) else channel

    @channel.setter
    def channel(self, channel: Any) -> None:
        self._channel = checked_taps(channel, self._shape)

    def set_delay_spread(self, delay_spread: float) -> None:
        self._draw_echoes(delay_spread, self._echoes[1])

    def set_doppler(self, doppler: float) -> None:
        self._draw_echoes(self._echoes[0], IMPAIRMENTS["doppler"].check(doppler))

    def _draw_echoes(self, spread: float, doppler: float) -> None:
        if (spread, doppler) != self._echoes:
            drawn = Multipath([self._seed, 8], self._shape, spread, doppler / self._sps)
            self._channel, self._echoes = drawn if doppler else drawn.at(0), (spread, doppler)

    def set_snr_db(self, snr_db: float) -> None:
        """The SNR per symbol of a signal at r.m.s. 1 through a gain of 1."""
        snr = 10 ** (IMPAIRMENTS["snr_db"].check(snr_db) / 10)
        self.noise_deviation = math.sqrt(self._sps / snr)  # per sample

    def set_user_gain_db(self, gains_db: Any) -> None:
        self.user_gains = self._gains("user_gain_db", gains_db)

    def set_receiver_gain_db(self, gains_db: Any) -> None:
        self._receiver_gains = self._gains("receiver_gain_db", gains_db)

    def _gains(self, name: str, gains_db: Any) -> np.ndarray:
        """A single number always gives the same draws, so setting it again changes nothing."""
        random = np.random.default_rng([self._seed, 9, *name.encode()])
        return (10 ** (_drawn(random, name, gains_db, self._shape[0]) / 20)).astype(np.float32)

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
        channel, first, gains = self._channel, self._time, self.user_gains[:, None]
        self._time += len(sent)
        if not (isinstance(channel, Multipath) and len(sent)):
            return self._line.run(sent, gains * self.channel.reshape(-1, *self._shape))
        # Straight lines between moments a tenth of a radian apart are good to −58 dB.
        step, pieces = math.ceil(0.016 / channel.doppler), []
        for begin in range(first - first % step, self._time, step):
            piece = sent[max(begin - first, 0) : begin + step - first]
            start, end = gains * channel.at(begin), gains * channel.at(begin + step)
            both = self._line.run(piece, np.hstack([start, (end - start) / step]))
            level, slope = np.split(both.T, 2)
            elapsed = max(first - begin, 0) + np.arange(len(piece))
            pieces.append(level + slope * elapsed.astype(np.float32))
        return np.hstack(pieces).T

    def run(self, samples: np.ndarray) -> list[np.ndarray]:
        """(n, antennas) to each user's samples, of which its clock decides the number."""
        arriving = self.propagate(self.transmit_chain.run(samples))
        users = zip(self._receivers, arriving.T, self._receiver_gains, strict=True)
        return [chain.run(column, self.noise_deviation, gain) for chain, column, gain in users]


class FeedbackPath:
    """Delays each user's reports by a number of that user's frames, and loses some."""

    def __init__(self, delay: int, loss: float, seed: int) -> None:
        self._delay = _checks.integer("the feedback delay", delay, 0, 10_000)
        self._loss = _checks.number("the feedback loss", loss, 0, 1)
        seed = _checks.integer("seed", seed)
        users = range(_checks.MAX_USERS)
        self._random = [np.random.default_rng([seed, 6, user]) for user in users]
        self._under_way: list[deque[Any]] = [deque() for _ in users]

    def send(self, user: int, report: Any) -> Any:
        """Returns the report that arrives now, or None."""
        queue = self._under_way[_checks.integer("user", user, 0, _checks.MAX_USERS - 1)]
        queue.append(None if self._random[user].random() < self._loss else report)
        return queue.popleft() if len(queue) > self._delay else None
