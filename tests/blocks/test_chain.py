"""Channel source, emulator, detector and error rate, alone and together."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import digital, gr
from gnuradio import wcslp as blocks

import wcslp
from flow import (
    collect,
    command,
    data,
    feed,
    flat,
    latest,
    listen,
    offsets,
    pdu,
    post,
    run,
    source,
    tag,
    wait_until,
)
from reference import TECHTILE, needs_techtile, rayleigh
from wcslp._symbols.constellations import nearest_targets


def chain(symbols, shape, name="qpsk", coder=None, fading=None, air=None, first=()):
    """Sources → precoder → emulator. Returns the flowgraph and the last two."""
    top = gr.top_block()
    precoder = blocks.precoder(*shape, name, **(coder or {}))
    emulator = blocks.channel_emulator(*shape, constellation=name, **(air or {}))
    for user, values in enumerate(symbols.T):
        ahead = [] if fading is None or user else [blocks.channel_source(*shape, **fading), *first]
        top.connect(source(values), *ahead, (precoder, user))
    for antenna in range(shape[1]):
        top.connect((precoder, antenna), (emulator, antenna))
    return top, precoder, emulator


CLEAN = {"noise_var": 0, "distortion_model": "none"}


def channels_of(n, **options):
    top, sink = gr.top_block(), gr_blocks.vector_sink_b()
    top.connect(source([0] * n), blocks.channel_source(2, 3, 1, **options), sink)
    run(top)
    values = [pmt.to_python(t.value) for t in sink.tags()]
    return np.array([h for _, h in values]), [metadata for metadata, _ in values]


def test_fading_statistics():
    h, metadata = channels_of(1500, correlation=0.8, estimation_error=0.1, seed=3)
    truth = np.array([m["true_channel"] for m in metadata])
    assert np.mean(np.abs(truth) ** 2) == pytest.approx(1, abs=0.08)
    assert np.mean(truth[1:] * truth[:-1].conj()) == pytest.approx(0.8, abs=0.08)
    assert np.mean(np.abs(h - truth) ** 2) == pytest.approx(0.1, rel=0.05)
    np.testing.assert_array_equal(channels_of(5, correlation=0.8, seed=3)[0], truth[:5])


def test_replay_of_an_array_and_of_a_file(random, tmp_path):
    given = rayleigh(random, 5, 2, 3).astype(np.complex64)
    np.save(tmp_path / "h.npy", given)
    from_file = {"channels": tmp_path / "h.npy", "file_options": {"normalise": False}}
    for options in {"channels": given}, from_file:
        np.testing.assert_array_equal(
            channels_of(10, **options)[0], np.tile(given.reshape(5, 6), (2, 1))
        )


def test_a_source_without_streams_sends_on_request():
    top, fading = gr.top_block(), blocks.channel_source(2, 2, stream_type="none")
    store = listen(top, fading, "csi")
    top.start()
    post(fading, pmt.PMT_T, "next")
    wait_until(lambda: store.num_messages() == 2)
    top.stop()
    top.wait()
    assert latest(store)[1].shape == (4,)


def test_the_emulator_changes_channel_on_the_precoders_sample(random):
    symbols, g = random.integers(0, 4, (3000, 3)), rayleigh(random, 4, 4)
    coder = {"method": "zf", "snr_db": 0, "distortion": g}
    top, precoder, emulator = chain(
        symbols, (3, 4), "qpsk", coder, {"block_length": 37}, {**CLEAN, "distortion": g}
    )
    post(precoder, pdu(rayleigh(random, 3, 4), offset=1000))
    sinks = collect(top, emulator, 3)
    run(top)
    np.testing.assert_allclose(data(sinks), wcslp.constellation("qpsk").points[symbols], atol=1e-3)
    assert offsets(sinks[2], "csi") == sorted([*range(0, 3000, 37), 1000])


def test_the_true_channel_can_differ_from_the_estimate(random):
    symbols, (estimate, truth) = random.integers(0, 4, (50, 2)), rayleigh(random, 2, 2, 2)
    expected = wcslp.Precoder(estimate).precode(symbols) @ truth.T
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("true_channel"), flat(truth))
    for air, message in (
        ({"channel": truth}, flat(estimate)),
        ({}, pmt.cons(metadata, flat(estimate))),
    ):
        top, precoder, emulator = chain(symbols, (2, 2), air={**CLEAN, **air})
        post(precoder, message)
        sinks = collect(top, emulator, 2)
        run(top)
        np.testing.assert_allclose(data(sinks), expected, atol=1e-3)


def impairment(**options):
    top, emulator = gr.top_block(), blocks.channel_emulator(2, 2, channel=np.eye(2), **options)
    silence = np.zeros((20_000, 2), complex)
    silence[7] = np.nan
    feed(top, emulator, silence)
    sinks = collect(top, emulator, 2)
    run(top)
    return data(sinks)


def test_noise_and_distortion_statistics():
    r = impairment(noise_var=[1, 4], distortion_var=0.5)
    np.testing.assert_allclose(np.mean(np.abs(r) ** 2, axis=0), [1.5, 4.5], rtol=0.03)
    norms = np.linalg.norm(impairment(noise_var=0, distortion_model="bounded", epsilon=2), axis=1)
    assert norms.max() <= 2 and np.mean(norms < 1) == pytest.approx(1 / 16, abs=0.006)


def test_the_emulators_setters():
    top, emulator = gr.top_block(), blocks.channel_emulator(1, 1)
    emulator.set_channel([[2]])
    emulator.set_noise_var(0)
    emulator.set_distortion_model("bounded")
    emulator.set_epsilon(0.1)
    with pytest.raises(ValueError, match="needs the symbol inputs"):
        emulator.set_distortion_model("boundary")
    feed(top, emulator, np.full((2000, 1), 1j))
    sinks = collect(top, emulator, 1)
    run(top)
    assert np.abs(data(sinks) - 2j).max() == pytest.approx(0.2, rel=0.01)


def test_the_emulator_plays_the_worst_case(random):
    symbols, h = random.integers(0, 4, (200, 2)), rayleigh(random, 2, 2)
    coder = {"method": "rzf", "beta": 2, "epsilon": 0.3}
    air = {"noise_var": 0, "distortion_model": "worst-case", "epsilon": 0.3}
    top, _, emulator = chain(symbols, (2, 2), coder={**coder, "channel": h}, air=air)
    feed(top, emulator, symbols, first_port=2)
    sinks = collect(top, emulator, 2)
    run(top)
    core = wcslp.Precoder(h, **coder)
    u, x = core.precode(symbols), data(sinks) @ np.linalg.inv(h).T
    targets = nearest_targets(core.constellation, u @ h.T, symbols, core._plan.amplitudes)
    cost = np.sum(np.abs(x) ** 2, axis=1) + 2 * np.sum(np.abs(x @ h.T - targets) ** 2, axis=1)
    np.testing.assert_allclose(cost, core.worst_case(u, symbols).cost, rtol=1e-3)


def counted(top, emulator, symbols, name, max_items=10**7):
    k = symbols.shape[1]
    counter = blocks.error_rate(k, name)
    feed(top, counter, symbols)
    for user in range(k):
        top.connect((emulator, user), blocks.ml_detector(name), (counter, k + user))
    run(top, max_items)
    return counter.results()


@pytest.mark.parametrize(("method", "errors"), [("guaranteed", False), ("slp", True)])
def test_the_boundary_adversary_hits_only_what_is_not_guaranteed(random, method, errors):
    symbols = random.integers(0, 16, (500, 2))
    air = {"noise_var": 0, "distortion_model": "boundary", "target_user": 1}
    coder = {"method": method, "snr_db": 0, "epsilon": 0.56}
    top, _, emulator = chain(symbols, (2, 3), "16qam", coder, {"block_length": 50}, air)
    feed(top, emulator, symbols, first_port=3)
    assert (counted(top, emulator, symbols, "16qam")[0]["user_bit_errors"][1] > 0) == errors


def test_qam_at_small_beta_is_detected_with_the_real_gain(random):
    symbols = random.integers(0, 64, (2000, 2))
    coder = {"beta": 0.2, "channel": np.diag([1, 3j])}  # gains of 1/6 and 9/14, no interference
    top, _, emulator = chain(symbols, (2, 2), "64qam", coder, air=CLEAN)
    assert counted(top, emulator, symbols, "64qam")[0]["bit_errors"] == 0


def test_results_do_not_depend_on_how_the_scheduler_cuts(random):
    symbols, results = random.integers(0, 4, (3000, 2)), []
    for max_items in (13, 10**7):
        fading = {"block_length": 100, "estimation_error": 0.01, "seed": 5}
        top, _, emulator = chain(symbols, (2, 2), fading=fading)
        (result,) = counted(top, emulator, symbols, "qpsk", max_items)
        results.append([result[key] for key in ("user_bit_errors", "ber_high", "channels")])
    assert results[0] == results[1] and results[0][2] == 30


def test_a_sweep_credits_each_setting_with_its_own_samples(random):
    symbols = random.integers(0, 4, (4000, 4))
    sweep = blocks.beta_sweep([0.01, 1e6], ["zf"], dwell=50, own_turns=1)
    top, _, emulator = chain(
        symbols, (4, 4), fading={"block_length": 200}, air=CLEAN, first=[sweep]
    )
    results = {
        (r["setting"]["method"], r["setting"]["beta"]): r
        for r in counted(top, emulator, symbols, "qpsk")
    }
    assert [(r["user_symbols"], r["channels"]) for r in results.values()] == [(1000, 20)] * 4
    assert results["wc-slp", 0.01]["bit_errors"] > 500
    assert results["wc-slp", 1e6]["bit_errors"] == results["zf", np.inf]["bit_errors"] == 0


def test_llrs_agree_with_gnu_radios_soft_decoder_and_tags_follow(random):
    theirs, samples = digital.constellation_8psk(), rayleigh(random, 200)
    tags = [tag(0, "gain", pmt.from_complex(2j)), tag(0, "noise_var", pmt.from_double(0.2))]
    tags += [tag(50, "mark", pmt.PMT_T), tag(60, "gain", pmt.intern("nonsense"))]
    top, sink = gr.top_block(), gr_blocks.vector_sink_f()
    top.connect(source(2j * samples, tags), blocks.ml_detector(theirs, "llr"), sink)
    run(top)
    ours = np.reshape(sink.data(), (-1, 3))
    likelihoods = np.exp(-(np.abs(samples[:, None] - theirs.points()) ** 2) / 0.05)
    ones = (np.arange(8)[:, None] >> [2, 1, 0]) & 1
    np.testing.assert_allclose(
        ours, np.log((likelihoods @ ones) / (likelihoods @ (1 - ones))), atol=1e-3
    )
    soft = np.array([theirs.calc_soft_dec(complex(y), 0.05) for y in samples])
    assert np.mean(np.sign(soft) == np.sign(ours)) > 0.98
    assert offsets(sink, "mark") == [150]


def test_error_rate_messages():
    top, counter = gr.top_block(), blocks.error_rate(2, "16qam")
    feed(top, counter, np.tile([[0, 1, 15, 1], [3, 2, 3, 3]], (50, 1)))
    store = listen(top, counter, "results")
    run(top)
    result = latest(store)
    assert list(result["user_bit_errors"]) == [200, 50] and list(result["user_ser"]) == [0.5, 0.5]
    assert (result["ber"], result["bits"], result["symbol_errors"]) == (250 / 800, 800, 100)


def table(*options):
    rows = [
        line.split() for line in command("demo", "--headless", *options).stdout.splitlines()[2:]
    ]
    return {(row[0], float(row[1])): (int(row[-1]), float(row[-2])) for row in rows}


def test_the_headless_demo_meets_the_reference_values():
    """From a float64 SciPy solver on 2,000 channels. The margins are three standard errors."""
    rows = table("--max-channels", 800, "--symbols", 200)
    for key, ber, power_db in [
        (("wc-slp", 1), 4.8e-2, 10.5),
        (("wc-slp", 10), 4.1e-3, 15.9),
        (("wc-slp", 100), 1.4e-3, 17.2),
        (("slp", np.inf), 1.2e-3, 17.4),
        (("zf", np.inf), 1.7e-3, 21.5),
    ]:
        assert rows[key][0] / 2_560_000 == pytest.approx(ber, rel=0.1)
        assert rows[key][1] == pytest.approx(power_db, abs=0.6)
    assert rows["guaranteed", np.inf][0] < 8
    assert rows["guaranteed", np.inf][1] == pytest.approx(21.8, abs=0.6)


def test_the_same_seed_prints_the_same_numbers():
    first, again, other = (table("--max-channels", 30, "--seed", seed) for seed in (0, 0, 1))
    assert first == again != other


@needs_techtile
def test_the_demo_on_measured_channels():
    rows = table("--channels", TECHTILE, "--cuts", 60)
    errors, powers = zip(*(rows["wc-slp", beta] for beta in (1, 10, 100)), strict=True)
    assert errors[0] > errors[1] > errors[2] and powers[0] < powers[1] < powers[2]
