"""The demo's coded comparison."""

import re

import numpy as np
import pytest

import wcslp
from flow import command
from wcslp._sweep.best_mode import BestMode


def test_the_search_finds_what_a_whole_sweep_finds():
    modes = BestMode((2, 3), None, 3, 5)
    rates = "1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "5/6", "9/10"
    given = {"method": "wc-vp", "power_db": 10, "seed": 5, "jobs": 1, "quiet": True}
    rows = wcslp.run_sweep(
        channels=modes._channels, constellation=["qpsk", "16qam"], code_rate=rates, **given
    )
    assert modes.best("wc-vp", 10, 3)[0] == pytest.approx(max(r["throughput"] for r in rows))


def test_a_table_of_channels_stands_for_the_tones():
    """Two users who do not interfere get 15 dB each, which carries 5.0 bits at most."""
    modes = BestMode((2, 2), np.eye(2, dtype=complex)[None], 1, 0)
    assert modes.capacities[18] == pytest.approx(np.log2(1 + 10**1.8 / 2))
    assert 3.9 < modes.best("rzf-unit", 18, 1)[0] < 4.6


def test_the_demo_prints_throughputs_and_what_folding_does():
    lines = command("demo", "--coded", "--max-channels", 1).stdout.splitlines()
    ours, slp, mmse, capacity = map(float, re.findall(r"\d\.\d\d", lines[-4]))  # at 22 dB
    assert max(slp, mmse) + 1 < ours < capacity and mmse > 2.5
    before, after = map(float, re.findall(r"([\d.]+)%", lines[-1]))
    assert before > 20 and after < 1


def test_the_demo_leaves_singular_channels_out(tmp_path, random):
    table = random.normal(size=(5, 2, 2)) + 0j
    table[2, 1] = table[2, 0]
    np.save(tmp_path / "h.npy", table)
    done = command("demo", "--headless", "--size", "2x2", "--channels", tmp_path / "h.npy")
    assert "1 singular" in done.stderr and "4 replayed" in done.stdout and "zf" in done.stdout
