import numpy as np
import pytest

import wcslp
from reference import rayleigh
from wcslp._channels.emulator import Aim, Emulator, Impairments
from wcslp._symbols.detection import nearest


def errors(precoder, symbols, model, user=0):
    plan = precoder._plan
    impairments = Impairments.checked(4, 0.0, model, 0.0, 0.56, user)
    seed = np.random.SeedSequence(1)
    emulator = Emulator(5, impairments, plan.settings.alphabets, plan.settings.distortion, seed)
    aim = Aim.of(plan)
    received = emulator.run(precoder.precode(symbols), precoder.channel, aim, symbols)
    return np.sum(nearest(received / precoder.gains, precoder.constellation.points) != symbols)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam", "64qam", "16apsk"])
def test_no_distortion_in_the_ball_causes_an_error_but_slp_breaks(random, name):
    h, g = rayleigh(random, 4, 5), rayleigh(random, 5, 5)
    safe = wcslp.Precoder(h, name, "guaranteed", snr_db=-5, epsilon=0.56, distortion=g)
    plain = wcslp.Precoder(h, name, "slp", snr_db=-5, distortion=g)
    symbols = random.integers(0, safe.constellation.order, (300, 4))
    for user in range(4):
        assert errors(safe, symbols, "boundary", user) == 0
        assert errors(plain, symbols, "boundary", user) > 50
    assert errors(safe, symbols, "worst-case") == errors(safe, symbols, "bounded") == 0
    assert errors(plain, symbols, "none") == 0


@pytest.mark.parametrize("name", ["8psk", "16qam"])
def test_the_full_margin_is_kept_and_no_more(random, name):
    h = rayleigh(random, 3, 4)
    precoder = wcslp.Precoder(h, name, "guaranteed", snr_db=6, epsilon=0.4)
    c = precoder.constellation
    symbols = random.integers(0, c.order, (200, 3))
    received = (precoder.precode(symbols) @ h.T)[..., None]
    rivals = precoder.gains[:, None] * c.points
    sent = (precoder.gains * c.points[symbols])[..., None]
    gap = np.abs(received - rivals) ** 2 - np.abs(received - sent) ** 2
    distance = np.abs(rivals - sent)
    margins = np.where(distance > 0, gap / (2 * distance + 1e-30), np.inf).min(axis=(0, 2))
    left = margins - 0.4 * np.linalg.norm(h, axis=1)  # |h·w| ≤ ε‖h‖, with equality for some w
    np.testing.assert_allclose(left, 10 ** (6 / 20) * c.min_distance / 2, rtol=1e-3)
