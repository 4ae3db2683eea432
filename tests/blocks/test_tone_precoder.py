"""The per-tone precoder among GNU Radio's own OFDM blocks, and PDUs for the flat one."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import digital, fft, gr
from gnuradio import wcslp as blocks

import wcslp
from flow import collect, data, flat, offsets, pdu, post, run, source, wait_until
from reference import rayleigh, solve, worst_error

K, N, SIZE = 2, 3, 16
CARRIERS = {
    "occupied_carriers": [[-5, -4, -3, 1, 2], [-5, -2, 2, 3]],
    "pilot_carriers": [[-2], [4]],
}
SYNC = [np.resize([0, 1.5], SIZE).tolist()]
QPSK = wcslp.constellation("qpsk").points


def allocated(top, values, length, tags=(), shifted=True):
    packets = gr_blocks.stream_to_tagged_stream(8, 1, length, "packet_len")
    pilots = [[QPSK[0]], [-1j]]  # one looks like data
    allocator = digital.ofdm_carrier_allocator_cvc(
        SIZE, *CARRIERS.values(), pilots, SYNC, "packet_len", shifted
    )
    top.connect(source(values, tags), packets, allocator)
    return allocator


def precode(points, messages, lengths=(12, 12), shifted=True, **options):
    """The allocators' symbols and the block's, as [symbol, tone, stream], and the block."""
    top = gr.top_block()
    options = {"beta": 10, "sync_words": SYNC, "shifted": shifted, **CARRIERS, **options}
    block = blocks.tone_precoder(K, N, fft_len=SIZE, **options)
    given = [gr_blocks.vector_sink_c(SIZE) for _ in range(K)]
    for user in range(K):
        allocator = allocated(top, points[:, user], lengths[user], shifted=shifted)
        top.connect(allocator, (block, user))
        top.connect(allocator, given[user])
    sinks = collect(top, block, N, lambda: gr_blocks.vector_sink_c(SIZE))
    for message in messages:
        post(block, message)
    run(top)
    return (
        [
            np.reshape([s.data() for s in side], (len(side), -1, SIZE)).transpose(1, 2, 0)
            for side in (given, sinks)
            if len({len(s.data()) for s in side}) == 1
        ],
        block,
        sinks,
    )


@pytest.mark.parametrize("shifted", [True, False])
@pytest.mark.parametrize("form", ["tones", "taps", "rows", "flat"])
def test_data_is_optimal_known_symbols_are_linear_and_the_rest_is_empty(random, form, shifted):
    taps = rayleigh(random, 1 if form == "flat" else 4, K, N)
    h = np.roll(np.fft.fft(taps, SIZE, axis=0), shifted * SIZE // 2, axis=0)
    messages = {
        "tones": [pdu(h, tones=SIZE)],
        "taps": [pdu(taps, taps=4)],
        "rows": [pdu(taps[:, user], taps=4, user=user) for user in range(K)],
        "flat": [flat(taps[0])],
    }[form]
    (x, u), block, sinks = precode(QPSK[random.integers(0, 4, (36, K))], messages, shifted=shifted)
    assert len(u) == 12 and offsets(sinks[2], "packet_len") == [0, 4, 8]
    moved = 0
    for (symbol, tone), value in np.ndenumerate(x[..., 0]):
        carrier = (tone - shifted * SIZE // 2 + 8) % SIZE - 8
        place = symbol % 4 - 1
        linear = wcslp.Precoder(h[tone], method="rzf").matrix @ x[symbol, tone]
        if value and place >= 0 and carrier in CARRIERS["occupied_carriers"][place % 2]:
            sent = np.abs(x[symbol, tone, :, None] - QPSK).argmin(axis=1)
            assert worst_error(u[symbol, tone][None], solve(h[tone], [sent])) < 1e-3
            moved += not np.allclose(u[symbol, tone], linear, atol=1e-3)
        else:
            np.testing.assert_allclose(u[symbol, tone], linear, atol=1e-4 * bool(value))
    assert moved or form == "flat"
    assert not any(block.stats()[kind] for kind in ("bad_symbols", "bad_packets"))


def test_a_bad_tone_costs_only_itself_and_is_named(random, capfd):
    h, points = rayleigh(random, SIZE, K, N), QPSK[random.integers(0, 4, (24, K))]
    (_, expected), _, _ = precode(points, [pdu(h, tones=SIZE)], method="slp")
    h[3, 0], h[9, 1], h[8], expected[:, [3, 9]] = np.nan, h[9, 0], np.nan, 0  # tone 8 is unused
    wrong = [pdu(h[:8], tones=8), pdu(h, taps=SIZE), pdu(h[0], taps=2)]
    (_, u), block, _ = precode(points, [pdu(h, tones=SIZE)], method="slp")
    np.testing.assert_array_equal(u, expected)
    assert block.stats()["bad_channels"] == 2
    assert "channel of carrier -5 holds NaN" in "".join(capfd.readouterr())
    (_, u), block, _ = precode(points, wrong)
    assert not u.any() and block.stats()["bad_channels"] == 3


def test_nan_and_unequal_packets_are_counted(random):
    points = QPSK[random.integers(0, 4, (72, K))]
    points[5, 0], points[7, 1] = np.nan, 0.3
    streams, block, sinks = precode(points, [flat(rayleigh(random, K, N))], lengths=(12, 18))
    assert np.isfinite(streams[-1]).all() and len(set(offsets(sinks[0], "packet_len"))) == len(
        offsets(sinks[0], "packet_len")
    )
    assert block.stats()["bad_symbols"] > 0 and block.stats()["bad_packets"] > 0


@pytest.mark.parametrize("fading", [{"doppler": 1e-3}, {"correlation": 0.5}])
def test_through_the_stock_fft_and_prefixer_and_our_echoes(random, fading):
    points, top = QPSK[random.integers(0, 4, (180, K))], gr.top_block()
    block = blocks.tone_precoder(
        K, N, method="zf", snr_db=0, fft_len=SIZE, sync_words=SYNC, **CARRIERS
    )
    room = blocks.channel_emulator(K, N, noise_var=0, distortion_model="none")
    given = gr_blocks.vector_sink_c(SIZE)
    for user in range(K):
        packets = gr_blocks.stream_to_tagged_stream(8, 1, 18, "packet_len")
        allocator = digital.ofdm_carrier_allocator_cvc(SIZE, *CARRIERS.values(), [[1], [1]], SYNC)
        echoes = blocks.channel_source(K, N, 18, stream_type="complex", delay_spread=0.8, **fading)
        top.connect(source(points[:, user]), *[echoes] * user, packets, allocator, (block, user))
    top.connect(allocator, given)
    for antenna in range(N):
        inverse = fft.fft_vcc(SIZE, False, [], True)
        prefixer = digital.ofdm_cyclic_prefixer(SIZE, SIZE + 4, 0, "packet_len")
        top.connect((block, antenna), inverse, prefixer, (room, antenna))
    sinks = collect(top, room, K)
    run(top)
    heard = (
        np.fft.fftshift(np.fft.fft(data(sinks)[:, 1].reshape(-1, SIZE + 4)[:, 4:]), axes=1) / SIZE
    )
    np.testing.assert_allclose(heard.ravel(), given.data(), atol=1e-3)
    assert len(offsets(sinks[0], "csi")) == 10


@pytest.mark.parametrize("method", ["wc-slp", "zf", "guaranteed", "wc-slp-iterative"])
def test_pdus_of_any_length_and_an_idle_user(random, method):
    h, options = rayleigh(random, 3, 3), {"method": method, "epsilon": 0.1, "beta": "auto"}
    top, aligner = gr.top_block(), blocks.pdu_aligner(3, queue_length=2)
    coder = blocks.precoder(3, 3, channel=h, **options)
    for user in range(3):
        top.connect((aligner, user), (coder, user))
    sinks = collect(top, coder, 3)
    long, short, later = (random.integers(0, 4, n) for n in (50, 20, 7))
    for user, symbols in (0, long), (2, short), (2, later), (2, later):
        post(
            aligner,
            pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(symbols), symbols.tolist())),
            f"symbols{user}",
        )
    post(aligner, pmt.PMT_T, "symbols1")
    top.start()
    try:
        wait_until(lambda: all(sink.nitems_read(0) == 57 for sink in sinks))
    finally:
        top.stop()
        top.wait()
    parts = ([0, 2], np.c_[long[:20], short]), ([0], long[20:, None]), ([2], later[:, None])
    expected = np.vstack(
        [wcslp.Precoder(h[users], **options).precode(part) for users, part in parts]
    )
    assert worst_error(data(sinks), expected) < 2e-3
    lengths = [
        (t.offset, pmt.to_long(t.value)) for t in sinks[1].tags() if str(t.key) == "packet_len"
    ]
    assert lengths == [(0, 50), (50, 7)] and aligner.stats() == {"overflows": 1, "bad_packets": 1}
