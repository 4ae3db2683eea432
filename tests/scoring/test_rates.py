"""Every rate is a lower bound, and a tight one on an AWGN channel."""

import numpy as np
import pytest
from scipy.special import erfc, logsumexp

import wcslp
from reference import rayleigh
from wcslp._scoring.rates import RateSums, rates_of_decisions
from wcslp._sweep.call import run_sweep
from wcslp.metrics import bitwise_rate, mutual_information

CASES = [("bpsk", 0), ("qpsk", -3), ("8psk", 8), ("16qam", 10), ("32apsk", 12)]
CASES += [("64qam", 30), ("256qam", 0), ("256qam", 20)]


def integrated(name, snr_db):
    """I(s; r) and the sum of each bit's I(b; r), by Gauss–Hermite quadrature."""
    c, variance = wcslp.constellation(name), 10 ** (-snr_db / 10)
    nodes, weights = np.polynomial.hermite.hermgauss(20)
    noise, weights = (
        variance**0.5 * (nodes + 1j * nodes[:, None]).ravel(),
        np.outer(weights, weights),
    )
    bits, doubts = c.to_bits(np.arange(c.order)[:, None]), np.zeros(2)
    for sent, point in enumerate(c.points):
        logs = -(np.abs(point + noise - c.points[:, None]) ** 2) / variance
        total = logsumexp(logs, axis=0)
        by_bit = sum(total - logsumexp(logs[same], axis=0) for same in (bits == bits[sent]).T)
        doubts += np.array([total - logs[sent], by_bit]) @ weights.ravel() / np.pi
    return np.log2(c.order) - doubts / (c.order * np.log(2))


def swept(name, snr_db, seed, n_channels, symbols):
    """Zero forcing with no distortion makes every channel AWGN."""
    given = {"method": "zf", "size": (2, 2), "distortion_model": "none", "jobs": 1, "quiet": True}
    length = {"seed": seed, "max_channels": n_channels, "symbols": symbols, "target_errors": 0}
    (row,) = run_sweep(constellation=name, snr_db=snr_db, **given, **length)
    return np.array([row["rate"], row["bitwise_rate"]])


@pytest.mark.parametrize(("name", "snr_db"), CASES)
def test_a_sweep_is_tight_at_its_default_length_and_never_high_when_short(name, snr_db):
    exact = integrated(name, snr_db)
    found = swept(name, snr_db, 0, 200, 500)
    assert found[0] > exact[0] - 0.05 and found[1] > exact[1] - 0.05
    assert found.max() < exact[0] + 0.005
    for n_channels, symbols in (1, 1), (2, 5), (5, 40):
        short = np.array([swept(name, snr_db, seed, n_channels, symbols)[0] for seed in range(25)])
        assert short.mean() <= exact[0] and np.sum(short > exact[0]) <= 3


@pytest.mark.parametrize(("name", "snr_db"), CASES[:4])
def test_the_public_estimators(random, name, snr_db):
    points, exact = wcslp.constellation(name).points, integrated(name, snr_db)
    sent = random.integers(0, len(points), 100_000)
    received = points[sent] + 10 ** (-snr_db / 20) * rayleigh(random, len(sent))
    for estimator, expected in zip((mutual_information, bitwise_rate), exact, strict=True):
        assert expected - 0.03 < estimator(sent, received, name) < expected + 0.005


def test_pure_noise_carries_nothing(random):
    sent, noise = random.integers(0, 256, 300), rayleigh(random, 300)
    assert mutual_information(sent, noise, "256qam") == 0
    c = wcslp.constellation("256qam")
    confusion = np.bincount(256 * sent + c.detect(noise), minlength=256**2)
    assert rates_of_decisions([(c, confusion)]) == (0, 0)
    assert np.isnan(RateSums().bounds()).all()


def test_hard_decisions_reach_the_binary_symmetric_channel(random):
    c, sent = wcslp.constellation("qpsk"), random.integers(0, 4, 200_000)
    decided = c.detect(c.points[sent] + 0.5 * rayleigh(random, len(sent)))
    p = erfc(2**0.5) / 2
    exact = 2 * (1 + p * np.log2(p) + (1 - p) * np.log2(1 - p))
    assert exact - 0.02 < rates_of_decisions([(c, np.bincount(4 * sent + decided))]).rate < exact


def integrated_over_a_period(c, variance):
    """As `integrated`, for folded points, on a grid that covers one period."""
    steps = c.period * ((np.arange(48) + 0.5) / 48 - 0.5)
    offsets = (steps + 1j * steps[:, None]).ravel() - c.points[:, None]  # [point, sample]
    images = c.period * np.arange(-4, 5)[:, None, None]
    real, imag = (
        np.exp(-((x - images) ** 2) / variance).sum(0) for x in (offsets.real, offsets.imag)
    )
    joint = real * imag / np.sum(real * imag) + 1e-300

    def information(p):
        return np.sum(p * np.log2(p / p.sum(axis=0) * len(p)))

    ones = c.to_bits(np.arange(c.order)[:, None]).T == 1
    by_bit = [information(np.array([joint[one].sum(0), joint[~one].sum(0)])) for one in ones]
    return information(joint), sum(by_bit)


@pytest.mark.parametrize(
    ("name", "snr_db", "shuffled"), [("qpsk", 0, False), ("64qam", 15, False), ("16qam", 8, True)]
)
def test_folded_points(random, name, snr_db, shuffled):
    points = wcslp.constellation(name).points
    c = wcslp.constellation(random.permutation(points) if shuffled else points)
    sent = random.integers(0, c.order, 40_000)
    received = c.points[sent] + 10 ** (-snr_db / 20) * rayleigh(random, len(sent))
    received += c.period * (random.integers(-2, 3, (len(sent), 2)) @ [1, 1j])
    exact = integrated_over_a_period(c, 10 ** (-snr_db / 10))
    for estimator, expected in zip((mutual_information, bitwise_rate), exact, strict=True):
        assert expected - 0.05 < estimator(sent, received, c, fold=True) < expected + 0.01

    # Every level has two neighbours, and the decisions' errors are the same for every point.
    decided = c.detect(received, fold=True)
    edges = np.arange(-4 * c.order**0.5, 4 * c.order**0.5 + 1) - 0.5
    shares = -np.diff(erfc(edges * c.min_distance * 10 ** (snr_db / 20))).reshape(8, -1).sum(0) / 2
    assert np.mean(decided == sent) == pytest.approx(shares[0] ** 2, abs=0.01)
    hard = np.log2(c.order) + 2 * np.sum(shares * np.log2(shares + 1e-300))
    counts = np.bincount(c.order * sent + decided, minlength=c.order**2)
    assert hard - 0.06 < rates_of_decisions([(c, counts)], fold=True).rate < hard + 0.01
