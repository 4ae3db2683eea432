"""Every message port under a source that is far too fast, and inputs that hold theirs back."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import channels, gr, pdu
from gnuradio import wcslp as blocks
from test_ofdm_blocks import running

from flow import listen, offsets, post, run, source, wait_until

FLOODED = {  # a block, its port, and the count of what it drops
    "csi to a transmitter": (lambda _: blocks.ofdm_transmitter(2, 2), "csi", "dropped_messages"),
    "events": (lambda _: blocks.frame_transmitter(2, 2), "async_msgs", "dropped_messages"),
    "packets": (
        lambda _: blocks.frame_transmitter(2, 2, payload="packets"),
        "packets1",
        "overflows",
    ),
    "aligner": (lambda _: blocks.pdu_aligner(2), "symbols0", "overflows"),
    "precoder": (lambda _: blocks.precoder(2, 2), "csi", "dropped_messages"),
    "tones": (lambda _: blocks.tone_precoder(2, 2), "csi", "dropped_messages"),
    "recorder": (lambda at: blocks.channel_recorder(at / "h.npy", 2, 2), "csi", "dropped_messages"),
    "feedback": (lambda _: blocks.feedback_emulator(), "in", "dropped_messages"),
    "monitor": (lambda _: blocks.usrp_monitor(), "async_msgs", "dropped_messages"),
    "source": (lambda _: blocks.channel_source(stream_type="none"), "next", "dropped_messages"),
}


@pytest.mark.parametrize("name", FLOODED)
def test_a_flood_is_dropped_and_counted_while_the_output_goes_on(name, tmp_path):
    make, port, count = FLOODED[name]
    top, block = gr.top_block(), make(tmp_path)
    values, kind = [1, 1j, 1j, 2], gr.types.complex_t
    if count == "overflows":
        values, kind = [0, 1, 2, 3], gr.types.byte_t
    cut = gr_blocks.stream_to_tagged_stream(1 if count == "overflows" else 8, 1, 4, "len")
    top.connect(source(values, repeat=True), cut, flood := pdu.tagged_stream_to_pdu(kind, "len"))
    top.msg_connect(flood, "pdus", block, port)
    for index, item in enumerate(block.in_sig()):
        top.connect(gr_blocks.null_source(item.itemsize), (block, index))
    outputs = list(block.out_sig())
    for index, item in enumerate(outputs):
        top.connect((block, index), gr_blocks.null_sink(item.itemsize))
    with running(top):
        for _ in range(3):
            dropped, made = np.sum(block.stats()[count]), outputs and block.nitems_written(0)
            wait_until(lambda before=dropped: np.sum(block.stats()[count]) > before + 2000)
            wait_until(lambda before=made: not outputs or block.nitems_written(0) > before)
        wait_until(lambda: block.nmsgs(pmt.intern(port)) < 1000)


def test_a_burst_is_taken_whole_up_to_the_queues_length():
    top, aligner = gr.top_block(), blocks.pdu_aligner(1, queue_length=5000)
    for index in range(5100):
        post(aligner, pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [index % 251])), "symbols0")
    top.connect(aligner, sink := gr_blocks.vector_sink_b())
    with running(top):
        wait_until(lambda: sink.nitems_read(0) >= 10)
    np.testing.assert_array_equal(sink.data()[:10], np.arange(10))
    assert aligner.stats()["overflows"] == 100


def test_a_tone_precoder_that_waits_keeps_only_each_users_last_estimate():
    top, block = gr.top_block(), blocks.tone_precoder(2, 2, wait_for_channel=True)
    for _ in range(300):
        post(block, blocks.csi_message([1, 1j], user=0))
    post(block, blocks.csi_message([1j, 2], user=1))
    sinks = [gr_blocks.vector_sink_c(64) for _ in range(2)]
    for port, sink in enumerate(sinks):
        top.connect(gr_blocks.vector_source_c([0] * 64, False, 64), (block, port), sink)
    run(top)
    assert offsets(sinks[0], "csi") == [0, 0]


@pytest.mark.parametrize("waveform", ["frame", "ofdm"])
def test_a_file_goes_through_whole_with_no_throttle(waveform, random):
    files, told = [random.bytes(40_001), random.bytes(7)], {"code": "conv-3/4"}
    transmitter = getattr(blocks, f"{waveform}_transmitter")(
        2, 2, "16qam", snr_db=22, payload="bytes", queue_length=8, retransmit=True, **told
    )
    top, stores = gr.top_block(), []
    for user, content in enumerate(files):
        make = getattr(blocks, f"{waveform}_receiver")
        receiver = make(user, 2, 2, "16qam", **told if waveform == "frame" else {})
        top.connect(source(np.frombuffer(content, np.uint8)), (transmitter, user))
        top.connect((transmitter, user), channels.channel_model(0.003, 0.001), receiver)
        top.msg_connect(receiver, "csi", transmitter, "csi")
        stores.append(listen(top, receiver, "packets"))

    def arrived(store):
        messages = map(store.get_message, range(store.num_messages()))
        return b"".join(bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages)

    with running(top):
        wait_until(
            lambda: transmitter.nitems_read(0) == 40_001 and not any(transmitter.stats()["pending"])
        )
    assert list(map(arrived, stores)) == files and transmitter.stats()["overflows"] == (0, 0)


LEFT_RUNNING = """
import time
from gnuradio import blocks, gr, wcslp
tops = gr.top_block(), gr.top_block()
inner = gr.hier_block2("inner", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
for owner in tops[0], inner:
    owner.connect(wcslp.frame_transmitter(1, 1), blocks.null_sink(8))
tops[1].connect(inner)
for top in tops:
    top.start()
time.sleep(0.1)
del tops  # the first is dropped, and the second runs on to the end
"""


def test_a_flowgraph_left_running_neither_crashes_nor_hangs_the_program():
    assert subprocess.run([sys.executable, "-c", LEFT_RUNNING], timeout=60).returncode == 0
