"""The simulation of one point, channel by channel. A batch of channels goes to a worker."""

import math
import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._channels import fading, multipath
from .._channels.emulator import Aim, Emulator
from .._coding.ldpc import LARGEST_K, Ldpc
from .._precoding.methods import make_plan
from .._precoding.plan import Plan
from .._scoring.tally import bit_errors_in, sums_of
from .._simd import squared_norms
from .._symbols.constellations import Constellation
from .experiment import Point
from .results import Counts

_VECTORS_AT_ONCE = 4096


class Piece(NamedTuple):
    """Some vectors on one channel, symbol by symbol and tone by tone: (vectors, users)."""

    channel: np.ndarray
    sent: np.ndarray
    received: np.ndarray  # at unit gain, and not yet folded
    variances: np.ndarray  # of noise and interference, at that gain
    powers: np.ndarray  # (vectors,)
    folds: bool  # whether the users must fold what they receive
    messages: np.ndarray | None  # of the code blocks, (users, blocks, k)


class Codewords:
    """`positions` symbols for each user, in as few equal blocks as 5G's largest size allows."""

    def __init__(self, alphabet: Constellation, positions: int, rate: float) -> None:
        self._alphabet, self._bits = alphabet, positions * alphabet.bits_per_symbol
        self._count = math.ceil(rate * self._bits / LARGEST_K[1 if rate > 1 / 4 else 2])
        n = self._bits // self._count
        self.k = round(rate * n)
        if not 0 < self.k < n:
            raise ValueError(f"{n} bits are too few for a code of rate {rate:g}; raise symbols")
        self._code = Ldpc(self.k, n)
        # A fixed interleaver, which spreads each block over all tones and all bits of a symbol.
        order = np.random.RandomState(0).permutation(self._bits)
        self._places = order[: self._count * n].reshape(self._count, n)

    def draw(self, random: np.random.Generator, n_users: int) -> tuple[np.ndarray, np.ndarray]:
        """Messages, shape (users, blocks, k), and their symbols, shape (positions, users)."""
        messages = random.integers(0, 2, (n_users, self._count, self.k), np.uint8)
        bits = np.zeros((n_users, self._bits), np.uint8)
        bits[:, self._places] = self._code.encode(messages)
        return messages, np.ascontiguousarray(self._alphabet.from_bits(bits).T)

    def decode(self, samples: np.ndarray, variances: np.ndarray, fold: bool) -> np.ndarray:
        """The messages, from samples at unit gain and their variances, both (positions, users)."""
        llrs = self._alphabet._llrs(samples.T.ravel(), variances.T.ravel(), fold)
        return self._code.decode(llrs.reshape(-1, self._bits).take(self._places, axis=1))


class Trial:
    """A channel's random numbers depend on the seed and its index alone. So it does not matter who
    runs it, or when, and all points of one shape see the same channels and noise."""

    def __init__(self, point: Point, seed: int, symbols: int, function: Any = None) -> None:
        self._point, self._seed, self._symbols = point, seed, symbols
        self._settings, self._impairments = point.settings(function), point.impairments()
        self.alphabet = self._settings.alphabets.each[0]
        self._tones = point.tones or 1
        rate = point.code_rate
        self.codewords = Codewords(self.alphabet, symbols * self._tones, rate) if rate else None

    def _drawn(self, random: np.random.Generator) -> np.ndarray:
        shape, tones = self._settings.shape, self._point.tones
        if self._point.delay_spread is None:
            return fading.complex_normal(random, (tones, *shape) if tones else shape)
        profile = multipath.delay_profile(self._point.delay_spread)
        taps = fading.complex_normal(random, (len(profile), *shape))
        return multipath.response(taps * np.sqrt(profile)[:, None, None], tones)

    def run(self, index: int, given: np.ndarray | None = None) -> Iterator[Piece]:
        """What happens on one channel, which is drawn unless given: one piece if coded."""
        settings, impairments, code = self._settings, self._impairments, self.codewords
        drawing, noise = np.random.SeedSequence([self._seed, index]).spawn(2)
        random = np.random.default_rng(drawing)
        drawn = self._drawn(random)
        channel = drawn.astype(complex) if given is None else given
        estimate = fading.estimate(random, channel, self._point.estimation_error)
        plan = make_plan(settings, _checks.finite_array("the channel", estimate))
        emulator = Emulator(settings.n_antennas, impairments, settings.alphabets, None, noise)
        aim, tone_noise = Aim.of(plan), np.random.default_rng(noise)
        if impairments.hardware:
            aim = aim._replace(samples=plan.typical_samples(2048, 16))
        gains, variances = emulator.expected(estimate if plan.folds else channel, aim)
        if plan.folds and self._point.estimation_error:
            share, leakage = _effect_of_error(plan, channel)
            gains, variances = gains * (1 + share), variances + leakage
        scale = np.divide(1, gains, np.zeros_like(gains), where=np.abs(gains) > 1e-15)
        variances /= np.maximum(np.abs(gains), 1e-15) ** 2
        step = self._symbols if code else max(_VECTORS_AT_ONCE // self._tones, 1)
        for start in range(0, self._symbols, step):
            count = min(step, self._symbols - start)
            flat = count * self._tones, settings.n_users
            if code:
                messages, sent = code.draw(random, settings.n_users)
            else:
                messages, sent = None, random.integers(0, self.alphabet.order, flat, np.uint16)
            u = plan.precode(sent.reshape(count, *channel.shape[:-1]))
            if channel.ndim == 2:
                heard = emulator.run(u, channel, aim, sent)
            else:
                heard = _on_tones(u, channel, impairments.variance, tone_noise)
            received = (heard * scale.astype(np.complex64)).reshape(flat)
            each = np.broadcast_to(variances, heard.shape).reshape(flat)
            radiated = impairments.hardware.run(u) if impairments.hardware else u
            powers = squared_norms(radiated).ravel()
            yield Piece(channel, sent, received, each, powers, plan.folds, messages)


def _effect_of_error(plan: Plan, channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By what share the true channel changes each user's gain, and the variance that it adds.

    The linear part does not tell that for periodic targets, which avoid its strongest beams. So it
    is measured on fixed symbols, as a user would on pilots that are precoded like the payload.
    """
    true, assumed = (h.reshape(plan.stack.shape) for h in (channel, plan.channel))
    probe = plan.settings.alphabets.probe(max(512 // len(true), 32))
    u = plan.precode(np.repeat(probe[:, None], len(true), axis=1)).transpose(1, 2, 0)
    meant, stray = assumed @ u, (true - assumed) @ u  # [tone, user, vector]
    share = (stray * meant.conj()).sum(axis=(0, 2)) / (np.abs(meant) ** 2).sum(axis=(0, 2))
    leakage = np.mean(np.abs(stray - share[:, None] * meant) ** 2, axis=2)
    return share, leakage.reshape(channel.shape[:-1])


def _on_tones(
    u: np.ndarray, channel: np.ndarray, variance: float, random: np.random.Generator
) -> np.ndarray:
    """r = H (u + w) + z with Gaussian w, for u of shape (symbols, tones, antennas)."""
    noise = fading.complex_normal(random, (len(u), *channel.shape[:-1]))
    x = u + np.float32(variance**0.5) * fading.complex_normal(random, u.shape) if variance else u
    return (channel.astype(np.complex64) @ x.transpose(1, 2, 0)).transpose(2, 0, 1) + noise


def capacity(channel: np.ndarray, power: float) -> float:
    """In bits per symbol and user, at equal powers: log₂ det(I + power / users · H Hᴴ) / users."""
    n_users = channel.shape[-2]
    gram = channel @ channel.conj().swapaxes(-1, -2)
    logs = np.linalg.slogdet(np.eye(n_users) + power / n_users * gram)[1]
    return float(logs.mean() / (n_users * np.log(2)))


def run_batch(
    point: Point,
    seed: int,
    indices: range,
    symbols: int,
    rate_vectors: int,
    channels: np.ndarray | None,
    function: Any = None,
) -> Counts:
    """The rates are taken from `rate_vectors` of each channel. A function may come as a pickle."""
    function = pickle.loads(function) if isinstance(function, bytes) else function
    trial, counts = Trial(point, seed, symbols, function), Counts(point)
    alphabet, code = trial.alphabet, trial.codewords
    for position, index in enumerate(indices):
        wanted, sums, peak = rate_vectors, np.zeros(4), 0.0
        try:
            for piece in trial.run(index, None if channels is None else channels[position]):
                channel, sent, received, variances, powers, folds, messages = piece
                sums += sums_of(bit_errors_in(sent, alphabet._nearest(received, folds)).T, powers)
                peak = max(peak, powers.max())
                # From any tones, as a file's first ones need not be like the rest.
                order = np.random.default_rng(index).permutation if point.tones else np.arange
                taken = order(len(sent))[:wanted]
                counts.rates.add(alphabet, sent[taken], received[taken], variances[taken], folds)
                wanted -= len(taken)
                if code:
                    lost = code.decode(received, variances, folds) != messages
                    counts.add_blocks(lost.any(axis=-1), code.k)
        except ValueError as error:
            raise ValueError(f"{point.method} on channel {index}: {error}") from error
        counts.tally._add_channel(point.n_users, sums, peak)
        if point.power_db is not None:
            bits = capacity(channel, 10 ** (point.power_db / 10))
            counts.sums.update(capacity=bits, capacity_channels=1)
    return counts
