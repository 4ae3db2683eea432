import numpy as np
import pytest
from scipy import stats

from reference import rayleigh
from wcslp._scoring.curves import power_at_ber
from wcslp.metrics import Tally, energy_efficiency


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


def test_users_with_different_constellations():
    tally = Tally(["bpsk", "16qam"])
    tally.add([[0, 15], [1, 3]], [[1, 0], [1, 3]])
    assert tally.ber()[3:] == (5, 10)


def test_a_curve_is_read_between_its_points_and_never_beyond():
    curve = [(20, 1e-4), (10, 1e-2), (30, 0)]
    assert power_at_ber(curve, 1e-3) == pytest.approx(15)
    assert np.isnan([power_at_ber(curve, ber) for ber in (0.1, 1e-5, 0)]).all()


def test_energy_efficiency_rewards_correct_bits():
    assert energy_efficiency(0.1, 2.0, 4.0) == pytest.approx(0.45)
