"""The limited precoder block, and the emulator's hardware."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import wcslp as ours

import wcslp
from flow import collect, data, feed, run, source
from reference import rayleigh

LIMIT = {"snr_db": "auto", "beta": "auto", "peak": 2.0}


@pytest.mark.parametrize("bits", [None, 2])
def test_the_block_sends_what_the_library_does(random, bits):
    h, symbols, top = rayleigh(random, 3, 6), random.integers(0, 4, (3000, 3)), gr.top_block()
    coder = ours.precoder(3, 6, channel=h, dac_bits=bits, **LIMIT)
    feed(top, coder, symbols)
    sinks = collect(top, coder, 6)
    run(top, 333)
    expected = wcslp.Precoder(h, dac_bits=bits, **LIMIT).precode(symbols)
    np.testing.assert_array_equal(data(sinks), expected)


def test_no_turn_of_a_sweep_lifts_the_limit(random):
    top, coder = gr.top_block(), ours.precoder(1, 3, channel=rayleigh(random, 1, 3), **LIMIT)
    sweep = ours.beta_sweep([1, 10], ["slp", "rzf"], dwell=20, powers=[100])
    top.connect(source(random.integers(0, 4, 1000)), sweep, coder)
    sinks = collect(top, coder, 3)
    run(top)
    settings = [pmt.to_python(t.value) for t in sinks[0].tags() if str(t.key) == "setting"]
    assert {s["method"] for s in settings} == {"wc-slp", "rzf"}
    assert 1.9 < np.abs(data(sinks)).max() <= 2 and len(data(sinks)) == 1000


def test_settings_that_only_go_together():
    coder = ours.precoder(2, 2, dac_bits=1, **LIMIT)
    with pytest.raises(ValueError, match="needs a peak"):
        coder.set_peak(None)
    coder.configure(peak=None, dac_bits=None, snr_db=5)
    with pytest.raises(ValueError, match="needs a peak"):
        ours.channel_emulator(amplifier="rapp")


@pytest.mark.parametrize(
    ("hardware", "law"),
    [
        ({}, lambda u: np.minimum(abs(u), 1.5) * u / abs(u)),
        ({"amplifier": "rapp", "smoothness": 1}, lambda u: u / np.sqrt(1 + abs(u / 1.5) ** 2)),
        ({"dac_bits": 1}, lambda u: 1.5 / 2**0.5 * (np.sign(u.real) + 1j * np.sign(u.imag))),
    ],
)
def test_the_emulators_hardware_and_the_gain_that_it_reports(random, hardware, law):
    h, symbols, top = rayleigh(random, 8, 32), random.integers(0, 16, (3000, 8)), gr.top_block()
    coder = ours.precoder(8, 32, "16qam", "zf", channel=h, power=50.0)
    emulator = ours.channel_emulator(
        8, 32, noise_var=0, distortion_model="none", peak=1.5, **hardware
    )
    feed(top, coder, symbols)
    for antenna in range(32):
        top.connect((coder, antenna), (emulator, antenna))
    sent, sinks = collect(top, coder, 32), collect(top, emulator, 8, blocks.vector_sink_c)
    run(top)
    np.testing.assert_allclose(data(sinks), law(data(sent)) @ h.T, atol=1e-4)
    points = wcslp.constellation("16qam").points[symbols]
    fitted = np.mean(data(sinks) * points.conj()) / np.mean(abs(points) ** 2)
    gains = [pmt.to_python(t.value) for s in sinks for t in s.tags() if str(t.key) == "gain"]
    assert np.mean(gains) == pytest.approx(fitted, rel=0.05)
