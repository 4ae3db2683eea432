"""Floods, races and garbage collection."""

import gc
import itertools
import threading
import tracemalloc
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gr
from gnuradio import wcslp as blocks
from gnuradio.wcslp._runtime.inbox import CAPACITY

import wcslp
from flow import collect, data, discard, feed, flat, pdu, post, run, source, tag, wait_until
from reference import rayleigh


def test_a_flood_of_csi_messages(random):
    h = rayleigh(random, 4, 4)
    top, block = gr.top_block(), blocks.precoder(4, 4, channel=h)
    feed(top, block, random.integers(0, 4, (100, 4)), repeat=True)
    discard(top, block, 4)
    probe = gr_blocks.probe_signal_c()
    top.connect(block, probe)
    kinds = [
        flat(h),
        pdu(h[0], user=1),
        pdu(h, offset=2**62),
        flat(h[0]),
        pmt.PMT_T,
        flat(h * np.nan),
    ]
    tracemalloc.start()
    top.start()
    try:
        progress = []
        for index, message in zip(range(100_000), itertools.cycle(kinds)):
            post(block, message)
            if index % 10_000 == 0:
                progress.append(block.stats()["vectors"])
        wait_until(lambda: not block.nmsgs(pmt.intern("csi")) and not block._inbox._unread)
        after = block.stats()["vectors"]
        wait_until(lambda: block.stats()["vectors"] > after)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        top.stop()
        top.wait()
        tracemalloc.stop()  # last: CPython can crash if another thread allocates meanwhile
    assert progress[-1] > progress[0], "no samples flowed during the flood"
    assert len(block._inbox.scheduled) <= CAPACITY and peak < 20e6
    assert block.stats()["bad_channels"] > 0 and block.stats()["dropped_messages"] > 0
    assert np.isfinite(probe.level()) and probe.level() != 0


def test_far_future_messages_cannot_crowd_out_near_ones(random):
    h, symbols = rayleigh(random, 2, 2, 2), random.integers(0, 4, (100, 2))
    block = blocks.precoder(2, 2, channel=h[0])
    for _ in range(3):
        for offset in range(3000):
            block._on_port_csi(pdu(h[0], offset=10**12 + offset))
        block._inbox.read()
    top = gr.top_block()
    feed(top, block, symbols)
    sinks = collect(top, block, 2)
    post(block, pdu(h[1], offset=50))
    run(top)
    np.testing.assert_allclose(
        data(sinks)[50:], wcslp.Precoder(h[1]).precode(symbols[50:]), rtol=1e-4
    )
    assert block.stats()["dropped_messages"] == 9001 - CAPACITY


def test_200_starts_and_stops_with_everything_racing(random, capfd):
    top = gr.top_block()
    coder, air = blocks.precoder(2, 2), blocks.channel_emulator(2, 2)
    counter = blocks.error_rate(2)
    streams = [source(random.integers(0, 5, 1000), repeat=True) for _ in range(2)]
    top.connect(streams[0], blocks.channel_source(2, 2, 300), blocks.beta_sweep(dwell=200), coder)
    top.connect(streams[1], (coder, 1))
    for port in range(2):
        top.connect((coder, port), (air, port), blocks.ml_detector(), (counter, 2 + port))
        top.connect(streams[port], (counter, port))
    finished = threading.Event()
    # GNU Radio 3.10 itself crashes if a thread outside the flowgraph posts to any block while
    # start() replaces that block's detail. Messages race with everything else.
    starting = threading.Lock()

    def meddle():
        dice = np.random.default_rng(1)
        while not finished.wait(0.001):
            coder.set_beta(10 ** dice.uniform(-2, 6))
            coder.set_method(str(dice.choice(["wc-slp", "zf", "guaranteed"])))
            coder.set_snr_db(dice.uniform(0, 20))
            air.set_distortion_var(dice.random())
            with starting:
                post(coder, flat(rayleigh(dice, 2, 2) * dice.choice([1, 1, 0, np.nan])))

    meddler = threading.Thread(target=meddle)
    meddler.start()
    try:  # the suite's time-out is the watchdog
        for cycle in range(200):
            counter.reset()
            with starting:
                top.start(1000)
            if cycle % 4 == 3:  # the others are stopped before they have settled
                wait_until(counter.results)
            top.stop()
            top.wait()
    finally:
        finished.set()
        meddler.join()
    assert counter.results() and not air._problems
    assert "internal error" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("nested", [False, True])
def test_blocks_held_only_by_the_flowgraph(nested):
    def build():
        top, sink = gr.top_block(), gr_blocks.vector_sink_b()
        byte = gr.io_signature(1, 1, 1)
        inner = gr.hier_block2("link", byte, byte)
        chain = [
            blocks.channel_source(1, 1),
            blocks.precoder(1, 1, method="zf"),
            blocks.channel_emulator(1, 1, noise_var=0, distortion_model="none"),
            blocks.ml_detector(),
        ]
        if nested:
            inner.connect(inner, *chain, inner)
        top.connect(source([0, 1, 2, 3]), *([inner] if nested else chain), sink)
        return top, sink, weakref.ref(chain[1])

    top, sink, coder = build()
    gc.collect()
    run(top)
    assert list(sink.data()) == [0, 1, 2, 3]
    del top
    gc.collect()
    assert nested or coder() is None, "blocks should go with their flowgraph"


def test_an_error_inside_work_ends_the_flowgraph(monkeypatch, capfd):
    monkeypatch.setattr(blocks.ml_detector, "work", lambda *_: 1 / 0)
    top = gr.top_block()
    top.connect(source([1j], repeat=True), blocks.ml_detector(), gr_blocks.null_sink(1))
    run(top)
    assert "ZeroDivisionError" in "".join(capfd.readouterr())


def nonsense(random, depth=2):
    """A random PMT, built from the parts that our messages have."""
    keys = "user offset true_channel noise_var beta method matrix amplitudes setting event_code"
    leaves = [None, True, -1, 1, 2**40, 0.5, np.nan, np.inf, 1j, "zf", np.zeros(0, np.float32)]
    leaves += [np.full(n, value, np.complex64) for n in (2, 4) for value in (0, 1, np.nan, 1e30)]
    kind = random.integers(5) if depth else 0
    if kind == 0:
        return pmt.to_pmt(leaves[random.integers(len(leaves))])
    first, second = nonsense(random, depth - 1), nonsense(random, depth - 1)
    entry = pmt.dict_add(pmt.make_dict(), pmt.intern(str(random.choice(keys.split()))), first)
    return [pmt.cons(first, second), pmt.make_tuple(first, second), entry, pmt.cons(entry, second)][
        kind - 1
    ]


def test_nonsense_in_every_tag_and_port_is_survived(random, capfd):
    def junk():
        keys = ["csi", "override", "setting", "precoding", "gain", "noise_var"]
        return [tag(offset, str(random.choice(keys)), nonsense(random)) for offset in range(3000)]

    top, zeros = gr.top_block(), np.zeros((3000, 2), int)
    coder, air = blocks.precoder(2, 2, channel=np.eye(2)), blocks.channel_emulator(2, 2)
    counter, detector = blocks.error_rate(1), blocks.ml_detector(output="llr")
    transmitter, feedback, monitor = (
        blocks.frame_transmitter(2, 2),
        blocks.feedback_emulator(),
        blocks.usrp_monitor(),
    )
    feed(top, coder, zeros, {0: junk()})
    feed(top, air, zeros + 1j, {0: junk()})
    feed(top, counter, zeros, {1: junk()})
    feed(top, detector, zeros[:, :1] + 1j, {0: junk()})
    sinks = collect(top, coder, 2) + collect(top, air, 2)
    sinks += collect(top, detector, 1, gr_blocks.vector_sink_f)
    for antenna in range(2):
        sinks.append(gr_blocks.vector_sink_c())
        top.connect((transmitter, antenna), gr_blocks.head(8, 20_000), sinks[-1])
    for _ in range(2000):
        for block in coder, transmitter:
            post(block, nonsense(random))
        feedback._on_port_in(nonsense(random))
        monitor._on_port_async_msgs(nonsense(random))
    run(top)
    assert all(len(sink.data()) >= 3000 and np.isfinite(sink.data()).all() for sink in sinks)
    assert counter.nitems_read(0) == 3000
    assert "internal error" not in "".join(capfd.readouterr())
