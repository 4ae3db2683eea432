import socket
import time

import numpy as np
import pytest
from gnuradio import blocks, channels, gr, wcslp, zeromq
from test_ofdm_blocks import running

from flow import free_port, run, source, wait_until
from reference import rayleigh

ENDS = {
    "single-carrier": (wcslp.frame_transmitter, wcslp.frame_receiver),
    "ofdm": (wcslp.ofdm_transmitter, wcslp.ofdm_receiver),
}


def buffered_link(waveform, loss=0.0, delay=0, **options):
    """Through GNU Radio's own channel blocks, behind a buffer like an X310's."""
    top, transmitter = gr.top_block(), ENDS[waveform][0](2, 4, **options)
    joined, split = blocks.streams_to_vector(8, 4), blocks.vector_to_streams(8, 4)
    air, feedback = blocks.throttle(32, 250e3), wcslp.feedback_emulator(delay, loss)
    air.set_max_noutput_items(1000)
    joined.set_min_output_buffer(131_072)
    mix = blocks.multiply_matrix_cc(rayleigh(np.random.default_rng(1), 2, 4).tolist(), gr.TPP_DONT)
    for antenna in range(4):
        top.connect((transmitter, antenna), (joined, antenna))
        top.connect((split, antenna), (mix, antenna))
    top.connect(joined, air, split)
    receivers = [ENDS[waveform][1](user, 2, 4) for user in range(2)]
    for user, receiver in enumerate(receivers):
        top.connect((mix, user), channels.channel_model(0.008, 0, 1, [1], user + 1), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    return top, transmitter, receivers


def ages_until(top, transmitter, frames):
    ages, deadline = [], time.monotonic() + 30
    top.start()
    while (stats := transmitter.stats())["frames"] < frames and time.monotonic() < deadline:
        ages.append(min(stats["ages"]))
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert stats["frames"] >= frames
    return np.median(ages[len(ages) // 2 :])


@pytest.mark.parametrize("waveform", ENDS)
def test_rows_stay_fresh_behind_a_long_buffer(waveform, tmp_path):
    top, transmitter, receivers = buffered_link(waveform)
    recorder = wcslp.channel_recorder(tmp_path / "room.npy")
    for receiver in receivers:
        top.msg_connect(receiver, "csi", recorder, "csi")
    assert ages_until(top, transmitter, 90) <= 4
    assert all(r.stats()["ber"] < 1e-3 for r in receivers)
    assert np.load(tmp_path / "room.npy").shape == (recorder.stats()["channels"], 2, 4)
    assert recorder.stats()["channels"] > 60


def test_without_a_lead_the_buffer_fills():
    assert ages_until(*buffered_link("single-carrier", max_lead=0)[:2], 90) > 20


@pytest.mark.parametrize(("loss", "delay"), [(1.0, 0), (0.7, 0), (0.0, 10)])
def test_lost_or_slow_feedback_never_stalls_it(loss, delay):
    top, transmitter, receivers = buffered_link("single-carrier", loss, delay)
    ages_until(top, transmitter, 110)
    assert receivers[0].stats()["frames"] > 60


@pytest.mark.parametrize(("waveform", "length"), [("single-carrier", 5264), ("ofdm", 5176)])
def test_a_timed_radio_with_a_long_round_trip(waveform, length):
    rate, frame = 40 * length, {"n_symbols": 48} if waveform == "ofdm" else {}
    top, transmitter = gr.top_block(), ENDS[waveform][0](1, 1, sample_rate=rate, **frame)
    radio = wcslp.timing_emulator(1, rate, latency=0.25, start_time=0.2, buffer_length=12 * length)
    receiver = ENDS[waveform][1](0, 1, 1, **frame)
    top.connect(transmitter, radio, channels.channel_model(0.003), receiver)
    top.msg_connect(receiver, "csi", transmitter, "csi")
    top.msg_connect(radio, "async_msgs", transmitter, "async_msgs")
    with running(top):
        wait_until(lambda: receiver.stats()["frames"] > 55)
    # How late it is depends on the machine's load; the simulated clock tests that.
    assert transmitter.stats()["lead"] > 10
    assert bool(radio.stats()["late_samples"]) >= bool(transmitter.stats()["late_events"])


def test_the_timed_radio_drops_late_samples_and_keeps_the_others_in_place():
    class Halting(gr.sync_block):
        def work(self, ins, outs):
            n = min(len(ins[0]), 500)
            if 1000 - n <= self.nitems_read(0) < 1000:
                time.sleep(0.35)
            outs[0][:n] = ins[0][:n]
            return n

    top, radio = gr.top_block(), wcslp.timing_emulator(1, 1e4, start_time=0.1, buffer_length=5000)
    sent, halting = np.arange(1, 8001) + 0j, Halting("halting", [np.complex64], [np.complex64])
    top.connect(source(sent), halting, radio, sink := blocks.vector_sink_c())
    top.msg_connect(radio, "async_msgs", monitor := wcslp.usrp_monitor(), "async_msgs")
    run(top)
    late = np.array(sink.data()) == 0
    assert late[1000:2400].all() and late.sum() == radio.stats()["late_samples"]
    np.testing.assert_array_equal(np.array(sink.data())[~late], sent[~late])
    assert monitor.stats()["late_bursts"]


def test_a_lead_of_one_does_not_stall_an_emulated_link():
    top, transmitter = gr.top_block(), wcslp.ofdm_transmitter(1, 1, n_symbols=24, max_lead=1)
    receiver, feedback = wcslp.ofdm_receiver(0, 1, 1, n_symbols=24), wcslp.feedback_emulator(3)
    top.connect(transmitter, channels.channel_model(0.003), receiver)
    top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    # A busy machine lengthens the lead; the simulated clock tests how short it can be.
    assert ages_until(top, transmitter, 150) < 24 and transmitter.stats()["lead"] > 3


def test_a_restart_prints_no_buffer_warning(capfd):
    top = gr.top_block()
    for block in wcslp.precoder(2, 2, channel=np.eye(2)), wcslp.ofdm_transmitter(2, 2):
        for port in range(2):
            top.connect((block, port), blocks.null_sink(8))
        if isinstance(block, wcslp.precoder):
            for port in range(2):
                top.connect(blocks.null_source(1), (block, port))
    for _ in range(3):
        top.start()
        time.sleep(0.05)
        top.stop()
        top.wait()
    assert "buffer" not in "".join(capfd.readouterr())


def test_the_feedback_socket_takes_a_host_name():
    port = free_port()
    assert wcslp.listen_address(f"localhost:{port}") == f"tcp://127.0.0.1:{port}"
    zeromq.sub_msg_source(wcslp.listen_address(f"tcp://localhost:{port}"), 100, True)
    with pytest.raises(ValueError, match="must be like tcp://127"):
        wcslp.listen_address("tcp://localhost")


def test_a_name_that_leads_to_loopback_is_pointed_out(monkeypatch, capfd):
    monkeypatch.setattr(socket, "gethostbyname", lambda _: "127.0.1.1")
    wcslp.listen_address("localhost:5555"), wcslp.listen_address("127.0.1.1:5555")
    assert not "".join(capfd.readouterr())
    assert wcslp.listen_address("bench:5555") == "tcp://127.0.1.1:5555"
    assert "bench is the loopback address 127.0.1.1" in "".join(capfd.readouterr())
