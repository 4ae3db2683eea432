"""Keeps each user's target SNR under automatic β, when the users are unequal.

One β suits users of like strength. Beside a much weaker user it is too small, above all when an
estimation error is stated: the precoder then gives that user up to spare the others its leakage.
Here β is chosen again, and power control raises the amplitudes until each user's signal stands
at its target over its noise, the other users' interference, and the leakage.
"""

import numpy as np

from .._simd import squared_norms
from .levels import automatic_beta
from .settings import Settings

# These are choices, and not fits. Users within 6 dB of each other are treated as equals, and a
# shortfall under 1 dB is the usual price of regularising.
_UNEQUAL, _SHORTFALL = 10**0.6, 10**0.1
# Interference grows with the power, so near a load of 1 the power has no bound. At 0.8 it is five
# times what noise alone asks for. Targets are lowered to keep that load, by up to 6 dB.
_MOST_LOAD, _LEAST_SHARE = 0.8, 0.25


def hold_targets(
    settings: Settings, served: np.ndarray, beta: float, moves_points: bool
) -> tuple[float, np.ndarray | float]:
    """β, and a factor on each user's amplitude. `served` is a channel or a stack."""
    s, users = settings, np.flatnonzero(settings.amplitudes)
    stack, wanted = served.reshape(-1, *s.shape), s.amplitudes[users] ** 2
    rows = squared_norms(stack)[:, users]
    usable = (rows.max(axis=1) < 1e30) & (rows.min(axis=1) > 0)
    strengths = rows[usable].sum(axis=0) / wanted
    if not strengths.max() > _UNEQUAL * strengths.min():
        return beta, 1.0
    channel, targets = stack[usable][:, users], wanted / s.noise_var[users]
    gram, identity = np.einsum("cia,cja->cij", channel, channel.conj()), np.eye(len(users))

    def needs(beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For the squared amplitudes p, the targets hold where p ≥ coupling @ p + noise. Also
        gives each beam's power. All are means over the stack."""
        inverse = np.linalg.inv(gram + identity / beta)
        received = np.abs(identity - inverse / beta) ** 2
        beams = np.einsum("cki,cij,cjk->ck", inverse, gram, inverse).real
        own = np.maximum(np.einsum("cii->ci", received), 1e-30)
        others = (received + s.estimation_error * beams[:, None]) * (1 - identity) / own[..., None]
        return targets[:, None] * others.mean(0), wanted * (1 / own).mean(0), beams.mean(0)

    coupling, noise, _ = needs(beta)
    if (coupling @ wanted + noise <= _SHORTFALL * wanted).all():
        return beta, 1.0
    without_error = automatic_beta(s.replace(estimation_error=0.0), served, moves_points)
    found = []
    for tried in map(float, np.geomspace(beta, 4 * without_error, 5)):
        coupling, noise, beams = needs(tried)
        share = _MOST_LOAD / max(np.abs(np.linalg.eigvals(coupling)).max(), _MOST_LOAD)
        if share >= _LEAST_SHARE:
            powers = np.linalg.solve(identity - share * coupling, share * noise)
            found.append((-share, beams @ powers, tried, powers))
    if not found:  # no power reaches the targets, as for two users in one place
        return beta, 1.0
    *_, beta, powers = min(found, key=lambda choice: choice[:2])
    factors = np.ones(s.n_users)
    factors[users] = np.sqrt(powers / wanted)
    return beta, factors
