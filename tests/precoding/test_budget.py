"""The power budget and automatic β. studies/automatic_beta.py covers the whole grid."""

import numpy as np
import pytest

import wcslp
from reference import rayleigh, solve, worst_error


def miss_db(random, precoder, n=3000):
    orders = precoder._plan.settings.alphabets.orders
    u = precoder.precode(random.integers(0, orders, (n, *precoder.channel.shape[:-1])))
    return abs(10 * np.log10(np.mean(np.sum(np.abs(u) ** 2, axis=-1)) / precoder.power))


@pytest.mark.parametrize("method", ["wc-slp", "slp", "rzf", "zf"])
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "64qam", [0, 1, 1 + 1j]])
def test_the_budget_is_met_on_the_median_channel(random, method, name):
    for size in 2, 8, 16:
        misses = [
            miss_db(random, wcslp.Precoder(h, name, method, beta="auto", power=63))
            for h in rayleigh(random, 21, size, size)
        ]
        assert np.median(misses) < 0.3 and max(misses) < 3


@pytest.mark.parametrize("method", ["wc-slp", "slp", "zf"])
def test_a_stack_shares_one_budget_and_one_level(random, method):
    misses = []
    for stack in rayleigh(random, 15, 52, 4, 4):
        precoder = wcslp.Precoder(stack, method=method, beta="auto", power=100)
        misses.append(miss_db(random, precoder, 300))
    assert np.median(misses) < 0.3
    assert method == "wc-slp" or np.ptp(precoder.gains) < 1e-6


def test_under_a_budget_the_samples_are_the_optimum_at_one_level(random):
    h, g = rayleigh(random, 3, 4), np.eye(4) + 0.3 * rayleigh(random, 4, 4)
    symbols = random.integers(0, 16, (40, 3))
    made = [
        wcslp.Precoder(h, "16qam", snr_db=np.add([0, 6, 3], shift), distortion=g, power=7)
        for shift in (0, 30)
    ]
    u, expected = (
        made[0].precode(symbols),
        solve(h, symbols, "16qam", 10, 10 ** np.r_[0, 0.3, 0.15], g),
    )
    assert worst_error(u, expected * np.linalg.norm(u) / np.linalg.norm(expected)) < 1e-3
    np.testing.assert_allclose(made[1].precode(symbols), u, atol=1e-4)
    assert miss_db(random, made[0]) < 0.3


@pytest.mark.parametrize("method", ["guaranteed", "wc-slp-iterative"])
def test_methods_that_depend_on_epsilon_meet_it_or_say_why_not(random, method):
    h = rayleigh(random, 3, 5)
    assert miss_db(random, wcslp.Precoder(h, method=method, epsilon=0.7, power=12), 500) < 0.3
    with pytest.raises(ValueError, match="epsilon alone takes a power"):
        wcslp.Precoder(h, method=method, epsilon=0.7, power=0.1)


def test_rzf_becomes_the_wiener_precoder(random):
    h = rayleigh(random, 4, 6)
    noise = 4 * 0.5 + 0.02 * np.sum(np.abs(h) ** 2)
    wiener = np.linalg.solve(h.conj().T @ h + noise / 30 * np.eye(6), h.conj().T)
    p = wcslp.Precoder(h, method="rzf", noise_var=0.5, beta="auto", power=30, distortion_var=0.02)
    np.testing.assert_allclose(p.matrix, wiener * 30**0.5 / np.linalg.norm(wiener), atol=1e-5)


@pytest.mark.parametrize("level", [{"power": 40.0}, {}])
def test_automatic_beta_does_not_mind_the_units(random, level):
    h, symbols = rayleigh(random, 4, 4), random.integers(0, 4, (20, 4))
    u, scaled = (
        wcslp.Precoder(
            gain * h, noise_var=gain**2, beta="auto", estimation_error=(0.03 * gain) ** 2, **level
        ).precode(symbols)
        for gain in (1, 1e-5)
    )
    assert worst_error(scaled, u) < 1e-3


def test_with_no_budget_beta_follows_the_target_and_survives_a_singular_channel(random):
    h = rayleigh(random, 3, 3)
    betas = [wcslp.Precoder(h, "qpsk", "rzf", snr_db, beta="auto").beta for snr_db in (10, 20)]
    assert betas == pytest.approx(np.sum(np.abs(np.linalg.inv(h)) ** 2) * np.r_[10, 100] / 3, 1e-3)
    h[1] = h[0]
    assert np.isfinite(wcslp.Precoder(h, snr_db=90, beta="auto").precode([0, 1, 2])).all()


def ber(method, name, size, power_db, beta="auto", error=0.0, n_channels=1000):
    random, c = np.random.default_rng(5), wcslp.constellation(name)
    power = 10 ** (power_db / 10)
    p = wcslp.Precoder(np.eye(size), c, method, beta=beta, power=power, estimation_error=error)
    wrong = 0.0
    for h in rayleigh(random, n_channels, size, size):
        p.channel = h + error**0.5 * rayleigh(random, size, size)
        sent = random.integers(0, c.order, (100, size))
        received = p.precode(sent) @ h.T + rayleigh(random, 100, size)
        wrong += np.mean(c.to_bits(c.detect(received / np.diag(h @ p.matrix))) != c.to_bits(sent))
    return wrong / n_channels


def test_at_8x8_it_beats_mmse_with_6_db_less():
    assert ber("wc-slp", "qpsk", 8, 18) < 1e-3 < ber("rzf", "qpsk", 8, 24)


@pytest.mark.parametrize(
    ("name", "size", "power_db", "error"), [("qpsk", 4, 16, 0), ("16qam", 8, 27, 1e-3)]
)
def test_no_fixed_beta_makes_up_for_0_3_db(name, size, power_db, error):
    automatic = ber("wc-slp", name, size, power_db + 0.3, error=error, n_channels=400)
    for beta in 10 ** (power_db / 10) / size * np.r_[0.5, 1, 2, 4, 8]:
        assert automatic < ber("wc-slp", name, size, power_db, beta, error, 400)
