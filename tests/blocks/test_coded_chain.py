"""Folded points and coded bits through the blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import digital, fec, gr
from gnuradio import wcslp as blocks
from test_chain import CLEAN, chain, counted

import wcslp
from flow import collect, data, feed, offsets, run, source, tag
from reference import rayleigh

VP = {"method": "wc-vp", "beta": 1e4, "snr_db": 25}
QAM = wcslp.constellation("16qam")


def through(first, *others, sink=gr_blocks.vector_sink_b, max_items=10**7):
    top, last = gr.top_block(), sink()
    top.connect(first, *others, last)
    run(top, max_items)
    return last


@pytest.mark.parametrize("max_items", [37, 10**7])
def test_the_detector_follows_a_sweep_from_method_to_method(random, max_items):
    symbols = random.integers(0, 16, (2400, 4))
    sweep = blocks.beta_sweep([1e6], ["slp", "zf"], "wc-vp", dwell=50, own_turns=0)
    top, _, emulator = chain(symbols, (4, 4), "16qam", {}, {"block_length": 150}, CLEAN, [sweep])
    results = counted(top, emulator, symbols, "16qam", max_items)
    found = {r["setting"]["method"]: (r["bit_errors"], r["setting"].get("fold")) for r in results}
    assert found == {"wc-vp": (0, True), "slp": (0, None), "zf": (0, None)}


def test_the_emulators_tags_hold_on_a_wrong_channel(random):
    symbols, estimate = random.integers(0, 16, (4000, 4)), rayleigh(random, 4, 4)
    truth = 0.7j * (estimate + 0.02 * rayleigh(random, 4, 4))
    air = {**CLEAN, "noise_var": 0.1, "channel": truth}
    top, _, emulator = chain(symbols, (4, 4), "16qam", {**VP, "channel": estimate}, air=air)
    sinks = collect(top, emulator, 4)
    run(top)
    for sink, sent in zip(sinks, QAM.points[symbols].T, strict=True):
        told = {str(t.key): t.value for t in sink.tags()}
        gain, variance = pmt.to_complex(told["gain"]), pmt.to_double(told["noise_var"])
        errors = np.array(sink.data()) / gain - sent
        errors -= QAM.period * np.round(errors / QAM.period)
        assert np.mean(np.abs(gain * errors) ** 2) == pytest.approx(variance, rel=0.3)


@pytest.mark.parametrize(("share", "errors"), [(0.95, 0), (1.05, 500)])
def test_the_boundary_adversary_finds_the_edge_of_every_image(random, share, errors):
    symbols, h = random.integers(0, 16, (500, 2)), np.array([[1, 0.8], [0.8, 1]])
    reach = 10 ** (25 / 20) * QAM.min_distance / 2 / np.linalg.norm(h[0])
    air = {"noise_var": 0, "distortion_model": "boundary", "epsilon": share * reach}
    top, _, emulator = chain(symbols, (2, 2), "16qam", {**VP, "beta": 1e6, "channel": h}, air=air)
    feed(top, emulator, symbols, first_port=2)
    assert counted(top, emulator, symbols, "16qam")[0]["user_symbol_errors"][0] == errors


def test_the_worst_case_adversary_pushes_away_from_the_image(random):
    symbols, h = random.integers(0, 16, (200, 2)), np.array([[1, 0.7 + 0.2j], [0.8j, 1.1j]])
    coder = {**VP, "beta": 50, "epsilon": 0.3}
    air = {"noise_var": 0, "distortion_model": "worst-case", "epsilon": 0.3}
    top, _, emulator = chain(symbols, (2, 2), "16qam", {**coder, "channel": h}, air=air)
    feed(top, emulator, symbols, first_port=2)
    sinks = collect(top, emulator, 2)
    run(top)
    core = wcslp.Precoder(h, "16qam", **coder)
    misses = data(sinks) / 10 ** (25 / 20) - QAM.points[symbols]
    misses = 10 ** (25 / 20) * (misses - QAM.period * np.round(misses / QAM.period))
    cost = np.abs(data(sinks) @ np.linalg.inv(h).T) ** 2 + 50 * np.abs(misses) ** 2
    expected = core.worst_case(core.precode(symbols), symbols).cost
    np.testing.assert_allclose(cost.sum(axis=1), expected, rtol=1e-3)


def test_at_unit_gain_gnu_radios_own_decoder_reads_folded_points(random):
    symbols, coder = random.integers(0, 16, (500, 2)), {**VP, "channel": [[1, 0.8], [0.8, 1]]}
    top, _, emulator = chain(symbols, (2, 2), "16qam", coder, air={**CLEAN, "unit_gain": True})
    sinks = [gr_blocks.vector_sink_b() for _ in range(2)]
    for user, sink in enumerate(sinks):
        decoder = digital.constellation_decoder_cb(blocks.constellation_object("16qam"))
        top.connect((emulator, user), decoder, sink)
    run(top)
    np.testing.assert_array_equal(data(sinks), symbols)


def images(random, symbols, noise):
    periods = QAM.period * (random.integers(-1, 2, (len(symbols), 2)) @ [1, 1j])
    return QAM.points[symbols] + periods + noise * rayleigh(random, len(symbols))


def test_without_tags_the_parameter_folds_and_its_absence_is_reported(random):
    symbols = random.integers(0, 16, 2000)
    samples = images(random, symbols, 0.05)
    told, plain = blocks.ml_detector("16qam", fold=True), blocks.ml_detector("16qam")
    assert through(source(samples), told).data() == symbols.tolist() and not told._problems
    through(source(samples), plain)
    assert plain._problems["folded_input"]
    with pytest.raises(ValueError, match="folding needs square QAM"):
        blocks.ml_detector("8psk", fold=True)
    other = blocks.ml_detector("8psk")
    setting = tag(0, "setting", pmt.to_pmt({"method": "wc-vp", "fold": True}))
    assert len(through(source(samples, [setting]), other).data()) == 2000
    assert other._problems["bad_tags"] == 1


def test_gnu_radios_viterbi_decoder_takes_the_soft_output(random):
    bits, code = random.integers(0, 2, 20 * 398), (398, 7, 2, [109, 79], 0)
    encoder = fec.extended_encoder(fec.cc_encoder_make(*code, fec.CC_TERMINATED, False), None, "11")
    symbols = np.array(through(source(bits), encoder, gr_blocks.pack_k_bits_bb(4)).data())
    samples = images(random, symbols, 0.08**0.5)
    assert np.mean(QAM.detect(samples, fold=True) != symbols) > 0.15
    viterbi = fec.cc_decoder.make(*code, -1, fec.CC_TERMINATED, False)
    detector = blocks.ml_detector("16qam", "llr", noise_var=0.08, fold=True)
    decided = through(source(samples), detector, fec.extended_decoder(viterbi, None, None, "11"))
    assert len(decided.data()) >= 19 * 398
    assert np.mean(decided.data() != bits[: len(decided.data())]) < 2e-3


@pytest.mark.parametrize(("k", "n", "max_items"), [(100, 300, 7), (8448, 100_000, 10**7)])
def test_the_ldpc_blocks_are_the_librarys_code(random, k, n, max_items):
    bits, mark = random.integers(0, 2, (6, k)), tag(2 * k, "mark", pmt.PMT_T)
    stream = source(np.r_[bits.ravel(), 1], [mark])
    sent = through(stream, blocks.ldpc_encoder(k, n), max_items=max_items)
    assert sent.data() == wcslp.Ldpc(k, n).encode(bits).ravel().tolist()
    assert offsets(sent, "mark") == [2 * n]

    llrs = np.reshape(sent.data(), (6, n)) * 8.0 - 4
    llrs[4] = np.nan
    top, decoder, sink = gr.top_block(), blocks.ldpc_decoder(k, n), gr_blocks.vector_sink_b()
    top.connect(gr_blocks.vector_source_f(llrs.ravel().tolist()), decoder, sink)
    run(top, max_items)
    assert (np.reshape(sink.data(), (6, k)) == bits).all(axis=1).tolist() == [1, 1, 1, 1, 0, 1]
    assert offsets(sink, "ldpc_failed") == [4 * k]
    assert decoder.stats() == {"blocks": 6, "failed_blocks": 1}


def test_packed_bytes_at_the_encoder_are_reported():
    encoder = blocks.ldpc_encoder(40, 80)
    assert len(through(source([7] * 40), encoder).data()) == 80
    assert encoder._problems["bad_bits"] == 40
