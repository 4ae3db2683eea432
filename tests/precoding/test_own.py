"""A user's own function as the method."""

import functools

import numpy as np
import pytest

import wcslp
from reference import rayleigh


def matched(channel, points):
    return points @ channel.conj()


def inverse(channel, points):
    return points @ np.linalg.pinv(channel).T


def draw(random, precoder, n=4000):
    return random.integers(0, 16, (n, *precoder.channel.shape[:-1]))


@pytest.mark.parametrize("shape", [(3, 5), (6, 3, 5)])
@pytest.mark.parametrize("level", [{"power": 30.0}, {"snr_db": [10, 14, 12]}])
def test_zero_forcing_as_a_function_is_our_zero_forcing(random, shape, level):
    h, g = rayleigh(random, *shape), np.eye(5) + 0.2 * rayleigh(random, 5, 5)
    ours, own = (wcslp.Precoder(h, "16qam", m, distortion=g, **level) for m in ("zf", inverse))
    if "power" in level:  # ours has the least ‖G u‖, and the function the least ‖u‖
        ours = wcslp.Precoder(h @ g, "16qam", "zf", **level)
        symbols = draw(random, own, 50)
        np.testing.assert_allclose(own.precode(symbols), ours.precode(symbols), atol=1e-4)
    np.testing.assert_allclose(own.gains, ours.gains, rtol=1e-5)
    assert own.gains.dtype == float and "inverse()" in repr(own)


@pytest.mark.parametrize(
    "function",
    [
        lambda h, s: -1e-9j * matched(h, s),
        lambda h, s: (u := matched(h, s)) / np.linalg.norm(u),
    ],
    ids=["turned and tiny", "normalised over each call"],
)
def test_any_scale_gives_the_budget_and_true_gains(random, function):
    h = rayleigh(random, 2, 32)
    precoder = wcslp.Precoder(h, "16qam", function, power=30)
    symbols = draw(random, precoder)
    u = np.vstack([precoder.precode(part) for part in np.split(symbols, [1, 30])])
    assert np.mean(np.abs(u) ** 2) * 32 == pytest.approx(30, rel=0.03)
    norms = np.sum(np.abs(h) ** 2, axis=1)
    np.testing.assert_allclose(abs(precoder.gains), norms * (30 / norms.sum()) ** 0.5, rtol=1e-6)
    expected = precoder.constellation.points[symbols] @ (h @ h.conj().T / norms[:, None]).T
    np.testing.assert_allclose(u @ h.T / precoder.gains, expected, atol=1e-4)


def test_points_pushed_outward_do_not_count_as_gain(random):
    def outward(channel, points):
        return wcslp.Precoder(channel, "16qam", "slp").precode(points)

    h = rayleigh(random, 6, 6)
    own, ours = (wcslp.Precoder(h, "16qam", m, power=100) for m in (outward, "slp"))
    symbols = draw(random, own)
    u = own.precode(symbols)
    assert (own.constellation.detect(u @ h.T / own.gains) == symbols).all()
    np.testing.assert_allclose(own.gains, ours.gains, rtol=0.1)
    assert np.mean(np.abs(u) ** 2) * 6 == pytest.approx(100, rel=0.1)


def broken(channel, points, fault, least=0):
    if len(points) < least:
        return matched(channel, points)
    return {"shape": lambda: points, "nan": lambda: matched(channel, points) * np.nan}[fault]()


@pytest.mark.parametrize("least", [0, 600], ids=["at once", "later"])
@pytest.mark.parametrize(
    ("fault", "text"),
    [("shape", r"must return .*, 3\), got"), ("nan", "returned NaN"), ("?", "raised KeyError")],
)
def test_a_fault_is_reported_with_the_functions_name(random, fault, text, least):
    function = functools.partial(broken, fault=fault, least=least)
    with pytest.raises(ValueError, match=r"broken\(\) " + text):
        wcslp.Precoder(rayleigh(random, 2, 3), "qpsk", function).precode(np.zeros((600, 2)))


def test_a_limit_is_refused_and_inputs_may_be_changed(random):
    def rude(channel, points):
        channel *= 2
        points *= 3
        return matched(channel, points)

    h = rayleigh(random, 2, 3)
    with pytest.raises(ValueError, match=r"matched\(\) cannot take a peak"):
        wcslp.Precoder(h, "qpsk", matched, peak=1)
    precoder = wcslp.Precoder(h, "qpsk", rude, power=1)
    u = precoder.precode([[0, 3]])
    precoder.method = matched
    np.testing.assert_allclose(precoder.precode([[0, 3]]), u, atol=1e-6)
    np.testing.assert_array_equal(precoder.channel, h)
