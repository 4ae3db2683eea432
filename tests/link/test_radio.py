"""Each impairment of the emulated radio against its closed form."""

from dataclasses import replace

import numpy as np
import pytest

from reference import rayleigh
from wcslp._link.radio import FeedbackPath, Radio, RadioModel, TransmitChain

IDEAL = RadioModel(200, 0, 0, 0, 16, np.inf, 2, 0, 0, 0, 0)


def chain(random, **changes):
    return TransmitChain(replace(IDEAL, **changes), 1, random)


def through(samples, **changes):
    return Radio(1, 1, replace(IDEAL, **changes), channel=[[1]]).run(samples[:, None])[0]


@pytest.mark.parametrize("bits", [1, 4, 10])
def test_the_dac(random, bits):
    u = random.uniform(-1, 1, (100_000, 2)).view(complex)
    x = chain(random, dac_bits=bits).run(u)
    assert len(np.unique(x.real)) == 2**bits
    assert np.mean(np.abs(x - u) ** 2) == pytest.approx(2 * (2 / 2**bits) ** 2 / 12, rel=0.02)


def test_the_rapp_amplifier_and_the_antenna_gain(random):
    x = chain(random, saturation=0.5, smoothness=3, antenna_gain_db=[6], antenna_phase=[1]).run(
        [[0.5j]]
    )
    assert x.item() == pytest.approx(0.5j * 2 ** (-1 / 6) * 10**0.3 * np.exp(1j), rel=1e-3)


def test_delays_clock_and_carrier():
    n = np.arange(100_000)
    tone = 0.5 * np.exp(2j * np.pi * 0.2 * n)
    y = through(tone, clock_ppm=[100], carrier_offset=[0.01])[100:].astype(complex)
    assert len(y) == pytest.approx(len(n) * 1.0001 - 100, abs=1)
    frequency = np.angle(np.vdot(y[:-1], y[1:])) / (2 * np.pi)
    assert frequency == pytest.approx(0.2 / 1.0001 + 0.01 / 2, abs=1e-7)

    pulse = np.exp(-(((n[:400] - 100) / 10) ** 2)) * (0.5 + 0j)
    centres = [
        np.average(
            n[:400], weights=np.abs(through(pulse, antenna_delay=[1 + a], user_delay=[u])) ** 2
        )
        for a, u in ((0, 0), (0.3, 0), (0, 20.6))
    ]
    assert np.subtract(centres[1:], centres[0]) == pytest.approx([0.3, 20.6], abs=0.01)


def test_noise_phase_noise_and_drops():
    steady = np.full(200_000, 0.5 + 0j)
    assert np.var(through(0 * steady, snr_db=10)) == pytest.approx(
        0.2, rel=0.02
    )  # 2 samples a symbol
    phase = np.unwrap(np.angle(through(steady, phase_noise=0.01)[100::2]))
    assert np.std(np.diff(phase)) == pytest.approx(0.01, rel=0.02)
    lost = len(steady) - len(through(steady, drop_rate=1e-3, drop_length=10))
    assert lost == pytest.approx(2000, rel=0.2)


def test_a_paths_gain_scales_the_signal_and_a_receivers_gain_the_noise_too():
    steady = np.full(50_000, 0.5 + 0j)
    for name, noise in ("user_gain_db", 2e-3), ("receiver_gain_db", 2e-5):
        y = through(steady, snr_db=30, **{name: [-20]})[100:]
        assert (abs(y.mean()), y.var()) == pytest.approx((0.05, noise), rel=0.03)


def test_the_adc(random):
    u = random.uniform(-0.4, 0.4, (50_000, 2)).view(complex)[:, 0]
    error = through(u, adc_bits=8, receiver_limit=0.5) - through(u)
    assert np.var(error) == pytest.approx(2 * (0.5 / 127) ** 2 / 12, rel=0.03)
    assert not through(u / 200, adc_bits=8).any()


def test_a_spur_an_image_a_swap_and_an_agc():
    n = np.arange(20_000)
    tone = 0.5 * np.exp(2j * np.pi * 0.1 * n)

    def lines(y):
        return [abs(np.mean((y * np.exp(-2j * np.pi * f * n))[5000:])) for f in (0.1, -0.1, 0.3)]

    for changes, expected in (
        ({"snr_db": 43.01, "spur_db": 20, "spur_frequency": 0.3}, (0.5, 0, 0.1)),
        ({"receiver_iq_imbalance": 0.2}, (0.5, 0.1, 0)),
        ({"swap_iq": True}, (0, 0.5, 0)),
        ({"agc_time": 300}, (0.25, 0, 0)),
    ):
        assert lines(through(tone, **changes)) == pytest.approx(expected, abs=1e-3), changes


def test_output_does_not_depend_on_how_input_is_cut(random):
    model = RadioModel(antenna_delay=2, clock_ppm=500, drop_rate=1e-3, spur_db=30, agc_time=500)
    samples, radio = 0.2 * rayleigh(random, 20_000, 2), Radio(1, 2, model)
    cuts = np.sort(random.integers(0, len(samples), 500))
    pieces = np.concatenate([radio.run(piece)[0] for piece in np.split(samples, cuts)])
    np.testing.assert_allclose(pieces, Radio(1, 2, model).run(samples)[0], atol=1e-5)


def test_feedback_delay_and_loss():
    path = FeedbackPath(3, 0.25, 0)
    arrived = [path.send(1, frame) for frame in range(4000)]
    assert all(report in (None, frame - 3) for frame, report in enumerate(arrived))
    assert arrived.count(None) == pytest.approx(1000, rel=0.1)
