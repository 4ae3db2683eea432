"""A quick form of studies/diagnosis.py: one seed, through GNU Radio's own blocks."""

import runpy
from concurrent.futures import ThreadPoolExecutor

import pytest

import wcslp
from reference import ROOT

STUDY = runpy.run_path(str(ROOT / "studies/diagnosis.py"))
RIGHT = {
    "8-bit samples, noise under a step": "",
    "a steady spur, 20 dB over the noise": "",
    "swapped I and Q": "swapped I and Q",
    "8-bit samples, too little power": "coarse samples",
    "a clock 500 ppm off, 64QAM": "clock",
    "a receiver's AGC": "AGC",
    "a receiver's IQ imbalance, 64QAM": "IQ imbalance",
    "a wandering spur": "spur",
    "a weak user under a budget": "weak",
    "the transmitter's IQ imbalance, 64QAM": "distortion",
    "a small beta": "interference",
    "two users with nearly one channel": "weak",
}


@pytest.mark.parametrize("waveform", STUDY["WAVEFORMS"])
@pytest.mark.parametrize("name", RIGHT)
def test_the_right_cause_is_named_and_no_other(waveform, name):
    case = STUDY["CASES"][name]
    sent, users = ThreadPoolExecutor(1).submit(STUDY["run"], waveform, case, 1, 34).result(60)
    named = {user["diagnosis"].partition(":")[0] for user in users}
    assert named | {""} == {RIGHT[name], ""}
    assert RIGHT[name] or max(user["ber"] for user in users) < 1e-3
    assert sent["similar_users"] == (0, 1) * case.twins


def test_a_weak_users_unsteady_timing_is_not_a_clock_error():
    link = wcslp.run_link(3, 4, waveform="ofdm", frames=6, power=10**-1.2, radio_snr_db=22)
    assert link["diagnosis"][2] and not any("clock" in cause for cause in link["diagnosis"])
