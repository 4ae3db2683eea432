"""The precoder block with a user's function, and with a peak that it cannot plan for."""

import numpy as np
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gr
from gnuradio import wcslp as blocks

import wcslp
from flow import collect, data, feed, flat, run, tag
from reference import rayleigh


def test_16qam_is_detected_as_well_as_with_the_true_gains(random):
    def matched(channel, points):
        return 1j * points @ channel.conj()

    h, symbols = rayleigh(random, 2, 16), random.integers(0, 16, (6000, 2))
    top = gr.top_block()
    precoder = blocks.precoder(2, 16, "16qam", matched, power=5.0, channel=h)
    air = blocks.channel_emulator(2, 16, distortion_model="none", noise_var=1e-9)
    feed(top, precoder, symbols)
    sinks = []
    for antenna in range(16):
        top.connect((precoder, antenna), (air, antenna))
    for user in range(2):
        top.connect((air, user), detector := blocks.ml_detector("16qam"))
        sinks += collect(top, detector, 1, make=gr_blocks.vector_sink_b)
    run(top)
    alphabet, gram = wcslp.constellation("16qam"), h @ h.conj().T
    expected = alphabet.detect(alphabet.points[symbols] @ gram.T / gram.diagonal())
    assert np.mean(data(sinks) != expected) < 1e-3


def test_a_flowgraph_survives_a_function_that_fails(random, capfd):
    def moody(channel, points):
        if len(points) > 20 and (points == points[0]).all():
            raise RuntimeError("all alike")
        return points @ channel.conj() if channel[0, 0].real < 50 else points[:1]

    h, top = rayleigh(random, 2, 3), gr.top_block()
    symbols = np.vstack([np.zeros((100, 2), int), random.integers(0, 4, (200, 2))])
    precoder = blocks.precoder(2, 3, "qpsk", moody, channel=h)
    feed(top, precoder, symbols, {0: [tag(100, "csi", flat(2 * h)), tag(200, "csi", flat(h + 99))]})
    sinks = collect(top, precoder, 3)
    run(top)
    u, stats, log = data(sinks), precoder.stats(), "".join(capfd.readouterr())
    assert not u[:100].any() and np.isfinite(u).all() and u[100:].all() and len(u) == 300
    assert (stats["failed_vectors"], stats["bad_channels"]) == (100, 1)
    assert "moody() raised RuntimeError('all alike')" in log and "moody() must return" in log


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({"peak": 2.0, "power": 4.0}, {"peak": 0.5}),  # the budget is then out of reach
        ({"method": "slp"}, {"peak": 0.5}),
        ({"peak": 2.0, "snr_db": 30}, {"peak": 0.5, "dac_bits": 2, "power": 1e-3}),  # under a step
    ],
)
def test_nothing_passes_a_peak_that_cannot_be_planned(random, options, change):
    h = rayleigh(random, 2, 4)
    top, precoder = gr.top_block(), blocks.precoder(2, 4, "16qam", channel=h, **options)
    feed(top, precoder, random.integers(0, 16, (500, 2)))
    sinks = collect(top, precoder, 4)
    precoder.start()  # from here on, a refusal is only logged
    precoder.configure(**change)
    run(top)
    assert 0.49 < np.abs(data(sinks)).max() <= 0.5
    assert precoder.stats()["clipped"] and precoder.stats()["bad_settings"]
