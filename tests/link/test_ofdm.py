"""The OFDM link, frame by frame, on the emulated radio."""

import hashlib
import json

import numpy as np
import pytest
from scipy.signal import welch

import wcslp
from flow import command
from reference import rayleigh
from wcslp._link.loop import Loop, PerfectLoop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.ofdm.header import Header, HeaderCode
from wcslp._link.ofdm.receiver import OfdmReceiver
from wcslp._link.radio import RadioModel
from wcslp._link.receiver import Payload, Sounding
from wcslp._precoding.settings import Settings

QPSK = wcslp.constellation("qpsk")
HARD = {"carrier_offset": [0.025, -0.025], "clock_ppm": [20, -20], "receiver_dc": 0.1}


def loop_of(shape=(2, 4), name="qpsk", seed=0, kind=Loop, coder=None, frame=None, **radio):
    settings = Settings(*shape, name, **{"snr_db": 13, "beta": "auto", **(coder or {})})
    layout = OfdmFormat(*shape, **(frame or {}))
    return kind(Scenario(settings, RadioModel(**radio), seed, feedback_delay=0, layout=layout))


def worst_ber(loop, frames=5):
    for _ in range(frames):
        loop.step()
    users = loop.finish()
    assert all(user["bits"] and not user["lost_frames"] for user in users)
    return max(user["ber"] for user in users)


def recording(loop, frames):
    heard = []
    for _ in range(frames):
        loop.deliver(streams := loop.radio.run(loop.transmit()[0].samples))
        heard.append(streams[0])
    return np.concatenate([*heard, np.zeros(3000, np.complex64)])


def test_frame_format_1_does_not_change():
    f = OfdmFormat(3, 5)
    parts = (
        f.opening(),
        HeaderCode(f).tones(Header(77, 1, 3, 120, [2, 0, 4])),
        f.pilots,
        f.pilot_slots,
        f.test_pattern(77, 1, 16),
    )
    values = np.concatenate([np.ravel(part) for part in parts]).astype(complex).view(float)
    assert (f.preamble, f.sounding, f.header, f.quiet, f.payload, f.n_samples) == (
        32,
        200,
        816,
        1016,
        1120,
        11688,
    )
    assert values @ np.cos(np.arange(len(values))) == pytest.approx(1295.045, abs=0.01)
    assert hashlib.sha256(f.test_pattern(9, 0, 4)).hexdigest()[:16] == "41d7e7e28884d778"


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize(
    ("n_tones", "n_antennas", "count"), [(64, 3, 7), (128, 1, 1), (2048, 17, 2)]
)
def test_the_kernels_symbols_are_numpys(random, n_tones, n_antennas, count):
    f = OfdmFormat(1, n_antennas, n_tones)
    tones = rayleigh(random, count, len(f.tones), n_antennas)
    samples = np.zeros((n_antennas, 5 + count * f.stride + f.ramp), np.complex64)
    peak = f.modulate(tones, 2, samples, 5)
    expected, rise = (
        np.zeros_like(samples),
        np.sin(np.pi / 2 * (np.arange(f.ramp) + 0.5) / f.ramp) ** 2,
    )
    window = np.r_[rise, np.ones(f.stride - f.ramp), rise[::-1]]
    for index, symbol in enumerate(tones):
        spectrum = np.zeros((n_antennas, n_tones), complex)
        spectrum[:, f.tones] = symbol.T * 2 * n_tones / len(f.tones) ** 0.5
        cyclic = np.fft.ifft(spectrum).take(
            np.arange(len(window)) - f.ramp - f.prefix, 1, mode="wrap"
        )
        expected[:, 5 + index * f.stride :][:, : len(window)] += cyclic * window
    np.testing.assert_allclose(samples, expected, atol=1e-4)
    assert peak == pytest.approx(np.abs(samples).max(), rel=1e-5)

    turned = samples[0] * np.exp(2j * np.pi * 0.02 * np.arange(samples.shape[1])) + 3j
    found = f.modem.demodulate(turned, 5 + f.ramp + f.prefix - 1.25, 0, count, 0.02, 3j)
    late = np.exp(2j * np.pi * 1.25 * f.frequencies)
    np.testing.assert_allclose(found * late, 2 * tones[..., 0], atol=1e-3)
    for call in (
        lambda: f.modulate(tones, 1, samples, 6),
        lambda: f.modem.demodulate(turned, 5 + f.stride, 0, count, 0, 0),
        lambda: f.modem.demodulate(turned, np.nan, 0, count, 0, 0),
        lambda: f.modem.equalise(found, f.pilot_slots, f.pilot_slots, 0, None, None),
    ):
        with pytest.raises(ValueError):
            call()


@pytest.mark.parametrize(
    "radio",
    [
        {"delay_spread": 3.2},
        {"antenna_delay": [0, 16, 0.5, 15.5]},
        {"delay_spread": 1, "antenna_delay": [0, 11, 3.3, 7.7], "doppler": 2e-7},
        {"carrier_offset": [0.08, -0.05]},
    ],
)
def test_echoes_skew_offsets_and_dc(radio):
    for seed in range(3):
        loop = loop_of(seed=seed, **{**HARD, **radio})
        assert worst_ber(loop) < 3e-4
    stats = loop.receivers[1].stats()
    assert stats["clock_ppm"] == pytest.approx(-20, abs=2)
    assert stats["carrier_offset"] == pytest.approx(
        {**HARD, **radio}["carrier_offset"][1], abs=5e-5
    )
    assert stats["snr_db"] == pytest.approx(13, abs=1.3)


@pytest.mark.parametrize(
    ("shape", "name", "coder", "frame"),
    [
        ((1, 1), "qpsk", {"snr_db": 16}, {"n_symbols": 24, "prefix": 8}),
        ((3, 5), ["bpsk", "16qam", "8psk"], {"snr_db": [11, 21, 19]}, {}),
        ((2, 4), "64qam", {"snr_db": 28, "method": "zf"}, {"n_tones": 256, "prefix": 64}),
        ((2, 3), "qpsk", {}, {"n_tones": 2048, "n_symbols": 24}),
        ((9, 16), "qpsk", {"power": 0.05}, {"n_symbols": 48}),
        ((2, 3), "qpsk", {"method": "guaranteed", "epsilon": 0.003}, {}),
        ((2, 3), "qpsk", {"method": "wc-slp-iterative", "epsilon": 1e-3}, {"n_symbols": 24}),
        ((2, 3), "qpsk", {"distortion": np.diag([1, 1j, -2]) + 0.2}, {}),
    ],
)
def test_sizes_methods_and_frames(shape, name, coder, frame):
    assert (
        worst_ber(loop_of(shape, name, coder=coder, frame=frame, delay_spread=1, clock_ppm=20), 3)
        < 1e-3
    )


@pytest.mark.parametrize(("shape", "name", "snr_db"), [((2, 4), "qpsk", 17), ((8, 8), "16qam", 33)])
def test_it_beats_the_perfect_link_at_1_5_db_less(shape, name, snr_db):
    options = {"coder": {"power": 0.04 * shape[1]}, "delay_spread": 2}
    ours = worst_ber(loop_of(shape, name, snr_db=snr_db, **options))
    assert (
        1e-4
        < ours
        < worst_ber(loop_of(shape, name, kind=PerfectLoop, snr_db=snr_db - 1.5, **options))
    )


def test_no_sample_passes_full_scale_and_little_leaves_the_band():
    loop = loop_of((4, 4), coder={"snr_db": 60}, delay_spread=2)
    loop.step()
    frames = [loop.transmit()[0] for _ in range(8)]
    samples = np.concatenate([frame.samples for frame in frames])
    assert all(frame.backoff_db > 10 for frame in frames) and 0.999 < np.abs(samples).max() <= 1
    where, density = welch(samples, nperseg=1024, return_onesided=False, axis=0, detrend=False)
    assert density[np.abs(where) > 0.47].mean() < 2e-3 * density[np.abs(where) < 0.4].mean()


def test_a_receiver_does_not_depend_on_how_samples_are_cut(random):
    loop = loop_of(delay_spread=2, **HARD)
    samples, outcomes = recording(loop, 4), []
    for cuts in [], np.sort(random.integers(0, len(samples), 300)):
        receiver = OfdmReceiver(loop.layout, 0, QPSK)
        events = [event for piece in np.split(samples, cuts) for event in receiver.feed(piece)]
        outcomes.append(np.concatenate([e.symbols for e in events if isinstance(e, Payload)]))
        assert [e.frame for e in events if isinstance(e, Sounding)] == [0, 1, 2, 3]
    np.testing.assert_array_equal(*outcomes)


def test_llrs_mean_what_they_say_for_moved_points():
    payloads = []
    for seed in range(6):
        loop = loop_of((4, 4), seed=seed, coder={"power": 0.16}, snr_db=20, delay_spread=2)
        events = OfdmReceiver(loop.layout, 0, QPSK).feed(recording(loop, 12))
        payloads += [event for event in events if isinstance(event, Payload)]
    assert np.mean(np.abs(payloads[0].symbols) > 2) > 0.02
    llrs = np.concatenate([p.llrs() for p in payloads])
    sent = QPSK.to_bits(np.concatenate([loop.layout.test_pattern(p.frame, 0, 4) for p in payloads]))
    for low, high in (0, 1), (1, 3), (3, 6):
        chosen = (low < np.abs(llrs)) & (np.abs(llrs) < high)
        promised = np.mean(1 / (1 + np.exp(np.abs(llrs[chosen]))))
        assert np.mean((llrs[chosen] > 0) != sent[chosen]) == pytest.approx(promised, rel=0.4)


@pytest.mark.filterwarnings("error")
def test_noise_tones_silence_and_wreckage_are_survived(random):
    loop = loop_of()
    good, receiver = recording(loop, 3), OfdmReceiver(loop.layout, 0, QPSK)
    tone = np.exp(0.1j * np.arange(30_000))
    for samples in (
        rayleigh(random, 200_000),
        np.zeros(9000),
        np.ones(9000),
        tone,
        1e14 * rayleigh(random, 9000),
    ):
        assert not receiver.feed(samples)
    assert len(receiver._buffer) < 4000
    for _ in range(40):
        wrecked = good * 10 ** random.uniform(-8, 8)
        start = random.integers(len(good))
        wrecked[start : start + random.integers(20_000)] *= random.choice([0, 1e5, -1])
        for event in receiver.feed(wrecked[random.integers(500) :]):
            assert np.isfinite(event[2]).all() and np.isfinite(event.noise_var)
    before = receiver.bits, receiver.bit_errors
    receiver.feed(np.concatenate([np.zeros(30_000), good]))
    assert receiver.bits - before[0] >= 2 * 11_440


def test_it_recovers_from_a_phase_jump_and_dropped_samples():
    loop = loop_of((3, 4), delay_spread=2)
    for frame in range(9):
        if frame == 3:
            loop.radio.jump_phase(1, 2.5)
            loop.radio.drop_samples(0, 1234)
        if frame == 7:
            before = np.array([(r.bits, r.bit_errors) for r in loop.receivers])
        loop.step()
    bits, errors = (np.array([(r.bits, r.bit_errors) for r in loop.receivers]) - before).T
    assert before[:, 1].sum() > 100 and (bits == 2 * 11_440).all() and (errors < 10).all()


@pytest.mark.parametrize(
    ("shape", "name", "frame", "message"),
    [
        ((2, 4), "qpsk", {"n_symbols": 48}, "n_symbols = 48, but the transmitter has 120"),
        ((2, 4), "16qam", {}, "bits in a symbol = 4, but the transmitter has 2"),
        ((1, 4), "qpsk", {}, "n_users = 1, but the transmitter has 2"),
        ((2, 8), "qpsk", {}, "n_antennas"),
        ((2, 4), "qpsk", {"n_tones": 128}, "n_tones"),
        ((2, 4), "qpsk", {"prefix": 8}, "prefix"),
    ],
)
def test_a_receiver_with_other_parameters_says_so(shape, name, frame, message):
    receiver = OfdmReceiver(OfdmFormat(*shape, **frame), 0, wcslp.constellation(name))
    events = receiver.feed(recording(loop_of(), 3))
    assert not any(isinstance(event, Payload) for event in events)
    assert message in receiver.faults[-1][1]


@pytest.mark.parametrize("extra", [[], ["--flowgraph"], ["--perfect"]])
def test_the_link_command(extra):
    options = "--waveform ofdm --delay-spread 3 --frames 20 --json"
    report = json.loads(command("link", *options.split(), *extra).stdout)
    assert max(report["ber"]) < 1e-3 and min(report["bits"]) > 1e5 and report["peak"] <= 1
    assert report["overhead"] == pytest.approx(1 - 110 * 64 / OfdmFormat(3, 4).n_samples)
