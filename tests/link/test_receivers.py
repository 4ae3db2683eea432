"""Receivers as they really are: coarse, with spurs, with gains that are turned, near and far."""

import numpy as np
import pytest

import wcslp
from reference import rayleigh
from wcslp._channels.multipath import Multipath
from wcslp._link.codes import Codec
from wcslp._link.impairments import RadioModel
from wcslp._link.loop import Loop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.prediction import Predictor
from wcslp._link.receiver import Payload, Sounding
from wcslp._link.spurs import Canceller
from wcslp._precoding.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("ofdm", [False, True])


def loop_of(ofdm, n_users=2, seed=1, coder=None, **radio):
    settings = Settings(n_users, 4, **{"snr_db": 13, "beta": "auto", **(coder or {})})
    layout = OfdmFormat(n_users, 4, n_symbols=48) if ofdm else None
    return Loop(Scenario(settings, RadioModel(**radio), seed, layout=layout))


def advance(loop, frames):
    """The worst user's BER over these frames, and each frame's power in dB."""
    before, powers = np.array([(r.bits, r.bit_errors) for r in loop.receivers]), []
    for _ in range(frames):
        loop.step()
        powers.append(10 * np.log10(loop.transmitter.power + 1e-30))
    bits, errors = (np.array([(r.bits, r.bit_errors) for r in loop.receivers]) - before).T
    return max(errors / bits), np.array(powers)


def settled(loop):
    advance(loop, 6)
    ber, powers = advance(loop, 4)
    return ber, powers.mean()


@both
def test_the_level_follows_a_converter_whose_noise_the_gap_hides(ofdm):
    step, sps = 4 / 127, 2 - ofdm
    ber, powers = advance(loop_of(ofdm, adc_bits=8, receiver_limit=4, snr_db=55), 10)
    as_noisy = settled(loop_of(ofdm, snr_db=-10 * np.log10(step**2 / 6 / sps)))[1]
    assert ber < 1e-3 and powers[-4:].mean() == pytest.approx(as_noisy, abs=1.5)


@both
def test_the_level_follows_a_transmitters_coarse_dac(ofdm):
    loop = loop_of(ofdm, dac_bits=5, snr_db=50)
    advance(loop, 8)
    assert advance(loop, 4)[0] < 1e-3


@both
def test_a_distorted_sounding_alone_does_not_raise_the_power(ofdm):
    distorted = settled(loop_of(ofdm, iq_imbalance=0.05))[1]
    assert distorted == pytest.approx(settled(loop_of(ofdm))[1], abs=1)


@both
def test_a_payload_under_one_step_gives_finite_values(ofdm):
    loop = loop_of(ofdm, coder={"power": 1e-5}, adc_bits=6, receiver_limit=4)
    for _ in range(5):
        loop.step()
    events = loop.receivers[0].feed(loop.radio.run(loop.transmit()[0].samples)[0])
    payloads = [event for event in events if isinstance(event, Payload)]
    assert payloads and all(np.isfinite(payload.llrs()).all() for payload in payloads)


@both
@pytest.mark.parametrize(("db", "frequency"), [(20, 0.16), (40, -0.0731), (5, 0.02)])
def test_a_spur_costs_neither_power_nor_errors(ofdm, db, frequency):
    loop = loop_of(ofdm, spur_db=db, spur_frequency=frequency)
    ber, power = settled(loop)
    assert ber < 1e-3 and power == pytest.approx(settled(loop_of(ofdm))[1], abs=1)
    stats = loop.receivers[0].stats()
    assert stats["spur_frequency"] == pytest.approx(frequency, abs=1e-4)
    assert stats["spur_db"] == pytest.approx(db + 3 * (not ofdm), abs=2)


def test_a_spur_that_cannot_be_cancelled_stays_on_its_tones(random):
    loop, clean = loop_of(True), settled(loop_of(True))[1]
    receiver, f, powers, llrs, sent = loop.receivers[0], loop.layout, [], [], []
    for _ in range(14):
        streams = loop.radio.run(loop.transmit()[0].samples)
        phase = np.cumsum(random.normal(2 * np.pi * 10 / 64, 0.03, len(streams[0])))
        streams[0] += 3 * loop.radio.noise_deviation * np.exp(1j * phase)
        for user, stream in enumerate(streams):
            for event in loop.receivers[user].feed(stream):
                if isinstance(event, Sounding):
                    loop.transmitter.feed_back(user, event.row, event.noise_var, event.frame)
                elif user == 0:
                    llrs.append(event.llrs())
                    sent.append(receiver._alphabet.to_bits(f.test_pattern(event.frame, 0, 4)))
        powers.append(loop.transmitter.power)
    assert 10 * np.log10(np.mean(powers[6:])) - clean < 1
    llrs, wrong = np.ravel(llrs), (np.ravel(llrs) > 0) != np.ravel(sent)
    assert wrong.sum() > 100 and np.mean(np.abs(llrs[wrong]) > 4) < 0.02


def cancelled(samples, cuts=()):
    canceller, pieces = Canceller(4000, 96), []
    for piece in np.split(samples, cuts):
        while len(piece):
            room = canceller.room
            pieces.append(canceller.clean(piece[:room]))
            if len(piece) >= room:
                canceller.review(np.nan, False)
            piece = piece[room:]
    return np.concatenate(pieces), canceller.spurs


def test_the_canceller_takes_spurs_and_leaves_the_signals_own_lines(random):
    n = np.arange(40_000)
    signal = 5 * (np.exp(0.7j * n) + rayleigh(random, len(n))) * (n % 4000 > 130)
    wanted = (signal + rayleigh(random, len(n))).astype(np.complex64)
    tones = 30 * np.exp(2j * np.pi * 0.2113 * n) + 3 * np.exp(-2j * np.pi * 0.05 * n)
    cleaned, spurs = cancelled(wanted + tones)
    assert [spur.frequency for spur in spurs] == pytest.approx([0.2113, -0.05], abs=1e-5)
    assert np.mean(np.abs(cleaned - wanted)[16_000:] ** 2) < 0.1
    cuts = np.sort(random.integers(0, len(n), 50))
    np.testing.assert_array_equal(cancelled(wanted + tones, cuts)[0], cleaned)
    np.testing.assert_array_equal(cancelled(wanted)[0], wanted)
    assert not cancelled(wanted + tones * (n < 20_000))[1]


@both
@pytest.mark.parametrize("db", [10, -10, 3])
def test_turning_a_receivers_gain_leaves_the_power_alone(ofdm, db):
    loop = loop_of(ofdm)
    before = settled(loop)[1]
    loop.radio.set_receiver_gain_db([db, db])
    advance(loop, 1)  # the step falls in this frame
    ber, powers = advance(loop, 8)
    assert ber < 1e-3 and np.abs(powers - before).max() < 1
    assert [r.stats()["burst_share"] for r in loop.receivers] == [0, 0]


@both
def test_a_fade_is_not_taken_for_a_turned_gain(ofdm):
    loop = loop_of(ofdm)
    before = settled(loop)[1]
    loop.radio.set_user_gain_db([-10, -10])
    assert advance(loop, 5)[1][-2:] - before == pytest.approx(10, abs=1)


@both
@pytest.mark.parametrize("seed", [0, 2])
def test_every_user_gets_its_target_beside_a_weak_one_in_a_still_room(ofdm, seed):
    loop = loop_of(ofdm, 3, seed, user_gain_db=[0, 0, -26], snr_db=50, delay_spread=2.0 * ofdm)
    for _ in range(10):
        loop.step()
        assert not loop.transmitter.age_costs_errors
    assert advance(loop, 4)[0] < 1e-3
    assert min(r.stats()["snr_db"] for r in loop.receivers) > 11.5


@both
def test_the_transmitter_names_users_with_nearly_one_channel_and_real_motion(ofdm):
    loop = loop_of(ofdm, 3)
    advance(loop, 4)
    assert not loop.transmitter.similar_users
    channel = loop.radio.channel
    channel[2] = 0.3j * channel[0] + 0.02 * channel[2]
    loop.radio.channel = channel
    advance(loop, 4)
    assert loop.transmitter.similar_users == [(0, 2)]
    assert loop.transmitter.stats()["similar_users"] == (0, 2)
    advance(loop := loop_of(ofdm, doppler=1e-4), 12)
    assert loop.transmitter.age_costs_errors


@pytest.mark.parametrize("seed", range(6))
def test_a_prediction_keeps_the_size_of_its_rows_through_lost_reports_and_a_gain_step(seed):
    channel, sizes = Multipath([seed], (1, 2), 0, 0.02), []
    predictor, steady = Predictor(), Predictor()
    for frame in range(30):
        gain = 10 if frame > 26 else 1
        predictor.add(frame, gain * channel.at(frame)[0], 1 / gain, 1e-7)
        sizes.append(np.linalg.norm(channel.at(frame)))
        steady.add(frame, channel.at(frame)[0], 1, 1e-7)
        rows = [each.row_for(frame + 1, False) for each in (predictor, steady)]
        assert np.linalg.norm(rows[0] - rows[1]) < 0.2 * np.linalg.norm(rows[1])
    for now in range(32, 80):
        size = np.linalg.norm(predictor.row_for(now, False))
        assert min(sizes[-8:]) / 1.6 < size < 1.6 * max(sizes[-8:])
    assert size == pytest.approx(sizes[-1])


def viterbi(llrs):
    """In floating point, for the K = 7 code: (frames, steps, 2) to (frames, steps)."""
    registers = np.arange(128)
    signs = np.array([[bin(r & p).count("1") % 2 * 2 - 1 for r in registers] for p in (109, 79)])
    scores, choices = np.where(registers[:64] == 0, 0, -1e9) * np.ones((len(llrs), 1)), []
    for step in llrs.swapaxes(0, 1):
        paths = (scores[:, registers >> 1] + step @ signs).reshape(-1, 2, 64)
        scores = paths.max(axis=1)
        choices.append(paths.argmax(axis=1))
    states, bits = np.zeros(len(llrs), int), []
    for choice in reversed(choices):
        bits.append(states & 1)
        states = (states + 64 * choice[np.arange(len(llrs)), states]) >> 1
    return np.array(bits[::-1]).T


def test_the_decoder_is_within_half_a_db_of_exact_soft_values_on_uneven_tones(random):
    qpsk = wcslp.constellation("qpsk")
    codec, gains = Codec("conv-3/4", 0, qpsk, 520), np.where(np.arange(520) % 52 < 18, 0.03, 1)
    data = random.integers(0, 2, (150, 8 * codec.capacity))
    points = qpsk.points[[codec.encode(np.packbits(bits).tobytes()) for bits in data]]
    noise = rayleigh(random, *points.shape)

    def llrs(snr_db):
        variances = 10 ** (-snr_db / 10) / gains
        return [qpsk._llrs(y, variances).ravel() for y in points + variances**0.5 * noise]

    ours = [np.unpackbits(np.frombuffer(codec.decode(each), np.uint8)) for each in llrs(15.5)]
    signs, length = 1 - 2.0 * codec._scrambler, 2 * (data.shape[1] + 6)
    soft = np.array([np.bincount(codec._places, signs * each, length) for each in llrs(15)])
    exact = viterbi(soft.reshape(len(data), -1, 2))[:, :-6]
    assert 0 < np.mean(ours != data) < np.mean(exact != data) < 0.05
