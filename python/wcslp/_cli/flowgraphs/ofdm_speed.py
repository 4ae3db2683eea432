"""The rates of the OFDM link and its code on one core, beside GNU Radio's own blocks."""

import itertools
from argparse import Namespace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, fec, gr
from gnuradio.wcslp import ofdm_receiver, ofdm_transmitter
from gnuradio.wcslp._runtime.messages import pdu

from ..._bench.case import Rows, beside, race, timed
from ..._channels.fading import complex_normal
from ..._coding.ldpc import Ldpc
from ..._link.codes import _work
from ..._link.loop import Loop, Scenario
from ..._link.ofdm.frame import MAX_ANTENNAS, OfdmFormat, OfdmParameters
from ..._link.radio import RadioModel
from ..._parameters import pick
from ..._precoding.settings import Settings
from .speed import Flow, one_core

_PACKET = 500  # bytes; longer suits the stock blocks, and 1,000 no longer fit their buffers
_PLAIN, _ADAPTIVE, _FOLDED = "at a target SNR", "adaptive LDPC", "folded 64QAM, LDPC, to PDUs"
# The age of the feedback, in frames, and the block's keywords.
_SENDING: dict[str, tuple[int, dict[str, Any]]] = {
    _PLAIN: (0, {}),
    "to a budget": (0, {"power": 0.1}),
    "predicting": (4, {}),
    "at full scale, clip": (0, {"power": 2.0, "peak_mode": "clip"}),
    "at full scale, joint": (0, {"power": 2.0, "peak_mode": "joint"}),
    _ADAPTIVE: (4, {"power": 0.1, "payload": "bytes", "adapt": True, "method": "auto"}),
}
_BUFFERED = f"{_FOLDED}, large buffer"
_RECEIVING = "served", "unserved", "searching", _FOLDED, _BUFFERED
# k, n, and the Es/N0 in dB on QPSK at which 10 % of blocks are lost, from studies/coding.py.
_CODES = (4224, 8448, 0.86), (6336, 8448, 3.95), (256, 512, 1.44), (1000, 5000, -3.98)


def ofdm(options: Namespace) -> Rows:
    """OFDM at 4×4 on one core, all antennas' samples, beside the stock ofdm_tx and ofdm_rx."""
    for case in *_SENDING, *_RECEIVING:
        rival, streams = (_stock_transmitter, 4) if case in _SENDING else (_stock_receiver, 1)
        stock = {"stock": Flow(options.seconds / 2, rival)}
        row, each, _ = _measure(options.seconds, case, (4, 4), {}, stock)
        rates = {path: streams * rate for path, rate in each.items()} | {"stock": each["stock"]}
        yield row | beside(rates, "stock") | {"stock": rates["stock"]}


def sample_rate(options: Namespace) -> Rows:
    """The sample rate that an OFDM block can hold on each of up to 64 antennas, on one core."""
    frame = pick(OfdmParameters, vars(options))
    sizes = [size for size in options.sizes or [(2, 4)] if size[1] <= MAX_ANTENNAS]
    for size, case in itertools.product(sizes, (_PLAIN, _ADAPTIVE, "served", _FOLDED)):
        row, rates, times = _measure(options.seconds, case, size, frame, {})
        row |= {"rate": rates["ours"], "rate_on_avx2": rates.get("avx2")}
        row |= {"frame_samples": OfdmFormat(*size, **frame).n_samples}
        longest = times[len(times) // 10 :].max()  # the first frames fill caches
        yield {"size": "{}×{}".format(*size), **row, "longest_frame_ms": 1e3 * longest}


def _measure(seconds: float, case: str, size: Any, frame: Any, rivals: Any) -> tuple[Any, Any, Any]:
    """A row's names, the rate on each path and the rivals', and the time spent on each frame."""
    layout, sends = OfdmFormat(*size, **frame), case in _SENDING
    build, given = (_transmitter, _feedback) if sends else (_receiver, _recording)
    flow = Flow(seconds, build, case, size, frame, given(case, layout))
    rates = one_core()(race)(1, {"ours": flow} | rivals)
    times, _, frames = np.transpose(flow.calls)
    row = {"block": "transmitter" if sends else "receiver", "case": case}
    return row, rates, np.bincount(frames.astype(int), times)


def _feedback(case: str, f: OfdmFormat) -> list[list[Any]]:
    """The users' estimates over one turn of their channels, in 1,000 steps."""
    a, b = complex_normal(np.random.default_rng(0), (2, f.n_users, f.n_taps, f.n_antennas))
    noise = 0.1 if case == _ADAPTIVE else 1e-3  # it then carries about 8 bits a sample at 4×4
    return [
        [pdu(row, user=user, taps=f.n_taps, noise_var=noise) for user, row in enumerate(channel)]
        for channel in (a * np.cos(t) + b * np.sin(t) for t in np.arange(1000) * 2 * np.pi / 1000)
    ]


def _transmitter(flow: Flow, case: str, size: Any, frame: Any, feedback: Any) -> list[Any]:
    """Its queues stay full, and its users' channels turn once in 50 frames of full length."""
    age, keywords = _SENDING[case]
    block: Any = ofdm_transmitter(size[0], size[1], max_lead=0, **keywords, **frame)

    def prepare(t: Any = block._transmitter) -> None:
        number = pmt.intern("frame"), pmt.from_long(t.number - age)
        for each in feedback[round(20 * t.time_of(t.number - age) / t.layout.n_samples) % 1000]:
            dated = pmt.cons(pmt.acons(*number, pmt.car(each)), pmt.cdr(each)) if age else each
            block._on_csi(dated)
        type(block)._prepare(block)

    block._prepare = prepare
    flow.watch(block, lambda: block._transmitter.number)
    for user in range(size[0]) if "payload" in keywords else ():
        flow.top.connect(_bytes(True), (block, user))
    return [(block, antenna) for antenna in range(size[1])]


def _recording(case: str, f: OfdmFormat) -> np.ndarray:
    """What user 0 hears in a closed loop."""
    if case == "searching":
        return complex_normal(np.random.default_rng(0), (100_000,))
    aim = ("64qam", "wc-vp", 22) if _FOLDED in case else ("qpsk", "wc-slp", 13)
    sending = {"payload": "packets", "code": "ldpc-3/4"} if _FOLDED in case else {}
    settings = Settings(f.n_users, f.n_antennas, *aim, beta="auto")
    model, loss = RadioModel(delay_spread=2.0, clock_ppm=0), float(case == "unserved")
    link, heard = Scenario(settings, model, 0, 0, loss, f, sending=sending, packet_size=_PACKET), []
    for loop in Loop(link), Loop(link):  # two sessions, or replayed packets would be duplicates
        for number in range(12):
            loop.deliver(streams := loop.radio.run(loop.transmit()[0].samples))
            heard += [streams[0]] * (number >= 2)
    return np.concatenate(heard)


def _receiver(flow: Flow, case: str, size: Any, frame: Any, samples: np.ndarray) -> list[Any]:
    flow.watch(block := ofdm_receiver(0, *size, **frame), lambda: block._receiver.frames)
    sources = _replay(flow, samples.tolist(), block, *[blocks.null_sink(1)] * (_FOLDED not in case))
    if case == _BUFFERED:
        sources[0].set_min_output_buffer(0, 1 << 17)
    return sources


def _replay(flow: Flow, samples: Any, *chain: Any) -> list[Any]:
    flow.top.connect(source := blocks.vector_source_c(samples, True), *chain)
    return [source]


def _bytes(repeat: bool) -> Any:
    return blocks.vector_source_b(list(np.random.default_rng(0).bytes(30 * _PACKET)), repeat)


def _stock_transmitter(flow: Any, repeat: bool = True) -> list[Any]:
    packets = blocks.stream_to_tagged_stream(1, 1, _PACKET, "packet_length")
    flow.top.connect(_bytes(repeat), packets, transmitter := digital.ofdm_tx(bps_payload=2))
    return [transmitter]


def _stock_receiver(flow: Flow) -> list[Any]:
    once, sink = Namespace(top=gr.top_block()), blocks.vector_sink_c()
    once.top.connect(*_stock_transmitter(once, False), sink)
    once.top.run()
    return _replay(flow, sink.data(), digital.ofdm_rx(bps_payload=2), blocks.null_sink(1))


def coding(options: Namespace) -> Rows:
    """LDPC information bits, 1 dB above the threshold, beside the stock K = 7 Viterbi decoder."""
    # At rate 1/2, with no scheduler in its way. It does the same work whatever its input.
    rival = fec.cc_decoder.make(16384, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    random = np.random.default_rng(0)
    soft = random.integers(0, 256, rival.get_input_size(), np.uint8)
    for k, n, threshold in _CODES:
        code, snr = Ldpc(k, n), 10 ** ((threshold + 1) / 10)
        bits = random.integers(0, 2, ((1 << 20) // k, k), np.uint8)
        llrs = random.normal(2 * snr * (2.0 * code.encode(bits) - 1), 2 * snr**0.5).astype("f4")
        jobs = {"viterbi": timed(16384, _work, rival, soft, calls=64)}
        rates = race(options.repeats, jobs | {"ours": timed(bits.size, code.decode, llrs)})
        row = {"case": f"({k}, {n}) at {threshold + 1:.1f} dB", **beside(rates, "viterbi")}
        yield row | {"lost": (code.decode(llrs) != bits).any(axis=1).mean()}
