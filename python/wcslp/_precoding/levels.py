"""The level that meets a power budget, and the β that suits it."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._simd import squared_norms
from .._symbols.alphabets import Alphabets
from .._symbols.constellations import Constellation
from .planner import planner
from .settings import Settings

# Symbol vectors that stand for all when a mean power is measured. With these counts the median
# channel misses its budget by under 0.3 dB, as tests/precoding/test_budget.py checks.
PROBE, STACK_PROBE = 256, 512
TONE_PROBE = 32  # for each tone's own level, which is then right to about 0.5 dB
# The search for the best level under a limit. On Rayleigh channels from 4×8 to 8×32, steps of
# 1.25 dB find it in four to seven trials. The most steps reach 20 dB from the first guess.
_STEP, _MOST_STEPS = 10 ** (1.25 / 20), 16


def automatic_beta(settings: Settings, channel: np.ndarray, moves_points: bool) -> float:
    """The β for the least BER at the power spent. docs/method.md gives the rule and its check.

    With no budget, the power is taken as what zero forcing would spend on the target SNR.
    """
    s = settings
    gain = _mean_gain(channel)
    if s.peak and (s.automatic_level or s.power):
        # Power is not what is scarce, so a larger β costs our method only time. Clipping has to
        # back off to about 0.3 of full power. Neither factor is sharp: on Rayleigh channels from
        # 4×8 to 8×32, halving or doubling β lowers the error rate by 5 % at most.
        power = 2 * s.expected_power if moves_points else s.power or 0.3 * s.full_power
    else:
        power = s.power or _zero_forcing_power(s, channel, gain)
    if s.distortion is not None:  # β weighs ‖G u‖², and the budget is on ‖u‖²
        power *= squared_norms(s.distortion).mean()
    active = s.amplitudes > 0
    n_users = np.count_nonzero(active)
    noise = s.noise_var.sum(where=active) + s.distortion_var * gain
    # A user's gain is measured, so the error in its own beam does it no harm.
    leakage = (n_users - 1) * s.estimation_error * power
    if not (moves_points and gain):
        beta = power / (noise + leakage)
    else:
        freedom, spacing, dimensions = _geometry(s.alphabets)
        leakage += freedom / 2 * s.estimation_error * power  # but it does turn a moved point
        margin = max(power * gain / (s.n_antennas * noise) * spacing, 1e-12)
        # On a weak channel few constraints bind, so each deserves more weight than MMSE gives it.
        # Noise, few users and leakage each curb that. The constants were fitted to simulations.
        snr, share = freedom * margin, leakage / noise
        curb = (36 / snr) ** 2 + 1 / (0.6 * freedom * n_users)
        curb += 2.8 * share * (snr / (1 + share)) ** 0.25 / math.sqrt(n_users)
        beta = power / (noise + leakage) * (1 + 1 / curb) / dimensions
    # The upper limit keeps a singular channel usable, as it is at any moderate β.
    return float(min(max(beta, 1e-30), 1e9 / (gain or 1e-30)))


@functools.lru_cache(maxsize=64)
def _geometry(alphabets: Alphabets) -> tuple[float, float, float]:
    """Means over the users, each 1 for QPSK: how freely points move, how far apart they lie, and
    the share of the plane in which noise does harm."""

    def freedom(alphabet: Constellation) -> float:
        a, b = alphabet.directions.T
        return np.where(b != 0, np.abs((a * b.conj()).imag), np.abs(a) / 2).mean() ** 1.5

    return (
        float(np.mean([freedom(alphabet) for alphabet in alphabets.each])),
        float(np.mean(alphabets.min_distances**2) / 2),
        float(np.mean(np.where(alphabets.lines == 0, 1, 0.5))),
    )


def _mean_gain(channel: np.ndarray) -> float:
    """The mean ‖H‖²_F of the channels that are finite."""
    gains = squared_norms(channel.reshape(-1, math.prod(channel.shape[-2:])))
    if (total := float(gains.sum())) < 1e40:
        return total / len(gains)
    finite = gains[gains < 1e40]
    return float(finite.mean()) if len(finite) else 0.0


def _zero_forcing_power(settings: Settings, channel: np.ndarray, gain: float) -> float:
    nearly = planner(settings, False).plan(channel, 1e8 / (gain or 1), settings.amplitudes)
    return nearly.mean_power(settings.alphabets.probe(1))


def search_level(
    power_at: Callable[[float], float], budget: float, guess: float, overhead: str
) -> float:
    """For a method whose power rises with the level, but not as its square.

    `overhead` names what takes power even at level 0.
    """
    from scipy.optimize import brentq

    if (least := power_at(0.0)) >= budget:
        raise ValueError(
            f"on this channel, {overhead} alone takes a power of {least:.4g}, and the budget is "
            f"{budget:.4g}; raise power or lower {overhead}"
        )
    high = 1.25 * guess
    while power_at(high) < budget:
        if (high := 2 * high) > 1e4 * guess:  # the hardware gives no more
            return high
    return brentq(lambda level: math.sqrt(power_at(level) / budget) - 1, 0, high, xtol=1e-3 * guess)


def usual_drive(alphabets: Alphabets, solves: bool) -> float:
    """Where to start the search under a limit: the level, over that at which the samples without
    the limit would have the hardware's full power. Dense constellations bear less distortion.

    The numbers only save trials. For 8×8 QPSK they are within 1.3 dB of the best level on four
    Rayleigh channels in five. On wide arrays at an error rate of a few percent, the best is 1 to
    6 dB higher.
    """
    return (0.8 if solves else 0.58) * _geometry(alphabets)[1] ** 0.15


def least_errors(trial: Callable[[float], Any], guess: float) -> tuple[float, Any]:
    """The level whose trial has the fewest errors, which are its first item; and that trial.

    It walks downhill in steps until they rise again, and then tries the parabola's vertex.
    """
    tried = {place: trial(guess * _STEP**place) for place in (0.0, 1.0)}
    direction = 1.0 if tried[1][0] < tried[0][0] else -1.0
    best = max(direction, 0.0)
    for _ in range(_MOST_STEPS):
        tried[best + direction] = trial(guess * _STEP ** (best + direction))
        if not tried[best + direction][0] < 0.99 * tried[best][0]:
            break
        best += direction
    left, middle, right = (
        math.log(tried.get(best + side, tried[best])[0] + 1e-30) for side in (-1, 0, 1)
    )
    if middle < min(left, right):
        shift = (left - right) / (2 * (left - 2 * middle + right))
        if abs(shift) > 0.1:
            tried[best + shift] = trial(guess * _STEP ** (best + shift))
    best = min(tried, key=lambda place: tried[place][0])
    return guess * _STEP**best, tried[best]


def by_trend(full: np.ndarray, chosen: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Each channel's level, from those `found` for a few. `full` holds the levels at no back-off.

    In dB, the back-off is fitted as a straight line. The 0.1 keeps it flat if all are alike.
    """
    x, y = np.log(full) - np.log(full[chosen]).mean(), np.log(found / full[chosen])
    return full * np.exp(y.mean() + x * (x[chosen] @ y) / (x[chosen] @ x[chosen] + 0.1))
