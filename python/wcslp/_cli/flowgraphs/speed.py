"""The precoder block's rate in a flowgraph, beside GNU Radio's linear `multiply_matrix_cc`."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.wcslp import channel_source, frame_transmitter, precoder
from gnuradio.wcslp._runtime.messages import CSI, pdu

from ..._bench.case import CHANNEL_LIFE, Case

_PATTERN = 1 << 17  # random vectors, repeated; twice the largest table of solutions at 8×8


class _TimedPrecoder(precoder):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.calls: list[tuple[float, int]] = []

    def handle_general_work(self, *args: Any) -> int:
        began = time.perf_counter()
        items = super().handle_general_work(*args)
        self.calls.append((time.perf_counter() - began, items))
        return items


@contextmanager
def one_core() -> Iterator[None]:
    """Flowgraphs started within run all their threads on one core, where the system allows."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def rate_of(top: Any, block: Any, n_outputs: int, seconds: float) -> float:
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    for antenna in range(n_outputs):
        top.connect((block, antenna), (sink, antenna))
    began = time.perf_counter()
    top.start()
    try:
        time.sleep(seconds)
    finally:
        top.stop()
        top.wait()
    return (sink.nitems_read(0) if n_outputs else block.nitems_written(0)) / (
        time.perf_counter() - began
    )


def precoder_speed(case: Case, changing: bool, seconds: float) -> dict[str, float]:
    shape = case.n_users, case.n_antennas
    top = gr.top_block()
    block = _TimedPrecoder(*shape, case.constellation, beta=case.beta, channel=case.channels(1)[0])
    for user, symbols in enumerate(case.symbols(_PATTERN).T):
        fading = [channel_source(*shape, CHANNEL_LIFE)] if changing and user == 0 else []
        top.connect(blocks.vector_source_b(symbols.tolist(), True), *fading, (block, user))
    rate = rate_of(top, block, case.n_antennas, seconds)
    times, items = np.array(block.calls).T
    return {
        "rate": rate,
        "work_p999": float(np.percentile(times, 99.9)),
        "work_calls": len(times),
        "items_per_call": float(items.mean()),
    }


def linear_speed(case: Case, seconds: float) -> float:
    """The better of its rates with default buffers and with large ones."""
    matrix = np.linalg.pinv(case.channels(1)[0]).tolist()
    points = case.alphabet.points[case.symbols(8192)].T.tolist()
    rates = []
    for buffer_items in (0, 1 << 16):
        top = gr.top_block()
        block = blocks.multiply_matrix_cc(matrix, gr.TPP_DONT)
        sources = [blocks.vector_source_c(stream, True) for stream in points]
        for user, source in enumerate(sources):
            top.connect(source, (block, user))
        if buffer_items:
            for source in sources:
                source.set_min_output_buffer(0, buffer_items)
            for antenna in range(case.n_antennas):
                block.set_min_output_buffer(antenna, buffer_items)
        rates.append(rate_of(top, block, case.n_antennas, seconds / 2))
    return max(rates)


def transmitter_speed(n_users: int, n_antennas: int, seconds: float) -> float:
    """Symbols per second, with every user served and the channel factorised for each frame."""
    top, block = gr.top_block(), frame_transmitter(n_users, n_antennas, stale_after=10**9)
    block.gateway._post(CSI, pdu(100 * Case(n_users, n_antennas).channels(1)[0]))
    return rate_of(top, block, n_antennas, seconds) / 2  # samples per symbol
