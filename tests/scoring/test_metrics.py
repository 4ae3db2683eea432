import numpy as np
import pytest
from scipy import stats

import wcslp
from reference import rayleigh
from wcslp.metrics import Tally, energy_efficiency, mutual_information


def test_counts_and_power(random):
    tally, powers = Tally("16qam"), []
    for scale in (1, 2, 3, 10, 50):
        u = scale * rayleigh(random, 2, 3)
        tally.add([[0, 15], [3, 3]], [[0, 0], [2, 3]], u)
        powers.append(np.sum(np.abs(u) ** 2, axis=1))
    assert tally.ber()[3:] == (25, 80) and tally.ser()[3:] == (10, 20)
    assert tally.mean_power == pytest.approx(np.mean(powers))
    assert tally.peak_power == pytest.approx(np.max(powers))
    assert tally.median_power == pytest.approx(np.median(np.mean(powers, axis=1)), rel=2e-3)


@pytest.mark.parametrize("errors", [0, 7])
def test_one_channel_gives_the_exact_binomial_interval(errors):
    tally = Tally("bpsk")
    tally.add(np.zeros((500, 1), int), (np.arange(500) < errors).astype(int)[:, None])
    expected = stats.binomtest(errors, 500).proportion_ci(0.95, "exact")
    assert tally.ber()[1:3] == pytest.approx(tuple(expected), abs=1e-9)


def test_intervals_cover_clustered_errors_where_binomial_ones_do_not(random):
    covered = naive = 0
    for _ in range(200):
        tally = Tally("bpsk")
        for rate in random.beta(0.5, 24.5, 60):  # mean 0.02
            n = int(random.integers(200, 600))
            tally.add(np.zeros((n, 1), int), (random.random((n, 1)) < rate).astype(int))
        ber = tally.ber()
        covered += ber.low <= 0.02 <= ber.high
        naive += abs(ber.rate - 0.02) <= 1.96 * np.sqrt(0.02 * 0.98 / ber.trials)
    assert covered >= 180 and naive < 120


@pytest.mark.parametrize(
    ("name", "snr_db"), [("bpsk", 0), ("qpsk", -3), ("qpsk", 5), ("8psk", 8), ("16qam", 10)]
)
def test_mutual_information_agrees_with_numerical_integration(random, name, snr_db):
    points, variance = wcslp.constellation(name).points, 10 ** (-snr_db / 10)
    nodes, weights = np.polynomial.hermite.hermgauss(40)
    noise = (variance**0.5 * (nodes + 1j * nodes[:, None])).ravel()[:, None, None]
    exponents = np.abs(noise) ** 2 - np.abs(points[:, None] - points + noise) ** 2
    doubt = np.log2(np.exp(exponents / variance).sum(axis=2)).mean(axis=1)
    expected = np.log2(len(points)) - np.outer(weights, weights).ravel() @ doubt / np.pi

    sent = random.integers(0, len(points), 400_000)
    received = points[sent] + variance**0.5 * rayleigh(random, len(sent))
    assert expected - 0.03 < mutual_information(sent, received, name) < expected + 0.005


def test_energy_efficiency_rewards_correct_bits():
    assert energy_efficiency(0.1, 2.0, 4.0) == pytest.approx(0.45)
