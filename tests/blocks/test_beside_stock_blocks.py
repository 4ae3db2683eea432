"""What it takes to sit among GNU Radio's own blocks."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr
from gnuradio import wcslp as ours

import wcslp
from flow import collect, data, feed, post, run, source, tag, wait_until
from reference import rayleigh
from wcslp._channels.multipath import response, taps_of


@pytest.mark.parametrize("name", ["16qam", "8psk", "stock"])
def test_stock_encoders_and_decoders_agree_at_unit_gain(random, name):
    stock = name == "stock"
    points = digital.constellation_16qam().base() if stock else ours.constellation_object(name)
    given, symbols = points if stock else name, random.integers(0, points.arity(), (2000, 2))
    top, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(2)]
    coder = ours.precoder(2, 4, given, snr_db=30, beta=1e3, input_type="complex")
    emulator = ours.channel_emulator(2, 4, unit_gain=True, distortion_model="none")
    for user, sink in enumerate(sinks):
        fading = [ours.channel_source(2, 4, 300, stream_type="complex")] * (user == 0)
        encoder = digital.constellation_encoder_bc(points)
        top.connect(source(symbols[:, user]), encoder, *fading, (coder, user))
        top.connect((emulator, user), digital.constellation_decoder_cb(points), sink)
    for antenna in range(4):
        top.connect((coder, antenna), (emulator, antenna))
    (soft,) = collect(top, emulator, 1)
    run(top)
    np.testing.assert_array_equal(data(sinks), symbols)
    tags = {str(t.key): pmt.to_python(t.value) for t in soft.tags() if str(t.key) != "setting"}
    assert tags["gain"] == 1 and tags["noise_var"] == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize("way", ["message", "rows", "later tag", "later offset"])
def test_no_symbol_is_lost_while_it_waits_for_a_channel(random, way):
    h, symbols, top = rayleigh(random, 2, 3), random.integers(0, 4, (50, 2)), gr.top_block()
    coder = ours.precoder(2, 3, wait_for_channel=True)
    tags = [tag(3, "note", pmt.PMT_T)] + [tag(20, "csi", ours.csi_message(h))] * ("tag" in way)
    feed(top, coder, symbols, {0: tags})
    sinks = collect(top, coder, 3)
    top.start()
    time.sleep(0.05)
    post(coder, ours.csi_message(h.T))
    if way == "rows":
        for user, row in enumerate(h):
            post(coder, ours.csi_message(row, user=user))
    elif way != "later tag":
        post(coder, ours.csi_message(h, offset=None if way == "message" else 10))
    try:
        wait_until(lambda: all(len(sink.data()) == 50 for sink in sinks))
    finally:
        top.stop()
        top.wait()
    np.testing.assert_allclose(data(sinks), wcslp.Precoder(h).precode(symbols), atol=1e-5)
    assert [t.offset for t in sinks[2].tags() if str(t.key) == "note"] == [3]


def test_the_tone_precoder_waits_too_and_can_be_stopped_meanwhile(random):
    for message in None, ours.csi_message(rayleigh(random, 3, 1, 1), axis="taps"):
        top, sink = gr.top_block(), blocks.vector_sink_c(64)
        coder = ours.tone_precoder(1, 1, wait_for_channel=True)
        top.connect(blocks.vector_source_c([0.7071 + 0.7071j] * 640, False, 64), coder, sink)
        top.start()
        time.sleep(0.05)
        assert not sink.data()
        if message is not None:
            post(coder, message)
            wait_until(lambda sink=sink: len(sink.data()) == 640)
        top.stop()
        top.wait()
    assert np.abs(np.reshape(sink.data(), (10, 64))).max(axis=1).all()
    assert [t.offset for t in sink.tags() if str(t.key) == "csi"] == [0]


@pytest.mark.parametrize("shape", [(8, 4), (2, 16), (1, 4, 8)])
def test_a_message_of_another_shape_is_refused(random, shape):
    top, coder = gr.top_block(), ours.precoder(4, 8)
    message = ours.csi_message(rayleigh(random, *shape), axis="taps" if len(shape) == 3 else None)
    message = pmt.deserialize_str(pmt.serialize_str(message))
    feed(top, coder, np.zeros((5, 4), int), {0: [tag(0, "csi", message)]})
    sinks = collect(top, coder, 8)
    run(top)
    assert coder.stats()["bad_channels"] == 1 and not data(sinks).any()
    with pytest.raises(ValueError, match=r"shape \(antennas\)"):
        ours.csi_message(np.eye(2), user=0)


def test_a_files_tones_are_replayed_as_taps(random, tmp_path):
    taps = rayleigh(random, 3, 5, 2, 4)
    tones = np.fft.fftshift(
        [response(np.roll(np.pad(t, [(0, 27), (0, 0), (0, 0)]), -2, 0), 32) for t in taps], 1
    )
    np.testing.assert_allclose(taps_of(tones), taps, atol=1e-9)
    np.save(tmp_path / "h.npy", tones)
    options = {"axes": "channel,subcarrier,user,antenna", "tones": True, "normalise": False}
    top, sink = gr.top_block(), blocks.vector_sink_b()
    fading = ours.channel_source(2, 4, 1, channels=tmp_path / "h.npy", file_options=options)
    top.connect(source([0, 0]), fading, sink)
    run(top)
    metadata, values = pmt.to_python(sink.tags()[1].value)
    assert metadata["taps"] == 5 and metadata["shape"].tolist() == [5, 2, 4]
    np.testing.assert_allclose(values, taps[1].ravel(), atol=1e-5)
