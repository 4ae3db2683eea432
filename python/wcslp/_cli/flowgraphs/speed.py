"""Rates in a flowgraph: how they are taken, and those of the precoder block."""

import os
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.wcslp import channel_source, precoder

from ..._bench.case import CHANNEL_LIFE, Case, Rows, beside, flat_cases, on_path, race
from ..._bench.precoding import precoding
from ..._simd import PATHS

_PATTERN = 1 << 17  # random vectors, repeated; twice the largest table of solutions at 8×8


class Flow:
    """A job for `race`. `build` takes it and the `args`, connects blocks in its `top`, and returns
    the streams that are left open. The rate is that of the first."""

    def __init__(self, seconds: float, build: Callable[..., list[Any]], *args: Any) -> None:
        # A case's time is shared between two SIMD paths.
        self._seconds, self._build = seconds / 2, partial(build, self, *args)
        self.calls: list[tuple[float, int, int]] = []  # seconds, items and frame, in the first run

    def __call__(self) -> float:
        self.top, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
        for port, stream in enumerate(self._build()):
            self.top.connect(stream, (sink, port))
        self.top.start()
        try:
            first, began = _once_past(0, sink)
            time.sleep(self._seconds)
            last, ended = _once_past(first, sink)
        finally:
            self.top.stop()
            self.top.wait()
        return (last - first) / (ended - began)

    def watch(self, block: Any, frame: Callable[[], int] = int) -> None:
        def work(*args: Any) -> int:
            began, items = time.perf_counter(), type(block).handle_general_work(block, *args)
            self.calls.append((time.perf_counter() - began, items, frame()))
            return items

        if not self.calls:
            block.handle_general_work = work


def _once_past(count: int, sink: Any) -> tuple[int, float]:
    for _ in range(30_000):
        if (now := sink.nitems_read(0)) > count:
            return now, time.perf_counter()
        time.sleep(1e-3)
    raise ValueError("a flowgraph gave nothing for 30 seconds, so its rate cannot be measured")


@contextmanager
def one_core() -> Iterator[None]:
    """Flowgraphs started within run all their threads on one core, where the system allows."""
    if allowed := getattr(os, "sched_getaffinity", lambda _: None)(0):
        os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        if allowed:
            os.sched_setaffinity(0, allowed)


def flowgraph(options: Namespace) -> Rows:
    """The precoder block, beside our core and multiply_matrix_cc with a fixed matrix."""
    for case in flat_cases(options):
        linear = max(Flow(options.seconds, _linear, case, items)() for items in (0, 1 << 16))
        for mode in "fixed", "changing":
            flow = Flow(options.seconds, _precoder, case, mode == "changing")
            row = beside(race(1, {"ours": flow}) | {"linear": linear}, "linear")
            times, items, _ = np.transpose(flow.calls)
            row |= {"linear_rate": linear, "work_p999": np.percentile(times, 99.9)}
            row |= {"items_per_call": items.mean(), "work_calls": len(times)}
            if mode == "changing":
                ratio = partial(_times_core, flow, case)
                row["times_core"], row["times_core_on_one_core"] = ratio(), one_core()(ratio)()
                if "avx2" in PATHS:
                    row["times_core_on_avx2"] = on_path("avx2", one_core()(ratio))()
            yield {"case": str(case), "channel": mode, **row}


def _times_core(flow: Flow, case: Case) -> float:
    core = {"core": precoding(case, case.channels(100), case.symbols(100, CHANNEL_LIFE))}
    before, rate, after = race(15, core), flow(), race(15, core)
    return 2 * rate / (before["core"] + after["core"])


def _precoder(flow: Flow, case: Case, changing: bool) -> list[Any]:
    block = precoder(*case.size, case.constellation, beta=case.beta, channel=case.channels(1)[0])
    flow.watch(block)
    for user, symbols in enumerate(case.symbols(_PATTERN).T):
        fading = [channel_source(*case.size, CHANNEL_LIFE)] if changing and user == 0 else []
        flow.top.connect(blocks.vector_source_b(symbols.tolist(), True), *fading, (block, user))
    return [(block, antenna) for antenna in range(case.size[1])]


def _linear(flow: Flow, case: Case, buffer_items: int) -> list[Any]:
    block = blocks.multiply_matrix_cc(np.linalg.pinv(case.channels(1)[0]).tolist(), gr.TPP_DONT)
    sources = [blocks.vector_source_c(points, True) for points in case.points(8192).T.tolist()]
    for user, source in enumerate(sources):
        flow.top.connect(source, (block, user))
    outputs = [(block, antenna) for antenna in range(case.size[1])]
    for each, port in [*outputs, *((source, 0) for source in sources)] if buffer_items else ():
        each.set_min_output_buffer(port, buffer_items)
    return outputs
