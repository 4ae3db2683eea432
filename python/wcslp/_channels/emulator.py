"""The paper's model at one sample per symbol: r = H (G u + w) + z, with u through any hardware."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._precoding.parameters import PARAMETERS
from .._precoding.plan import Plan
from .._precoding.reception import behind, distort, reception
from .._precoding.settings import check_distortion
from .._precoding.worst_case import Spectrum
from .._simd import multiply, squared_norms
from .._symbols.alphabets import Alphabets
from .._symbols.regions import dot
from .._symbols.square import folded
from .fading import complex_normal
from .hardware import Hardware, gaussian_samples
from .multipath import DelayLine

ADVERSARIES = ("worst-case", "boundary")
DISTORTION_MODELS = ("gaussian", "bounded", "none", *ADVERSARIES)


def distortion_radius(variance: float, n_antennas: int, confidence: float = 0.99) -> float:
    """The ε with P(‖w‖ ≤ ε) = confidence, for w ~ CN(0, variance · I) on `n_antennas`.

    `variance` is complex: twice that of a real component. ‖w‖² / variance is Gamma(n_antennas).
    """
    from scipy.special import gammaincinv

    variance = _checks.number("variance", variance, 0)
    n_antennas = _checks.integer("n_antennas", n_antennas, 1)
    quantile = gammaincinv(n_antennas, _checks.probability("confidence", confidence))
    return float(np.sqrt(variance * quantile))


class Aim(NamedTuple):
    """What the transmitter intends, as far as a detector or an adversary needs to know it."""

    matrix: np.ndarray
    collinear: np.ndarray  # for each user
    amplitudes: np.ndarray
    beta: float
    interference: np.ndarray | None = None  # at each user, where the matrix does not tell
    samples: np.ndarray | None = None  # some that are typical, from all antennas
    power: float | None = None  # the budget
    periods: np.ndarray | None = None  # of each user's constellation, if users must fold
    # Where no matrix tells the gains: what `samples` should bring, (vectors, users), at what gains.
    expected: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, plan: Plan) -> "Aim":
        aim = cls(plan.matrix(), plan.collinear, plan.amplitudes, plan.beta, plan.interference)
        return aim._replace(periods=plan.settings.alphabets.periods) if plan.folds else aim


@dataclass(frozen=True)
class Impairments:
    """The statistics of w and z."""

    noise_var: np.ndarray
    model: str
    variance: float
    epsilon: float
    target_user: int
    hardware: Hardware | None = None

    @classmethod
    def checked(cls, n_users: int, *fields: Any, **named: Any) -> "Impairments":
        given = cls(*fields, **named)
        return cls(
            _checks.each("noise_var", given.noise_var, n_users, "user", 0, 1e12),
            _checks.choice("distortion_model", given.model, DISTORTION_MODELS),
            _checks.number("distortion_var", given.variance, 0, 1e12),
            PARAMETERS["epsilon"].check(given.epsilon),
            _checks.integer("target_user", given.target_user, 0, n_users - 1),
            given.hardware,
        )

    def antenna_variance(self, n_antennas: int) -> float:
        """Of w on each antenna. An adversary's counts as uniform in the ball."""
        in_ball = self.epsilon**2 / (n_antennas + 1)
        return {"gaussian": self.variance, "none": 0.0}.get(self.model, in_ball)


class Emulator:
    """Output does not depend on how the input is cut: w and z each have a stream of their own."""

    def __init__(
        self,
        n_antennas: int,
        impairments: Impairments,
        alphabets: Alphabets,
        distortion: Any,
        seed: np.random.SeedSequence,
    ) -> None:
        self.impairments = impairments
        self._n_antennas, self._alphabets = n_antennas, alphabets
        self._distortion = check_distortion(distortion, n_antennas)
        self._line = DelayLine(n_antennas)
        self._w_random, self._z_random = map(np.random.default_rng, seed.spawn(2))

    def expected(self, channel: np.ndarray, aim: Aim) -> tuple[np.ndarray, np.ndarray]:
        """Each user's gain, and the variance of noise, distortion and interference together."""
        gains, interference = reception(channel, self._distortion, aim.matrix, aim.collinear)
        i = self.impairments
        interference = interference if aim.interference is None else aim.interference
        through = behind(channel, self._distortion)
        if aim.expected and aim.samples is not None:
            # The part of what arrives that follows the expected signal is gain, and the rest leaks.
            (meant, gains), came = aim.expected, multiply(through, aim.samples)
            factors = (came * meant.conj()).sum(axis=0) / (squared_norms(meant.T) + 1e-30)
            leaks = squared_norms((came - factors * meant).T) / len(came)
            gains, interference = factors * gains, abs(factors) ** 2 * interference + leaks
        variances = i.noise_var + i.antenna_variance(self._n_antennas) * squared_norms(channel)
        if not i.hardware:
            return gains, variances + interference
        power = aim.power or float(squared_norms(aim.matrix).sum())
        typical = gaussian_samples(power / self._n_antennas) if aim.samples is None else aim.samples
        gain, left = i.hardware.linearised(typical.ravel())
        variances += squared_norms(left) / len(left) * squared_norms(through)
        return gain * gains, variances + gain**2 * interference

    def run(
        self, u: np.ndarray, channel: np.ndarray, aim: Aim | None, symbols: np.ndarray
    ) -> np.ndarray:
        """Complex64 (n, antennas) to (n, users). The channel may have an axis of taps in front.

        An adversary needs `aim` and a flat channel to act.
        """
        i = self.impairments
        x = distort(self._distortion, i.hardware.run(u) if i.hardware else u)
        if i.model == "gaussian":
            x = x + np.float32(np.sqrt(i.variance)) * complex_normal(self._w_random, x.shape)
        elif i.model == "bounded":
            # Uniform on a sphere, less two real coordinates, is uniform in the ball.
            draw = complex_normal(self._w_random, (len(x), self._n_antennas + 1))
            x = x + draw[:, :-1] * (np.float32(i.epsilon) / np.sqrt(squared_norms(draw)))[:, None]
        elif i.model in ADVERSARIES and aim and channel.ndim == 2:
            attack = self._raise_cost if i.model == "worst-case" else self._push_to_boundary
            x = x + attack(x, channel, aim, symbols).astype(np.complex64)
        noise = complex_normal(self._z_random, (len(x), channel.shape[-2]))
        noise *= np.sqrt(i.noise_var).astype(np.float32)
        return self._line.run(x, channel.reshape(-1, *channel.shape[-2:])) + noise

    def _raise_cost(
        self, x: np.ndarray, channel: np.ndarray, aim: Aim, symbols: np.ndarray
    ) -> np.ndarray:
        received = multiply(channel, x)
        targets = self._alphabets.targets(received, symbols, aim.amplitudes, aim.periods)
        return Spectrum(channel).worst_case(x, targets, aim.beta, self.impairments.epsilon).w

    def _push_to_boundary(
        self, x: np.ndarray, channel: np.ndarray, aim: Aim, symbols: np.ndarray
    ) -> np.ndarray:
        user = self.impairments.target_user
        row, gain = channel[user], self.expected(channel, aim)[0][user]
        if gain == 0:
            return np.zeros_like(x)
        received = multiply(row[None], x) / gain
        points = self._alphabets.each[user].points
        sent = points[symbols[:, user], None]
        steps = points - sent  # [vector, rival]
        if aim.periods is not None:  # the nearest image of each point stands for it
            received = sent + folded(received - sent, aim.periods[user])
            steps = folded(points - received, aim.periods[user]) + received - sent
            steps[points == sent] = 0
        normals = np.exp(1j * np.angle(steps))
        margins = np.where(steps == 0, np.inf, np.abs(steps) / 2 - dot(received - sent, normals))
        push = np.take_along_axis(normals, margins.argmin(axis=1)[:, None], axis=1)
        beam = row.conj() / np.linalg.norm(row)
        return self.impairments.epsilon * push * (gain / abs(gain)) * beam
