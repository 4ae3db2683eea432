"""One batch of channels at one point: the work that goes to a worker."""

import numpy as np

from .. import _checks
from .._channels import fading
from .._channels.emulator import Aim, Emulator
from .._precoding.methods import make_plan
from .._scoring.scoreboard import Score
from .._simd import squared_norms
from .._symbols.detection import nearest
from .counts import Counts
from .experiment import Point

_VECTORS_AT_ONCE = 4096


def run_batch(
    point: Point,
    seed: int,
    indices: range,
    symbols: int,
    rate_vectors: int,
    channels: np.ndarray | None,
) -> Counts:
    """The rates are taken from the first `rate_vectors` of each channel.

    A channel's random numbers depend on the seed and its index alone. So it does not matter who
    runs the batch, or when, and all points of one size see the same channels, symbols and noise.
    """
    settings, impairments = point.settings(), point.impairments()
    alphabet = settings.alphabets.each[0]
    score, counts = Score(settings.alphabets), Counts(point)
    for position, index in enumerate(indices):
        drawing, noise = np.random.SeedSequence([seed, index]).spawn(2)
        random = np.random.default_rng(drawing)
        drawn = fading.complex_normal(random, settings.shape)
        channel = drawn.astype(complex) if channels is None else channels[position]
        estimate = fading.estimate(random, channel, point.estimation_error)
        try:
            plan = make_plan(settings, _checks.matrix("the channel", estimate))
        except ValueError as error:
            raise ValueError(f"{point.method} on channel {index}: {error}") from None
        emulator = Emulator(point.n_antennas, impairments, settings.alphabets, None, noise)
        aim = Aim.of(plan)
        if impairments.hardware:
            aim = aim._replace(samples=plan.typical_samples(2048, 16))
        gains, variances = emulator.expected(channel, aim)
        scale = np.divide(1, gains, np.zeros_like(gains), where=np.abs(gains) > 1e-15)
        variances /= np.maximum(np.abs(gains), 1e-15) ** 2
        for start in range(0, symbols, _VECTORS_AT_ONCE):
            shape = min(_VECTORS_AT_ONCE, symbols - start), point.n_users
            sent = random.integers(0, alphabet.order, shape, np.uint16)
            u = plan.precode(sent)
            received = emulator.run(u, channel, aim, sent) * scale.astype(np.complex64)
            radiated = impairments.hardware.run(u) if impairments.hardware else u
            score.add(index, sent.T, nearest(received, alphabet.points).T, squared_norms(radiated))
            taken = slice(max(rate_vectors - start, 0))
            counts.rates.add(alphabet, sent[taken], received[taken], variances)
    counts.tally = score.tally()
    return counts
