"""Sweeps with the LDPC code, and on wideband channels."""

import functools
import json

import numpy as np
import pytest
from scipy.special import erfc, exp1

from wcslp import Ldpc, run_sweep
from wcslp._sweep.curves import CAPACITY, best_throughputs
from wcslp._sweep.experiment import grid
from wcslp._sweep.results import Counts
from wcslp._sweep.trial import Codewords, Trial
from wcslp._symbols.constellations import constellation

HERE = {"jobs": 1, "quiet": True, "plots": False}


def test_the_code_has_its_known_threshold_on_an_awgn_channel():
    """Belief propagation loses 10 % of (4224, 8448) blocks on QPSK at 1.1 dB."""
    given = {"method": "zf", "size": (2, 2), "symbols": 4224, "max_channels": 10, **HERE}
    under, over = run_sweep(code_rate="1/2", snr_db=[0.6, 1.6], target_errors=0, **given)
    assert under["bler"] > 0.8 and under["throughput"] == pytest.approx(1 - under["bler"])
    assert (over["block_errors"], over["blocks"], over["throughput"]) == (0, 20, 1)
    assert over["ber"] == pytest.approx(erfc((10**0.16 / 2) ** 0.5) / 2, rel=0.03)


@pytest.mark.parametrize("delay_spread", [None, 0, 2])
def test_every_tone_fades_as_rayleigh(delay_spread):
    given = {"size": (1, 1), "power_db": 5, "tones": 16, "symbols": 20, "distortion_var": 0.5}
    count = 600 if delay_spread == 0 else 100
    (row,) = run_sweep(
        method="rzf-unit", delay_spread=delay_spread, max_channels=count, **given, **HERE
    )
    snr = 10**0.5
    gains = -np.log((np.arange(5000) + 0.5) / 5000)
    assert row["ber_low"] < np.mean(erfc((snr * gains / (2 + gains)) ** 0.5) / 2) < row["ber_high"]
    assert row["capacity"] == pytest.approx(np.exp(1 / snr) * exp1(1 / snr) / np.log(2), rel=0.06)


def test_a_delay_spread_is_the_one_asked_for():
    point = grid({"tones": 64, "delay_spread": 3})[0]
    tones = np.array([next(Trial(point, 0, 1).run(index)).channel for index in range(10)])
    profile = np.mean(np.abs(np.fft.ifft(tones, axis=1)) ** 2, axis=(0, 2, 3))
    assert np.cov(np.arange(64), aweights=profile, bias=True) ** 0.5 == pytest.approx(3, rel=0.03)


def test_a_codeword_spans_a_files_subcarriers(tmp_path, sweep):
    """A quarter of the band is dead: a code of rate 1/2 bears that, and one of 5/6 cannot."""
    h = np.tile(np.eye(2), (4, 16, 1, 1))
    h[:, :4] *= 1e-3
    np.save(tmp_path / "h.npy", h)
    file = "--channels", tmp_path / "h.npy", "--axes", "channel,subcarrier,user,antenna"
    flags = "--size 2x2 --method rzf-unit --power-db 20 --code-rate 1/2 5/6 --symbols 800"
    printed = sweep(*flags.split(), *file, "--tones", "auto", "--out", tmp_path).out
    assert "qpsk 1/2" in printed.split("The best throughput")[1]
    given = {"method": "rzf-unit", "power_db": 20, "code_rate": [1 / 2, 5 / 6], **HERE}
    rows = run_sweep(channels=h, tones=["auto", 4], **given, symbols=800)
    found = [(row["tones"], row["blocks"], row["bler"]) for row in rows]
    assert found == [(16, 16, 0), (4, 8, 0), (16, 24, 1), (4, 8, 1)]
    (uncoded,) = run_sweep(channels=h, **given | {"code_rate": None}, symbols=800)
    assert uncoded["bitwise_rate"] == pytest.approx(1.5, abs=0.03)


@pytest.mark.parametrize(
    ("positions", "rate", "blocks"), [(7, 0.5, 1), (3001, 0.75, 2), (3000, 0.25, 2)]
)
def test_blocks_fill_the_symbols(random, positions, rate, blocks):
    code = Codewords(qam := constellation("64qam"), positions, rate)
    messages, sent = code.draw(random, 3)
    assert sent.shape == (positions, 3) and messages.shape[:2] == (3, blocks)
    assert messages[0].size == pytest.approx(6 * positions * rate, abs=2)
    assert np.array_equal(code.decode(qam.points[sent], np.full(sent.shape, 1e-3), False), messages)


@pytest.mark.parametrize("rate", [0.004, 0.03, 0.3])
def test_the_interval_holds_when_a_channels_blocks_fail_together(random, rate):
    point, covered = grid({})[0], 0
    for _ in range(60):
        counts = Counts(point)
        counts.tally.add([[0]], [[0]])
        for bad in random.random(40) < rate:
            counts.add_blocks(np.full((16, 1), bad), 1)
        figures = counts.figures()
        covered += figures["bler_low"] <= rate <= figures["bler_high"]
    assert covered >= 55


def test_a_coded_sweep_resumes_stops_at_block_errors_and_plots(tmp_path):
    given = {"size": (2, 2), "tones": 8, "method": "rzf-unit", "code_rate": [0.5, 0.75], **HERE}
    given |= {"constellation": ["qpsk", "16qam"], "power_db": [5, 25], "target_errors": 30}
    run_sweep(**given, max_channels=10, out=tmp_path)
    resumed = run_sweep(**given | {"plots": True}, max_channels=30, out=tmp_path)
    for mine, fresh in zip(resumed, run_sweep(**given, max_channels=30), strict=True):
        assert mine == pytest.approx(fresh)
    assert {row["channels"] for row in resumed if row["bler"] > 0.6} == {25}
    assert json.loads((tmp_path / "results.json").read_text())["version"] == 4
    names = {file.stem for file in tmp_path.glob("*.png")}
    assert names == {"bler_vs_power", "throughput_vs_power", "best_throughput"}
    low, high, *limits = best_throughputs(resumed)
    assert (low["constellation"], high["constellation"], high["throughput"]) == ("qpsk", "16qam", 3)
    assert [row["method"] for row in limits] == [CAPACITY] * 2
    assert low["throughput"] < limits[0]["throughput"] < 3 < limits[1]["throughput"]


HEADLINE = {"code_rate": "3/4", "tones": 52, "seed": 31, **HERE}


@pytest.mark.parametrize(("name", "db", "sionna"), [("64qam", 27, 0.185), ("16qam", 20.3, 0.155)])
def test_the_baseline_loses_as_many_blocks_as_sionnas(monkeypatch, name, db, sionna):
    """Of 1,000 blocks in Sionna 1.2.2, with its RZF, mapper, code and 20 iterations of flooding.
    A layered iteration does the work of two of those. 0.05 stands for about 0.2 dB."""
    monkeypatch.setattr(Ldpc, "decode", functools.partialmethod(Ldpc.decode, iterations=10))
    given = {"constellation": name, "power_db": db, "max_channels": 75, **HEADLINE}
    assert run_sweep(method="rzf-unit", **given)[0]["bler"] == pytest.approx(sionna, abs=0.05)


@pytest.mark.parametrize(("name", "db", "gain"), [("64qam", 19.2, 7.3), ("16qam", 13.9, 6.0)])
def test_wc_vp_is_far_ahead_at_a_tenth_of_the_blocks_lost(name, db, gain):
    """The gains of studies/coded.py, less what so short a run scatters."""
    grids = {"method": "wc-vp", "power_db": db}, {"method": "rzf-unit", "power_db": db + gain}
    ours, baseline = run_sweep(*grids, constellation=name, max_channels=30, **HEADLINE)
    assert ours["bler"] < 0.1 < baseline["bler"]


@pytest.mark.parametrize(("error", "power_db"), [(0, 16.7 + 1.5), (0.003, 19.5)])
def test_at_four_and_a_half_bits_wc_vp_is_near_capacity_and_ahead_of_fewer_users(error, power_db):
    given = {"tones": 52, "symbols": 2, "max_channels": 25, "seed": 31, **HERE}
    given |= {"estimation_error": error, "distortion_model": "none", "constellation": "64qam"}
    (ours,) = run_sweep(method="wc-vp", power_db=power_db, **given)
    assert 4.5 < ours["bitwise_rate"] < ours["capacity"]
    given |= {"constellation": ["64qam", "256qam"], "size": [(users, 8) for users in (6, 7, 8)]}
    rivals = run_sweep(method="rzf-unit", power_db=power_db + 4.3, **given)
    assert 4.1 < max(row["bitwise_rate"] * row["n_users"] / 8 for row in rivals) < 4.5


def test_more_paths_help_and_other_methods_run_once():
    given = {"power_db": 16, "constellation": "16qam", "max_channels": 50, "symbols": 50, **HERE}
    rows = run_sweep(method=["wc-vp", "zf"], paths=[1, 8], **given)
    assert [row["paths"] for row in rows] == [1, 8, None]
    assert rows[1]["ber"] < rows[0]["ber"] < rows[2]["ber"] / 2
