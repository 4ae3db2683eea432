import numpy as np
import pytest

import wcslp
from wcslp._cli import main
from wcslp._link import recording
from wcslp._link.loop import Loop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.radio import RadioModel
from wcslp._precoding.settings import Settings

both = pytest.mark.parametrize("ofdm", [False, True])


def run(ofdm, frames=14, seed=1, delay=1, predict=True, snr_db=13, **radio):
    """The loop, and the BER and mean power in dB of the last two thirds."""
    settings = Settings(2, 4, snr_db=snr_db, beta="auto")
    layout = OfdmFormat(2, 4, n_symbols=48) if ofdm else None
    loop, powers = Loop(Scenario(settings, RadioModel(**radio), seed, delay, layout=layout)), []
    loop.transmitter.predicts = predict
    for frame in range(frames):
        if frame == frames // 3:
            powers = []
            for receiver in loop.receivers:
                receiver.bits = receiver.bit_errors = 0
        loop.step()
        powers.append(loop.transmitter.power)
    ber = np.mean([r.stats()["ber"] for r in loop.receivers])
    return loop, ber, 10 * np.log10(np.mean(powers) + 1e-30)


@both
@pytest.mark.parametrize(
    ("fault", "key", "least", "most_errors"),
    [
        ({"leakage": 0.032}, "leakage_db", 10, 1e-3),
        ({"leakage": 0.032, "carrier_offset": 0.0}, "dc_db", 10, 1e-3),
        ({"receiver_dc": 0.01}, "dc_db", 3, 1e-3),
        (
            {"burst_duty": 0.02, "frames": 45, "seed": 0},
            "burst_share",
            0,
            0.015,
        ),  # half of what they hit
    ],
)
def test_what_is_not_noise_leaves_the_power_alone(ofdm, fault, key, least, most_errors):
    loop, ber, power = run(ofdm, **fault)
    assert abs(power - run(ofdm, seed=fault.get("seed", 1))[2]) < 1 and ber < most_errors
    assert max(r.stats()[key] for r in loop.receivers) > least


@both
def test_carrier_offsets_of_35_khz_at_1_msps_are_acquired(ofdm):
    assert run(ofdm, carrier_offset=np.array([0.035, -0.035]) * (2 - ofdm))[1] < 1e-3


@both
def test_prediction_follows_5_hz_and_leaves_a_still_channel_alone(ofdm):
    moving = {"doppler": 5e-6 * (2 - ofdm), "delay": 3, "frames": 75}
    loop, ber, _ = run(ofdm, **moving)
    assert ber < 1e-3 < run(ofdm, predict=False, **moving)[1] / 5
    assert loop.transmitter.stats()["ages"] == (4, 4)
    assert run(ofdm)[2] == pytest.approx(run(ofdm, predict=False)[2], abs=0.05)


@both
@pytest.mark.parametrize(
    ("cause", "fault"),
    [
        ("offset", {"carrier_offset": [0.2, -0.2]}),
        ("no signal", {"antenna_gain_db": [-100] * 4}),
        ("skew or echoes", {"delay_spread": 14.0}),
        ("clipping", {"receiver_limit": 0.02}),
        ("age", {"doppler": 1e-4, "delay": 3}),
        ("weak", {"snr_db": 4}),
    ],
)
def test_a_failure_names_its_cause(ofdm, cause, fault):
    if cause == "skew or echoes" and not ofdm:
        fault = {"antenna_delay": [0, 1, 2, 0.5]}
    named = {r.diagnose().split(":")[0] for r in run(ofdm, **fault)[0].receivers}
    assert named - {""} == {cause}


@both
def test_the_other_waveform_is_reported_and_a_good_link_is_not(ofdm):
    loop, stranger = run(ofdm)[0], run(not ofdm, frames=1)[0].receivers[0]
    assert [r.diagnose() for r in loop.receivers] == ["", ""]
    for _ in range(12):
        stranger.feed(loop.radio.run(loop.transmit()[0].samples)[0])
    assert stranger.diagnose().startswith("no header")


def test_a_rise_in_the_noise_is_followed_and_not_taken_for_bursts():
    loop, _, power = run(False)
    loop.radio.set_snr_db(30)
    for _ in range(20):
        loop.step()
    assert 10 * np.log10(loop.transmitter.power) - power == pytest.approx(15, abs=1)
    assert [(r.stats()["burst_share"], r.diagnose()) for r in loop.receivers] == [(0, "")] * 2


def test_a_link_without_frames_exits_with_1(capsys):
    assert main(["link", "--frames", "10", "--carrier-offset", "0.4", "--seed", "1"]) == 1
    assert "likely cause is offset" in capsys.readouterr().err


@pytest.mark.parametrize(("waveform", "each"), [("single-carrier", 1), ("ofdm", 12)])
def test_a_recording_holds_the_channel_and_replays(tmp_path, waveform, each):
    file = str(tmp_path / "room.npy")
    command = ["link", "--waveform", waveform, "--frames", "6", "--record", file]
    assert main(command) == main(command) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["room-2.npy", "room.npy"]
    channels = wcslp.load_channels(file, 3, 4)
    radio = Loop(Scenario(Settings(3, 4), RadioModel())).radio
    truth = radio.channel * radio.transmit_chain.gains
    match = np.abs((channels * truth.conj()).sum(axis=2))
    assert channels.shape == (6 * each, 3, 4)
    assert np.all(match > 0.999 * np.linalg.norm(channels, axis=2) * np.linalg.norm(truth, axis=1))


def test_a_recording_is_whole_at_every_moment_and_rolls_over(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_VALUES", 6)
    made = recording.Recording(tmp_path / "a.npy", 1, 2)
    for frame in range(5):
        made.add(0, frame, np.array([2 * frame, 2j]), 4.0)
        with made.files[-1].open("ab") as file:
            file.write(b"torn")
        found = np.concatenate([np.load(file) for file in made.files])
        np.testing.assert_array_equal(found, [[[n, 1j]] for n in range(frame + 1)])
    assert len(made.files) == 2
    with pytest.raises(ValueError, match="folder is missing"):
        recording.Recording(tmp_path / "no" / "a.npy", 1, 2)


def test_a_recording_takes_one_tap_beside_several(tmp_path):
    made = recording.Recording(tmp_path / "a.npy", 2, 2)
    made.add(0, 0, np.array([[1, 2j]]), 1.0)
    made.add(1, 0, np.array([[0, 3], [1, 0]]), 1.0)
    found = np.load(tmp_path / "a.npy")
    np.testing.assert_array_equal(found[:, 0], [[1, 2j]] * 12)
    delayed = np.exp(-2j * np.pi * np.linspace(-0.385, 0.385, 12))
    np.testing.assert_allclose(found[:, 1], np.c_[delayed, [3] * 12], atol=1e-6)
