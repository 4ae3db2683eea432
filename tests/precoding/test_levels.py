"""Each tone's and each user's share of the power."""

import numpy as np
import pytest

import wcslp
from reference import rayleigh
from wcslp._precoding.methods import make_plan
from wcslp._precoding.settings import Settings


def powers(precoder, random, n=2000):
    symbols = random.integers(0, precoder.constellation.order, (n, *precoder.channel.shape[:-1]))
    return np.sum(np.abs(precoder.precode(symbols)) ** 2, axis=-1).mean(axis=0)


@pytest.mark.parametrize("shape", [(4, 5), (7, 4, 5)])
def test_unit_norm_columns_against_the_closed_form(random, shape):
    h = rayleigh(random, *shape)
    adjoint = h.conj().swapaxes(-1, -2)
    beams = adjoint @ np.linalg.inv(h @ adjoint + 4 / 40 * np.eye(4))
    beams *= 10**0.5 / np.linalg.norm(beams, axis=-2, keepdims=True)
    precoder = wcslp.Precoder(h, "16qam", "rzf-unit", beta="auto", power=40)
    np.testing.assert_allclose(precoder.matrix, beams, atol=1e-5)
    np.testing.assert_allclose(precoder.gains, np.einsum("...ii->...i", h @ beams).real, rtol=1e-5)
    np.testing.assert_allclose(powers(precoder, random), 40, rtol=0.08)

    precoder.configure(power=None, snr_db=[10, 13, 13, 20])
    reached = np.mean(precoder.gains.reshape(-1, 4) ** 2, axis=0)
    np.testing.assert_allclose(10 * np.log10(reached), precoder.snr_db, atol=1e-3)


@pytest.mark.parametrize("method", ["wc-slp", "rzf", "slp", lambda h, s: s @ h.conj()])
def test_a_level_for_each_tone_spends_the_budget_on_each(random, method):
    h = rayleigh(random, 30, 4, 4) * np.geomspace(0.1, 3, 30)[:, None, None]
    precoder = wcslp.Precoder(h, "16qam", method, beta=1e4, power=50, level_per_tone=True)
    each = 10 * np.log10(powers(precoder, random) / 50)
    assert abs(each.mean()) < 0.3 and each.std() < 0.8
    if method == "slp":
        symbols = random.integers(0, 16, (20, 30, 4))
        received = np.einsum("cka,nca->nck", h, precoder.precode(symbols)) / precoder.gains
        assert (precoder.constellation.detect(received) == symbols).all()
    precoder.level_per_tone = False
    assert np.std(10 * np.log10(powers(precoder, random))) > 5


def test_algorithm_1_follows_each_tones_level(random):
    h, symbols = rayleigh(random, 3, 2, 3), random.integers(0, 4, (5, 3, 2))
    exact, iterative = (
        wcslp.Precoder(h, method=method, power=9, level_per_tone=True).precode(symbols)
        for method in ("wc-slp", "wc-slp-iterative")
    )
    np.testing.assert_allclose(iterative, exact, rtol=0.05, atol=0.02)


@pytest.mark.parametrize("method", ["wc-slp", "rzf-unit", lambda h, s: s @ h.conj()])
def test_an_unusable_tone_and_an_idle_user_take_no_power(random, method):
    h = rayleigh(random, 5, 3, 4)
    h[2, 0, 0] = np.nan
    settings = Settings(3, 4, "qpsk", method, power=9.0, level_per_tone=True).serving((1, 0, 1))
    plan = make_plan(settings, h, tolerant=True)
    u = plan.precode(random.integers(0, 4, (2000, 5, 3)))
    assert [index for index, _ in plan.faults] == [2] and not plan.matrix()[..., 1].any()
    np.testing.assert_allclose(np.sum(abs(u) ** 2, axis=-1).mean(0), [9, 9, 0, 9, 9], rtol=0.15)


@pytest.mark.parametrize("method", ["wc-slp", "rzf"])
@pytest.mark.parametrize("tones", [(), (12,)])
@pytest.mark.parametrize("error", [0, 1e-5, 1e-4])
def test_a_weak_user_gets_its_target_under_automatic_beta(random, method, tones, error):
    """The truth is drawn around the estimate, and each user's errors are measured."""
    for _ in range(5):
        h = rayleigh(random, *tones, 3, 5) * np.array([[1], [1], [0.05]])
        options = {"beta": "auto", "estimation_error": error}
        precoder = wcslp.Precoder(h, "qpsk", method, [13, 10, 13], **options)
        truth = h + error**0.5 * rayleigh(random, 200, *h.shape)
        received = np.abs(truth @ precoder.matrix) ** 2
        own = np.einsum("...ii->...i", received)
        errors = (1 + received.sum(-1) - own) / precoder.gains**2
        snr_db = -10 * np.log10(errors.reshape(-1, 3).mean(axis=0))
        assert (snr_db > precoder.snr_db - 1.1).all() and (snr_db < precoder.snr_db + 0.5).all()


def test_targets_that_no_power_reaches_do_not_raise_it(random):
    h = rayleigh(random, 3, 4) * np.array([[1], [1], [0.1]])
    h[1] = h[0]
    precoder = wcslp.Precoder(h, "qpsk", "rzf", 13, beta="auto", estimation_error=0.01)
    fixed = wcslp.Precoder(h, "qpsk", "rzf", 13, beta=precoder.beta)
    np.testing.assert_array_equal(precoder.matrix, fixed.matrix)


@pytest.mark.parametrize(
    "options", [{}, {"beta": "auto"}, {"method": "rzf"}, {"dac_bits": 3}], ids=str
)
@pytest.mark.parametrize("tones", [(), (6,)])
def test_a_budget_under_a_peak_is_not_overspent(random, options, tones):
    spent = [
        powers(wcslp.Precoder(h, "16qam", peak=1.0, power=4.0, **options), random, 500).mean()
        for h in rayleigh(random, 12, *tones, 4, 8)
    ]
    assert np.mean(spent) == pytest.approx(4, rel=0.015)
