"""Every u is within 1e-3 of an independent float64 solver, on every SIMD path."""

import numpy as np
import pytest

import wcslp
from reference import TECHTILE, needs_techtile, rayleigh, solve, worst_error

pytestmark = pytest.mark.usefixtures("simd")


def check(random, h, constellation="qpsk", beta=10.0, n=24):
    precoder = wcslp.Precoder(h, constellation, beta=beta)
    symbols = random.integers(0, precoder.constellation.order, (n, len(h)))
    u = np.empty((n, h.shape[1]), np.complex64)
    totals = precoder._plan.run(symbols, u)
    assert worst_error(u, solve(h, symbols, constellation, beta)) < 1e-3
    assert totals.power == pytest.approx(np.sum(np.abs(u.astype(complex)) ** 2), rel=1e-4)
    return totals


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 5), (8, 8), (9, 11), (17, 17), (32, 256)])
def test_sizes_and_constellations(random, shape):
    odd = [rayleigh(random, 7), 0.3j + np.exp(1j) * np.array([-1, 0.2, 2])]
    for constellation in ["bpsk", "4pam", "qpsk", "8psk", "64psk", "256qam", "32apsk", *odd]:
        check(random, rayleigh(random, *shape), constellation, n=9)


@pytest.mark.parametrize("beta", [0.01, 1, 100, 1e4, np.inf])
def test_any_gain(random, beta):
    for gain in [1e-6, 1e-3, 1, 1e3]:
        check(random, gain * rayleigh(random, 8, 8), "8psk", beta)
    check(random, np.logspace(-6, 3, 4)[:, None] * rayleigh(random, 4, 6), "16qam", beta)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "8psk", "16qam"])
def test_correlated_users(random, constellation):
    for spread in [1e-1, 1e-2, 1e-3, 1e-4]:
        for beta in [10, 1e4, np.inf]:
            h = rayleigh(random, 1, 8) + spread * rayleigh(random, 6, 8)
            check(random, h, constellation, beta)


def test_both_float64_stages_are_reached_and_right(random):
    totals = []
    for beta in [1e3, 1e6, 1e9, 5e9] * 2:
        h = rayleigh(random, 12, 12)
        h[1] = h[0]
        totals += [check(random, h, name, beta, n=48) for name in ("256psk", "16qam")]
    assert sum(t.in_float64 for t in totals) > sum(t.in_nnls for t in totals) > 0


def test_the_case_where_block_pivoting_cycles(random):
    for _ in range(12):
        check(random, rayleigh(random, 8, 8), "8psk", 1e4, n=80)


@pytest.mark.parametrize("method", ["wc-slp", "slp", "rzf", "zf"])
@pytest.mark.parametrize("constellation", ["bpsk", "16qam"])
def test_methods_with_distortion_and_per_user_targets(random, method, constellation):
    h, g = rayleigh(random, 3, 5), rayleigh(random, 5, 5)
    snr_db, noise_var = np.array([0, 10, 25]), np.array([2, 1, 0.01])
    precoder = wcslp.Precoder(h, constellation, method, snr_db, noise_var, 3.0, distortion=g)
    symbols = random.integers(0, precoder.constellation.order, (50, 3))
    beta = 3.0 if method in ("wc-slp", "rzf") else np.inf
    amplitudes = np.sqrt(noise_var * 10 ** (snr_db / 10))
    expected = solve(h, symbols, constellation, beta, amplitudes, g, linear="zf" in method)
    assert worst_error(precoder.precode(symbols), expected) < 1e-3


@needs_techtile
def test_measured_neighbours(random):
    table = np.load(TECHTILE)["H"].astype(complex)
    for beta in [10, 1e6, np.inf]:
        check(random, table[100:108, :8], "qpsk", beta)


@pytest.mark.parametrize("fault", ["identical users", "zero row", "dead antenna"])
@pytest.mark.parametrize("beta", [1e-20, 1, 1e8, 1e30, np.inf])
def test_degenerate_channels_give_a_right_answer_or_a_clear_error(random, fault, beta):
    h = rayleigh(random, 4, 4)
    if fault == "dead antenna":
        h[:, 2] = 0
    else:
        h[2] = h[0] if fault == "identical users" else 0
    if beta >= 1e30:
        with pytest.raises(ValueError, match=r"singular.*user \d|would overflow"):
            wcslp.Precoder(h, beta=beta)
    else:
        check(random, h, beta=beta)


def test_nearly_singular_distortion(random):
    h, symbols = rayleigh(random, 4, 4), random.integers(0, 4, (30, 4))
    rotation = np.linalg.qr(rayleigh(random, 4, 4))[0]
    g = rotation @ np.diag([1, 1, 1, 1e-5]) @ rotation.T
    u = wcslp.Precoder(h, distortion=g).precode(symbols)
    assert worst_error(u, solve(h, symbols, g=g)) < 1e-3
    with pytest.raises(ValueError, match="distortion must be invertible"):
        wcslp.Precoder(h, distortion=rotation @ np.diag([1, 1, 1, 1e-9]))
