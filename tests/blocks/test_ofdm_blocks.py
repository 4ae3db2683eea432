"""The OFDM blocks through GNU Radio's own filters and channel model."""

from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import channels, gr
from gnuradio import filter as filters
from gnuradio import wcslp as blocks

from flow import feed, listen, pdu, post, source, wait_until
from reference import rayleigh


def room(random, transmitter, receivers, n_antennas, extra=None):
    """Echoes between the samples and skew that fill the prefix, offsets, clock errors and DC."""
    top, skews = gr.top_block(), np.linspace(0, 6, n_antennas)
    for user, receiver in enumerate(receivers):
        total, sign = gr_blocks.add_cc(), (-1) ** user
        for antenna, skew in enumerate(skews):
            times = np.arange(45)[:, None] - 14 - skew - np.r_[0, random.uniform(0, 10, 3), 10]
            taps = (
                np.sinc(times)
                * np.cos(np.pi * np.clip(times / 26, -0.5, 0.5)) ** 2
                @ rayleigh(random, 5)
            )
            top.connect(
                (transmitter, antenna), filters.fir_filter_ccc(1, taps / 5**0.5), (total, antenna)
            )
        if extra is not None:
            top.connect(source(extra, repeat=True), (total, n_antennas))
        air = channels.channel_model(0.004, 0.025 * sign, 1 + 20e-6 * sign, [1], user + 1)
        top.connect(total, air, gr_blocks.add_const_cc(0.05j), receiver)
        top.msg_connect(receiver, "csi", transmitter, "csi")
    return top


@contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def packet(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def packets_in(store):
    return [
        bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i))))
        for i in range(store.num_messages())
    ]


@pytest.mark.parametrize("shape", [(2, 4), (4, 8)])
def test_the_defaults_through_gnu_radios_channel(random, shape):
    transmitter = blocks.ofdm_transmitter(*shape)
    receivers = [blocks.ofdm_receiver(user, *shape) for user in range(shape[0])]
    with running(room(random, transmitter, receivers, shape[1])):
        wait_until(lambda: all(receiver.stats()["bits"] > 2e5 for receiver in receivers))
    for stats in (receiver.stats() for receiver in receivers):
        assert stats["ber"] < 1e-3 and stats["locked"]
        assert not (stats["lost_frames"] or stats["bad_headers"])
    assert transmitter.stats()["peak"] <= 1


def test_the_joint_peak_mode_through_gnu_radios_channel(random):
    transmitter = blocks.ofdm_transmitter(2, 4, "16qam", power=2.0, peak_mode="joint")
    with pytest.raises(ValueError, match="does not allow for"):
        transmitter.set_method("guaranteed")
    receivers = [blocks.ofdm_receiver(user, 2, 4, "16qam") for user in range(2)]
    with running(room(random, transmitter, receivers, 4)):
        wait_until(lambda: all(receiver.stats()["bits"] > 2e5 for receiver in receivers))
    assert all(receiver.stats()["ber"] < 1e-4 for receiver in receivers)
    # Scaling a frame down would leave about 0.3.
    assert transmitter.stats()["peak"] <= 1 and transmitter.stats()["power"] > 0.6


@pytest.mark.parametrize("code", ["none", "conv-3/4"])
def test_packets_arrive_despite_nan_and_nonsense_while_one_user_idles(random, code, capfd):
    names = ["qpsk", "16qam", "qpsk"]
    transmitter = blocks.ofdm_transmitter(
        3, 4, names, payload="packets", code=code, retransmit=True
    )
    receivers = [blocks.ofdm_receiver(user, 3, 4, names) for user in range(3)]
    holes = np.zeros(70_001, complex)
    holes[-3000:] = np.nan
    top = room(random, transmitter, receivers, 4, holes)
    stores = [listen(top, receiver, "packets") for receiver in receivers]
    sent = [[random.bytes(n) for n in random.integers(0, 2500, count)] for count in (15, 25, 0)]
    for user, each in enumerate(sent):
        for data in each:
            post(transmitter, packet(data), f"packets{user}")
    post(transmitter, pmt.intern("hello"), "packets2")
    for row in (
        pdu([np.nan] * 8, user=0, taps=2),
        pdu([1] * 7, user=0, taps=2),
        pdu([1] * 4, user=0, ack=1, frame=0),
    ):
        post(transmitter, row)
    reports = listen(top, transmitter, "stats")
    with running(top):
        wait_until(lambda: transmitter.stats()["sent_packets"] == (15, 25, 0))
        wait_until(lambda: transmitter.stats()["pending"] == (0, 0, 0))
        wait_until(lambda: not transmitter.stats()["power"] and stores[1].num_messages() == 25)
    assert [packets_in(store) for store in stores] == sent
    stats = transmitter.stats()
    assert sum(stats["retransmissions"]) and (stats["bad_channels"], stats["bad_packets"]) == (3, 1)
    served = [
        pmt.to_python(reports.get_message(i))["served"] for i in range(reports.num_messages())
    ]
    assert set(np.concatenate(served)) == {0, 1}
    assert receivers[0].stats()["bad_samples"] and receivers[2].stats()["frames"] > 10
    assert "internal error" not in "".join(capfd.readouterr())


def test_streams_and_a_receiver_with_other_parameters(random, capfd):
    symbols = random.integers(0, 4, (3 * 1144, 2))
    transmitter = blocks.ofdm_transmitter(snr_db=18, payload="streams", n_symbols=24)
    receivers = [blocks.ofdm_receiver(0, n_symbols=24), blocks.ofdm_receiver(1)]
    top, sink = room(random, transmitter, receivers, 4), gr_blocks.vector_sink_b()
    feed(top, transmitter, symbols, repeat=True)
    top.connect(receivers[0], sink)
    with running(top):
        wait_until(
            lambda: (
                sink.nitems_read(0) >= len(symbols) and receivers[1].stats()["mismatched_frames"]
            )
        )
    np.testing.assert_array_equal(sink.data()[: len(symbols)], symbols[:, 0])
    assert "user 1 has n_symbols = 120, but the transmitter has 24" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_tones": 100}, "power of two"),
        ({"prefix": 17}, "prefix must be from 4 to 16"),
        ({"n_symbols": 50}, "multiple of 12"),
        ({"code": "conv-1/2"}, 'need payload="packets"'),
        ({"payload": "packets", "constellation": [1, 1j, -2]}, "power of two of points"),
        ({"n_antennas": 65}, "from 1 to 64"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        blocks.ofdm_transmitter(**options)
