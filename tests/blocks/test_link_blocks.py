import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gr
from gnuradio import wcslp as blocks

from flow import collect, data, feed, latest, listen, offsets, pdu, post, run, wait_until
from wcslp._link.single_carrier.frame import FrameFormat


def test_timed_bursts_carry_the_usrp_sinks_tags():
    n = FrameFormat(1, 2).n_samples
    top = gr.top_block()
    transmitter = blocks.frame_transmitter(1, 2, burst_period=0.4, start_time=1.5, full_scale=0.3)
    post(transmitter, pdu([np.nan, 1], user=0))
    post(transmitter, pdu([1, 1j], user=0, noise_var=1.0))
    sinks = [gr_blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        top.connect((transmitter, port), gr_blocks.head(8, 3 * n), sink)
    store = listen(top, transmitter, "stats")
    run(top)
    assert offsets(sinks[0], "tx_sob") == offsets(sinks[0], "packet_len") == [0, n, 2 * n]
    assert offsets(sinks[0], "tx_eob") == [n - 1, 2 * n - 1, 3 * n - 1]
    stamps = [t.value for t in sinks[0].tags() if str(t.key) == "tx_time"]
    assert all(pmt.is_uint64(pmt.tuple_ref(stamp, 0)) for stamp in stamps)
    assert [pmt.to_python(stamp) for stamp in stamps] == [(1, 0.5), (1, 0.9), (2, 0.3)]
    assert 0.299 < np.abs(data(sinks)).max() <= 0.3
    stats = latest(store)
    assert stats["backoff_db"] > 0 and stats["bad_channels"] == 1 and list(stats["served"]) == [0]
    with pytest.raises(ValueError, match="a frame takes"):
        blocks.frame_transmitter(burst_period=1e-4)


def test_streams_arrive_whole_while_one_user_stays_silent(random, capfd):
    symbols = random.integers(0, 16, (256 * 40, 3))
    options = {"n_users": 3, "n_antennas": 4, "constellation": "16qam", "payload_length": 256}
    top = gr.top_block()
    transmitter = blocks.frame_transmitter(**options, snr_db=28, payload="streams", stale_after=35)
    radio = blocks.radio_emulator(3, 4, snr_db=55, seed=1)
    feed(top, transmitter, symbols, repeat=True)
    for antenna in range(4):
        top.connect((transmitter, antenna), (radio, antenna))
    top.connect((radio, 2), gr_blocks.null_sink(8))
    hard, soft = [], []
    for user in range(2):
        receiver = blocks.frame_receiver(user, **options)
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", transmitter, "csi")
        hard += collect(top, receiver, 1, gr_blocks.vector_sink_b)
        soft.append(gr_blocks.vector_sink_b())
        top.connect((receiver, 1), blocks.ml_detector("16qam"), soft[-1])
    top.start()
    try:
        wait_until(lambda: all(sink.nitems_read(0) >= len(symbols) for sink in hard + soft))
    finally:
        top.stop()
        top.wait()
    for sinks in hard, soft:
        for user, sink in enumerate(sinks):
            np.testing.assert_array_equal(sink.data()[: len(symbols)], symbols[:, user])
    assert transmitter.stats()["silent"] == (2,)
    assert "no recent feedback from users [2]" in "".join(capfd.readouterr())
