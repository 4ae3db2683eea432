"""The OFDM blocks' sample rates on one core, beside GNU Radio's `ofdm_tx` and `ofdm_rx`."""

import itertools
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, gr
from gnuradio.wcslp import ofdm_receiver, ofdm_transmitter
from gnuradio.wcslp._runtime.messages import pdu

from ..._channels.fading import complex_normal
from ..._link.loop import Loop, Scenario
from ..._link.ofdm.frame import OfdmFormat
from ..._link.radio import RadioModel
from ..._parameters import AUTO
from ..._precoding.settings import Settings
from .logs import logs_to_stderr
from .speed import one_core, rate_of

_SIZE = 4, 4
_PACKET = 500  # bytes; longer suits the stock blocks, and 1,000 no longer fit their buffers
_SENDING = ("at a target SNR", None, 0), ("to a budget", 0.1, 0), ("predicting", None, 4)


class _AlwaysInformed(ofdm_transmitter):
    """Gets a new row from every user before each frame."""

    def __init__(self, rows: list[list[Any]], age: int = 0, **options: Any) -> None:
        super().__init__(*_SIZE, max_lead=0, **options)
        self._feedback, self._age = itertools.cycle(rows), age

    def _prepare(self) -> None:
        for message in next(self._feedback):
            if self._age:
                frame = pmt.from_long(self._transmitter.number - self._age)
                metadata = pmt.acons(pmt.intern("frame"), frame, pmt.car(message))
                message = pmt.cons(metadata, pmt.cdr(message))
            self._on_csi(message)
        super()._prepare()


def measure(seconds: float) -> list[dict[str, Any]]:
    random, layout = np.random.default_rng(0), OfdmFormat(*_SIZE)
    a, b = complex_normal(random, (2, _SIZE[0], layout.n_taps, _SIZE[1]))
    rows = [
        [pdu(row, user=user, taps=len(row), noise_var=1e-3) for user, row in enumerate(channel)]
        for channel in (a * np.cos(t) + b * np.sin(t) for t in np.arange(50) * 2 * np.pi / 50)
    ]
    recorded = _recordings(layout)
    recorded["searching"] = complex_normal(random, (100_000,))
    stock_frames = _stock_frames()
    results: list[dict[str, Any]] = []
    with one_core(), logs_to_stderr():
        top = gr.top_block()
        stock = rate_of(top, _stock_transmitter(top, True), 1, seconds)
        for case, power, age in _SENDING:
            rate = _SIZE[1] * rate_of(
                gr.top_block(), _AlwaysInformed(rows, age, power=power), _SIZE[1], seconds
            )
            results.append({"block": "transmitter", "case": case, "rate": rate, "stock": stock})
        for mode in "clip", "joint":
            loud = _AlwaysInformed(rows, power=_SIZE[1] / 2, peak_mode=mode)
            rate = _SIZE[1] * rate_of(gr.top_block(), loud, _SIZE[1], max(seconds, 0.5))
            case = f"at full scale, {mode}"
            results.append({"block": "transmitter", "case": case, "rate": rate, "stock": stock})
        stock = _receiving(digital.ofdm_rx(bps_payload=2), stock_frames, seconds)
        for case, samples in recorded.items():
            rate = _receiving(ofdm_receiver(0, *_SIZE), samples, seconds)
            results.append({"block": "receiver", "case": case, "rate": rate, "stock": stock})
    return [{**row, "times_stock": row["rate"] / row["stock"]} for row in results]


def _recordings(layout: OfdmFormat) -> dict[str, np.ndarray]:
    """What user 0 hears in a closed loop, while it is served and while it is not."""
    settings, model = (
        Settings(*_SIZE, snr_db=13, beta=AUTO),
        RadioModel(delay_spread=2.0, clock_ppm=0.0),
    )
    recorded = {}
    for case, loss in ("served", 0), ("unserved", 1):
        loop, heard = Loop(Scenario(settings, model, 0, 0, loss, layout)), []
        for _ in range(22):
            loop.deliver(streams := loop.radio.run(loop.transmit()[0].samples))
            heard.append(streams[0])
        recorded[case] = np.concatenate(heard[2:])
    return recorded


def _stock_transmitter(top: Any, repeat: bool) -> Any:
    data = np.random.default_rng(0).integers(0, 256, 30 * _PACKET).tolist()
    packets = blocks.stream_to_tagged_stream(1, 1, _PACKET, "packet_length")
    transmitter = digital.ofdm_tx(bps_payload=2)
    top.connect(blocks.vector_source_b(data, repeat), packets, transmitter)
    return transmitter


def _stock_frames() -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(_stock_transmitter(top, False), sink)
    top.run()
    return np.array(sink.data())


def _receiving(receiver: Any, samples: np.ndarray, seconds: float) -> float:
    top, source = gr.top_block(), blocks.vector_source_c(samples.tolist(), True)
    top.connect(source, receiver, blocks.null_sink(1))
    return rate_of(top, source, 0, seconds)
