"""The simulation of one point, channel by channel. A batch of channels goes to a worker."""

import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._channels import fading, multipath
from .._channels.emulator import Aim, Emulator
from .._precoding.methods import make_plan
from .._precoding.plan import Plan
from .._scoring.tally import bit_errors_in, sums_of
from .._simd import squared_norms
from .codewords import Codewords
from .counts import Counts
from .experiment import Point

_VECTORS_AT_ONCE = 4096


class Piece(NamedTuple):
    """Some vectors on one channel, symbol by symbol and tone by tone: (vectors, users)."""

    sent: np.ndarray
    received: np.ndarray  # at unit gain, and not yet folded
    variances: np.ndarray  # of noise and interference, at that gain
    powers: np.ndarray  # (vectors,)
    folds: bool  # whether the users must fold what they receive
    lost: np.ndarray | None  # whether each code block was decoded wrongly, (users, blocks)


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

    def run(
        self, index: int, given: np.ndarray | None = None
    ) -> tuple[np.ndarray, Iterator[Piece]]:
        """The channel, which is drawn unless given, and what happens on it: one piece if coded."""
        drawing, noise = np.random.SeedSequence([self._seed, index]).spawn(2)
        random = np.random.default_rng(drawing)
        drawn = self._drawn(random)
        channel = drawn.astype(complex) if given is None else given
        return channel, self._pieces(channel, random, noise)

    def _drawn(self, random: np.random.Generator) -> np.ndarray:
        shape, tones = self._settings.shape, self._point.tones
        if self._point.delay_spread is None:
            return fading.complex_normal(random, (tones, *shape) if tones else shape)
        profile = multipath.delay_profile(self._point.delay_spread)
        taps = fading.complex_normal(random, (len(profile), *shape))
        return multipath.response(taps * np.sqrt(profile)[:, None, None], tones)

    def _pieces(
        self, channel: np.ndarray, random: np.random.Generator, noise: np.random.SeedSequence
    ) -> Iterator[Piece]:
        settings, impairments, code = self._settings, self._impairments, self.codewords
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
                sent = random.integers(0, self.alphabet.order, flat, np.uint16)
            u = plan.precode(sent.reshape(count, *channel.shape[:-1]))
            if channel.ndim == 2:
                heard = emulator.run(u, channel, aim, sent)
            else:
                heard = _on_tones(u, channel, impairments.variance, tone_noise)
            received = (heard * scale.astype(np.complex64)).reshape(flat)
            each = np.broadcast_to(variances, heard.shape).reshape(flat)
            radiated = impairments.hardware.run(u) if impairments.hardware else u
            lost = (
                (code.decode(received, each, plan.folds) != messages).any(axis=-1) if code else None
            )
            yield Piece(sent, received, each, squared_norms(radiated).ravel(), plan.folds, lost)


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
    trial = Trial(
        point, seed, symbols, pickle.loads(function) if isinstance(function, bytes) else function
    )
    alphabet, counts = trial.alphabet, Counts(point)
    # Far quicker for dense QAM, but not quite the same, so older kinds of point stay as they were.
    by_axis = bool(point.tones or point.code_rate) and alphabet.order > 16
    for position, index in enumerate(indices):
        channel, pieces = trial.run(index, None if channels is None else channels[position])
        wanted, sums, peak = rate_vectors, np.zeros(4), 0.0
        try:
            for sent, received, variances, powers, folds, lost in pieces:
                sums += sums_of(bit_errors_in(sent, alphabet._nearest(received, folds)).T, powers)
                peak = max(peak, powers.max())
                # From any tones, as a file's first ones need not be like the rest.
                order = np.random.default_rng(index).permutation if point.tones else np.arange
                taken = order(len(sent))[:wanted]
                some = sent[taken], received[taken], variances[taken]
                counts.rates.add(alphabet, *some, folds, by_axis)
                wanted -= len(taken)
                if trial.codewords and lost is not None:
                    counts.add_blocks(lost, trial.codewords.k)
        except ValueError as error:
            raise ValueError(f"{point.method} on channel {index}: {error}") from error
        counts.tally._add_channel(point.n_users, sums, peak)
        if point.power_db is not None:
            counts.sums.update(
                capacity=capacity(channel, 10 ** (point.power_db / 10)), capacity_channels=1
            )
    return counts
