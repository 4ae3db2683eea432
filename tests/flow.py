"""Small helpers for flowgraph and command-line tests."""

import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr

WCSLP = [sys.executable, "-m", "wcslp"]


def command(*arguments, check=True, **options):
    done = subprocess.run(
        [*WCSLP, *map(str, arguments)], capture_output=True, text=True, timeout=110, **options
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def run(top, max_items=10_000_000, seconds=60):
    runner = threading.Thread(target=top.run, args=(max_items,), daemon=True)
    top.handle_sigint = False
    runner.start()
    runner.join(seconds)
    assert not runner.is_alive(), "the flowgraph hangs"


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def flat(h):
    return pmt.init_c32vector(np.size(h), np.ravel(h).astype(complex).tolist())


def pdu(h, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), flat(h))


def post(block, message, port="csi"):
    block.to_basic_block()._post(pmt.intern(port), message)


def source(values, tags=(), repeat=False):
    values = np.asarray(values)
    make = blocks.vector_source_c if np.iscomplexobj(values) else blocks.vector_source_b
    return make(values.tolist(), repeat, 1, list(tags))


def feed(top, block, columns, tags=None, repeat=False, first_port=0):
    """Connects one source per column. `tags` maps a column to its tags."""
    for index, values in enumerate(np.transpose(columns)):
        top.connect(
            source(values, (tags or {}).get(index, ()), repeat), (block, first_port + index)
        )


def collect(top, block, count, make=blocks.vector_sink_c):
    sinks = [make() for _ in range(count)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    return sinks


def discard(top, block, count):
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    for port in range(count):
        top.connect((block, port), (sink, port))


def data(sinks):
    return np.array([sink.data() for sink in sinks]).T


def offsets(sink, key):
    return [t.offset for t in sink.tags() if str(t.key) == key]


def listen(top, block, port):
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    return store


def latest(store):
    return pmt.to_python(store.get_message(store.num_messages() - 1))
