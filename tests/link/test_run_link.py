import inspect
import json

import numpy as np
import pytest
from scipy.special import erfc

import wcslp
from wcslp._cli import main

WAVEFORMS = [{"payload_length": 1024}, {"waveform": "ofdm", "n_symbols": 24}]


def test_the_command_prints_the_same_figures(capsys):
    assert main(["link", "--users=2", "--frames=5", "--snr-db=7", "--seed=3", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    link = wcslp.run_link(2, 4, snr_db=7, beta=1000, frames=5, seed=3)
    assert printed["bit_errors"] == link["bit_errors"] and min(link["bit_errors"]) > 20
    assert {len(value) for value in link.values() if isinstance(value, list)} == {2}
    assert {"delay_spread", "radio_snr_db", "code"} < set(
        inspect.signature(wcslp.run_link).parameters
    )


def test_a_given_channel_and_gains_give_the_textbooks_ber():
    quiet = {"antenna_gain_db": 0, "saturation": 100, "perfect": True, "radio_snr_db": 30}
    link = wcslp.run_link(
        1, 2, method="zf", power=0.04, channel=[[0.6, 0.8j]], user_gain_db=[-10], frames=8, **quiet
    )
    assert link["ber"][0] == pytest.approx(erfc((0.04 * 100 / 2) ** 0.5) / 2, rel=0.1)


def test_users_who_stand_together_are_named():
    assert (
        "users 0 and 1" in wcslp.run_link(2, 2, channel=[[1, 1j], [1, 1.01j]], frames=4)["warning"]
    )


def test_a_channel_may_change_from_frame_to_frame():
    h = np.array([[1, 0.9j], [0.8, -1]])
    link = wcslp.run_link(2, 2, channel=lambda n: h * [1j if n >= 5 else 1, 1], frames=10)
    ber = np.max(link["frame_ber"], axis=0)
    assert np.isnan(ber[:2]).all() and list(np.flatnonzero(ber > 0.01)) == [5, 6]


@pytest.mark.parametrize("frame", WAVEFORMS)
def test_packets_on_both_waveforms(frame):
    sending = {"payload": "packets", "code": "conv-1/2", "packet_size": 50, "power": 0.002}
    link = wcslp.run_link(2, 4, "qpsk", "rzf", [0, -32], frames=8, **sending, **frame)
    assert link["packets"] == [link["sent_packets"][0], 0] and link["packets"][0] >= 8
    assert link["lost_packets"] == [0, link["sent_packets"][1]]
    assert 0.05 < link["goodput"][0] < 1 - link["overhead"]


@pytest.mark.parametrize("frame", WAVEFORMS)
def test_a_precoder_that_fails_is_named(frame):
    def fussy(channel, points):
        calls.append(len(points))
        return points @ channel.conj() / (len(calls) < 3)

    calls = []
    with pytest.raises(ValueError, match="fussy"), np.errstate(all="ignore"):
        wcslp.run_link(method=fussy, power=0.01, frames=6, **frame)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_tones": 128}, "n_tones does not go with"),
        ({"waveform": "ofdm", "rolloff": 0.3}, "rolloff does not go with"),
        ({"payload": "bytes"}, "only the blocks have inputs"),
        ({"payload": "packets", "perfect": True}, "no packets"),
        ({"channel": np.ones((4, 2))}, "shape"),
        ({"frames": 0}, "frames"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        wcslp.run_link(**options)
