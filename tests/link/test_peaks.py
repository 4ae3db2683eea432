"""OFDM's peak modes."""

import math

import numpy as np
import pytest
from scipy.signal import resample, welch

from wcslp._link.frames import header_fields, qpsk_of, sealed
from wcslp._link.loop import Loop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.radio import RadioModel
from wcslp._precoding.settings import Settings


def started(shape, mode, snr_db, seed=0, name="qpsk", drive=0.5, method="wc-slp", **frame):
    settings = Settings(*shape, name, method, beta="auto", power=drive * shape[1])
    model = RadioModel(snr_db=snr_db, delay_spread=2.0, saturation=math.inf)
    loop = Loop(
        Scenario(settings, model, seed, 0, 0, OfdmFormat(*shape, **frame), {"peak_mode": mode})
    )
    loop.step()
    return loop


def ber(shape, mode, snr_db, **options):
    users = []
    for seed in range(3):
        loop = started(shape, mode, snr_db, seed, **options)
        loop.step()
        users += loop.finish()
    assert not any(user["lost_frames"] for user in users)
    return np.mean([user["ber"] for user in users])


@pytest.mark.parametrize(("mode", "n_tones"), [("joint", 64), ("joint", 128), ("clip", 64)])
def test_the_waveform_keeps_the_peak_and_the_band(simd, mode, n_tones):
    loop = started((3, 5), mode, 15, n_tones=n_tones, n_symbols=24)
    samples, f = loop.transmit()[0].samples, loop.layout
    assert np.abs(samples).max() <= 1 and np.mean(np.abs(samples[f.payload :]) ** 2) > 0.15
    symbols = samples[f.payload : -f.ramp].reshape(f.n_symbols, f.stride, -1)[:, -n_tones:]
    assert np.abs(resample(symbols, 4 * n_tones, axis=1)).max() < 1 + 1e-5
    assert np.abs(resample(samples, 8 * len(samples))).max() < 1.04
    assert np.abs(np.delete(np.fft.fft(symbols, axis=1), f.tones, axis=1)).max() < 1e-4
    where, density = welch(samples, nperseg=512, return_onesided=False, axis=0, detrend=False)
    assert density[np.abs(where) > 0.47].mean() < 3e-3 * density[np.abs(where) < 0.4].mean()


@pytest.mark.parametrize(("name", "snr_db"), [("qpsk", 7), ("16qam", 14)])
def test_joint_gains_4_db_over_scaling_and_beats_clipping(name, snr_db):
    joint = ber((4, 8), "joint", snr_db, name=name)
    assert joint < min(1.5e-3, ber((4, 8), "clip", snr_db, name=name))
    assert joint < ber((4, 8), "scale", snr_db + 4, name=name, drive=0.3)


@pytest.mark.parametrize(("name", "snr_db"), [("qpsk", 22), ("16qam", 33), ("qpsk", 40)])
def test_joint_is_no_worse_on_a_square_system(name, snr_db):
    assert ber((4, 4), "joint", snr_db, name=name) <= ber((4, 4), "scale", snr_db, name=name)


def test_a_quiet_payload_is_left_alone():
    loop = started((2, 4), "joint", 30, drive=0.01)
    assert loop.transmit()[0].backoff_db == 0
    assert loop.transmitter.power == pytest.approx(0.04, rel=0.1)


def test_a_method_with_a_guarantee_is_refused():
    with pytest.raises(ValueError, match="does not allow for"):
        started((2, 4), "joint", 30, method="guaranteed")


def test_faded_bits_of_a_header_are_guessed():
    symbols = qpsk_of(sealed(77, b"abc"))
    symbols[[3, 11]] *= -0.1
    assert header_fields(symbols) is None and header_fields(symbols, 7) == (77, b"abc")
