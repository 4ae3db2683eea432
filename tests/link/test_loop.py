"""The closed loop, frame by frame, on the emulated radio."""

import hashlib
import json

import numpy as np
import pytest
from gnuradio.filter import firdes

import wcslp
from flow import command
from reference import rayleigh
from wcslp._link.loop import Loop, PerfectLoop, Scenario
from wcslp._link.pulse import root_raised_cosine
from wcslp._link.radio import RadioModel
from wcslp._link.receiver import Payload, Sounding
from wcslp._link.single_carrier.frame import FrameFormat
from wcslp._link.single_carrier.receiver import SingleCarrierReceiver
from wcslp._link.single_carrier.transmitter import SingleCarrierTransmitter
from wcslp._precoding.settings import Settings


def loop_of(shape=(2, 3), name="qpsk", snr_db=15, seed=0, kind=Loop, coder=None, **radio):
    settings = Settings(*shape, name, snr_db=snr_db, **{"beta": 1e4, **(coder or {})})
    return kind(Scenario(settings, RadioModel(**radio), seed, feedback_delay=2))


def advance(loop, frames):
    """Each user's bits and errors in these frames."""
    before = np.array([(r.bits, r.bit_errors) for r in loop.receivers])
    for _ in range(frames):
        loop.step()
    return (np.array([(r.bits, r.bit_errors) for r in loop.receivers]) - before).T


def healthy(loop, frames=4):
    bits, errors = advance(loop, frames)
    return (bits >= (frames - 1) * 2048).all() and (errors < 1e-3 * bits).all()


@pytest.mark.parametrize(("sps", "rolloff"), [(2, 0.35), (4, 0.25), (5, 1.0)])
def test_the_pulse_is_gnu_radios(sps, rolloff):
    theirs = np.array(firdes.root_raised_cosine(1, sps, 1, rolloff, 16 * sps + 1))
    ours = root_raised_cosine(np.arange(-8 * sps, 8 * sps + 1) / sps, rolloff)
    np.testing.assert_allclose(ours / ours.sum(), theirs, atol=1e-5)


def test_frame_format_1_does_not_change():
    """A transmitter and its receivers may run different releases."""
    f = FrameFormat(3, 5)
    parts = f.head(77, [0, 2]), f.user_pilots, f.is_pilot, f.test_pattern(77, 1, 16)
    rounded = np.rint(1000 * np.concatenate([np.ravel(p) for p in parts]).view(float)).astype("<i4")
    assert hashlib.sha256(rounded.tobytes()).hexdigest()[:16] == "8e6073c7f5dab719"


def test_a_frame_is_scaled_and_not_clipped(random):
    frames, rows = [], rayleigh(random, 2, 3)
    for full_scale in (0.5, 1e4):
        transmitter = SingleCarrierTransmitter(FrameFormat(2, 3), full_scale)
        for user, row in enumerate(rows):
            transmitter.feed_back(user, row * transmitter.level, 1.0)
        transmitter.prepare(Settings(2, 3, snr_db=20))
        frames.append(transmitter.next_frame(transmitter.test_pattern([4, 4])))
    limited, free = frames
    assert (
        0.499 < np.abs(limited.samples).max() == pytest.approx(limited.peak)
        and np.abs(limited.samples).max() <= 0.5
    )
    assert free.backoff_db == 0 and limited.backoff_db > 10
    restored = limited.samples[1000:] * 10 ** (limited.backoff_db / 20)
    np.testing.assert_allclose(restored, free.samples[1000:], atol=1e-3)


def test_a_receiver_measures_the_row_the_noise_the_carrier_and_the_clock():
    loop = loop_of(carrier_offset=[0.01, -0.01], clock_ppm=[10, -10], saturation=100)
    advance(loop, 30)
    rows = loop.radio.channel * loop.radio.transmit_chain.gains * loop.transmitter.level
    noise = loop.radio.noise_deviation / np.sqrt(2)
    for receiver, sign, row, fed in zip(
        loop.receivers, (1, -1), rows, loop.transmitter._rows[0], strict=True
    ):
        stats = receiver.stats()
        assert stats["carrier_offset"] == pytest.approx(0.01 * sign, abs=1e-4)
        assert stats["clock_ppm"] == pytest.approx(10 * sign, abs=1)
        assert stats["snr_db"] == pytest.approx(15, abs=1.2)
        assert abs(np.vdot(row, fed)) > 0.999 * np.linalg.norm(row) * np.linalg.norm(fed)
        assert np.linalg.norm(fed) == pytest.approx(np.linalg.norm(row) / noise, rel=0.06)


@pytest.mark.parametrize(
    ("shape", "name", "snr_db", "coder"),
    [
        ((1, 1), "qpsk", 14, {}),
        ((3, 3), "bpsk", 11, {"beta": 30}),
        ((4, 4), "8psk", 19, {"method": "slp"}),
        ((2, 9), "64qam", 27, {"method": "zf"}),
        ((9, 16), "16apsk", 21, {}),
        ((2, 2), "qpsk", 12, {"method": "guaranteed", "epsilon": 0.005}),
        ((2, 3), "qpsk", 14, {"method": "wc-slp-iterative", "epsilon": 1e-3, "beta": 30}),
        ((2, 2), "qpsk", 14, {"distortion": [[1, 0.5j], [0.2, -1]]}),
    ],
)
def test_it_starts_from_no_channel_knowledge(shape, name, snr_db, coder):
    loop = loop_of(shape, name, snr_db, coder=coder)
    assert not advance(loop, 3)[0].any()
    assert healthy(loop)


@pytest.mark.parametrize(("size", "name", "snr_db"), [(2, "qpsk", 9.8), (4, "16qam", 16.5)])
def test_it_beats_the_perfect_link_at_1_5_db_less(size, name, snr_db):
    """Near BER 1e-3. studies/link.py measures the gap itself, over many seeds."""
    for seed in range(3):
        rates = []
        for kind, loss in (Loop, 0), (PerfectLoop, 1.5):
            loop = loop_of((size, size), name, snr_db - loss, seed, kind)
            advance(loop, 15)
            rates.append(np.mean([user["ber"] for user in loop.finish()]))
        assert 1e-4 < rates[0] < rates[1]


@pytest.mark.parametrize("fault", ["phase jump", "dropped samples"])
def test_it_recovers_within_five_frames_plus_the_feedback_delay(fault):
    for seed in range(3):
        loop = loop_of((3, 3), seed=seed)
        advance(loop, 6)
        if fault == "phase jump":
            loop.radio.jump_phase(1, 2.5)
        else:
            loop.radio.drop_samples(0, 1234 * (seed + 1))
        bits, errors = advance(loop, 5 + 2)
        assert errors.sum() > 100 or bits[0] < bits[1]
        assert healthy(loop)


def test_a_silent_or_stale_user_is_reported_and_the_others_are_served():
    loop = loop_of((3, 4))
    channel = loop.radio.channel
    loop.radio.channel = channel * [[1], [1], [0]]
    advance(loop, 5)
    assert (loop.transmitter.served, loop.transmitter.silent) == ([0, 1], [2])
    loop.radio.channel = channel * [[0], [1], [1]]
    bits, errors = advance(loop, 55)
    assert (loop.transmitter.served, loop.transmitter.stale) == ([1, 2], [0])
    assert bits[1] == 55 * 4096 and errors[1] < 1e-4 * bits[1]
    loop.radio.channel = channel
    advance(loop, 4)
    assert healthy(loop) and 54 <= loop.receivers[0].lost_frames <= 56


def test_a_receiver_does_not_depend_on_how_samples_are_cut(random):
    loop, pieces = loop_of(), []
    advance(loop, 4)
    for _ in range(4):
        pieces += [loop.radio.run(loop.transmit()[0].samples)[0], np.zeros(777)]  # as bursts
    samples, outcomes = np.concatenate(pieces), []
    for cuts in [], np.sort(random.integers(0, len(samples), 300)):
        receiver = SingleCarrierReceiver(loop.layout, 0, wcslp.constellation("qpsk"))
        events = [event for piece in np.split(samples, cuts) for event in receiver.feed(piece)]
        outcomes.append(np.concatenate([e.symbols for e in events if isinstance(e, Payload)]))
        assert [e.frame for e in events if isinstance(e, Sounding)] == [4, 5, 6, 7]
    np.testing.assert_allclose(*outcomes, atol=1e-5)


def test_noise_tones_and_silence_are_not_frames(random):
    receiver = SingleCarrierReceiver(FrameFormat(2, 2), 0, wcslp.constellation("qpsk"))
    for samples in (
        rayleigh(random, 200_000),
        np.zeros(9000),
        np.ones(9000),
        1e14 * rayleigh(random, 9000),
    ):
        assert not receiver.feed(samples)
    assert len(receiver._buffer) < 3000


@pytest.mark.parametrize("extra", [[], ["--flowgraph"], ["--feedback-loss", 0.5]])
def test_the_link_command(extra):
    arguments = "link", "--users", 3, "--antennas", 4, "--seed", 7, "--json", *extra
    report = json.loads(command(*arguments).stdout)
    assert len(report["ber"]) == 3 and max(report["ber"]) < 1e-3 and min(report["bits"]) >= 1e5
    assert report["peak"] <= 1 and report["lost_frames"] == [0, 0, 0]
    if not extra:
        assert json.loads(command(*arguments).stdout)["bit_errors"] == report["bit_errors"]


@pytest.mark.parametrize("extra", [[], ["--flowgraph"], ["--perfect"]])
def test_the_link_meets_a_budget(extra):
    report = json.loads(command("link", "--power", 0.003, "--frames", 40, "--json", *extra).stdout)
    assert 10 * np.log10(report["power"] / 0.003) == pytest.approx(0, abs=0.3)
    assert max(report["ber"]) < 1e-3


def test_the_budget_is_the_power_of_the_samples():
    loop = loop_of((3, 4), ["bpsk", "16qam", "qpsk"], coder={"power": 0.05, "beta": "auto"})
    advance(loop, 4)
    assert healthy(loop)
    body = loop.transmit()[0].samples[2 * loop.layout.body[20] : -50]
    assert np.mean(np.sum(np.abs(body) ** 2, axis=1)) == pytest.approx(0.05, rel=0.1)
