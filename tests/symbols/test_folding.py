"""Square QAM, plain and folded, against sums over every point and image."""

import warnings

import numpy as np
import pytest
from gnuradio import digital
from scipy.special import logsumexp

import wcslp
from reference import rayleigh

SQUARES = {name: name for name in ("qpsk", "16qam", "64qam", "1024qam")}
SQUARES["GNU Radio's 16QAM"] = digital.constellation_16qam().base()
SQUARES["axes exchanged"] = 3j * wcslp.constellation("16qam").points.astype(np.complex64)
SQUARES["shuffled"] = np.random.default_rng(1).permutation(wcslp.constellation("64qam").points)


def periods(random, c, count):
    return c.period * (random.integers(-2, 3, count) + 1j * random.integers(-2, 3, count))


def brute_force(c, samples, variances, reach):
    steps = c.period * np.arange(-reach, reach + 1)
    images = c.points[:, None] + (steps + 1j * steps[:, None]).ravel()
    distances = np.abs(samples[:, None, None] - images) ** 2  # [sample, point, image]
    logs = logsumexp(-distances / variances[:, None, None], axis=2)
    ones = c.to_bits(np.arange(c.order)[:, None]).T == 1
    llrs = [logsumexp(logs[:, one], axis=1) - logsumexp(logs[:, ~one], axis=1) for one in ones]
    return distances.min(axis=2).argmin(axis=1), np.clip(np.transpose(llrs), -1e4, 1e4)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("name", SQUARES)
def test_decisions_and_llrs_are_exact(random, name, fold):
    c = wcslp.constellation(SQUARES[name])
    count = 9 if c.order > 64 else 101
    y = c.period * (random.uniform(-0.5, 0.5, (count, 2)) @ [1, 1j])
    y.real[::2] = c.period / 2 + 0.05 * c.min_distance * random.normal(size=len(y[::2]))
    variances = np.geomspace(0.02 * c.min_distance**2, 3 * c.period**2, count)
    decided, llrs = brute_force(c, y, variances, 7 * fold)
    y += fold * periods(random, c, count)
    np.testing.assert_array_equal(c.detect(y, fold=fold), decided)
    found = c.llrs(y[:, None], variances[:, None], fold=fold)
    np.testing.assert_allclose(found, llrs, rtol=1e-4, atol=1e-3)


def test_the_period_is_the_side_times_the_spacing():
    for source in (*SQUARES.values(), "4096qam"):
        c = wcslp.constellation(source)
        assert c.period == pytest.approx(c.order**0.5 * c.min_distance, rel=1e-5)


@pytest.mark.parametrize(
    "source",
    ["bpsk", "4psk", "4pam", "16apsk", [0, 1, 1j, 1 + 1j], [2 + 1j, 2 - 1j, -2 + 1j, -2 - 1j]],
)
def test_other_constellations_refuse_to_fold(source):
    c = wcslp.constellation(source)
    assert c.period is None
    for call in c.detect, lambda y, fold: c.llrs(y, 1, fold=fold):
        with pytest.raises(ValueError, match="folding needs square QAM"):
            call([0.5], fold=True)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("fold", [False, True])
def test_extreme_samples_and_variances_give_finite_llrs(fold):
    c, y = wcslp.constellation("256qam"), np.array([[0], [1e-30j], [0.3], [-9e17 + 1e9j]])
    llrs = c.llrs(y * np.ones(4), [0, 1e-30, 1, 9e17], fold=fold)
    assert np.abs(llrs).max() <= 1e4 and c.detect(y, fold=fold).max() < 256
    assert c.llrs([], 1, fold=fold).shape == c.detect([], fold=fold).shape == (0,)


def test_a_plain_detector_warns_of_folded_points(random):
    c = wcslp.constellation("16qam")
    sent = random.integers(0, 16, 1000)
    y = c.points[sent] + periods(random, c, 1000) + 0.1 * rayleigh(random, 1000)
    for call in (
        c.detect,
        lambda y: c.llrs(y, 0.01),
        lambda y: wcslp.metrics.bitwise_rate(sent, y, c),
    ):
        with pytest.warns(UserWarning, match="pass fold=True"):
            call(y)


@pytest.mark.parametrize("name", ["qpsk", "16qam", "64qam"])
def test_moved_points_noise_and_wrong_gains_raise_no_warning(random, name):
    c = wcslp.constellation(name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for size in [2, 2, 2, 3, 8] * 4:
            h, sent = rayleigh(random, size, size), random.integers(0, c.order, (500, size))
            p = wcslp.Precoder(h, c, snr_db=random.uniform(0, 40), beta=100)
            y = p.precode(sent) @ h.T + rayleigh(random, 500, size)
            c.detect(y / p.gains), c.detect(y), c.detect(3 * c.points[sent])
        wcslp.metrics.bitwise_rate(sent, y / p.gains, c)
