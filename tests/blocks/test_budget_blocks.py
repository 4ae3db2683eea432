"""Budgets, automatic β and each user's own constellation, through the blocks."""

import numpy as np
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gr
from gnuradio import wcslp as blocks

import wcslp
from flow import collect, command, data, feed, flat, offsets, run, source, tag
from reference import rayleigh


@pytest.mark.parametrize("max_items", [11, 10**7])
@pytest.mark.parametrize("input_type", ["byte", "complex"])
def test_hundreds_of_channels_and_one_bad_one(random, capfd, max_items, input_type):
    names, options = ["16qam", "bpsk"], {"beta": "auto", "power": 20, "estimation_error": 0.01}
    stack = rayleigh(random, 300, 2, 3).astype(np.complex64)
    symbols = random.integers(0, [16, 2], (300, 7, 2))
    used = stack.copy()
    stack[200, 0], used[200] = np.nan, used[199]
    top, block = gr.top_block(), blocks.precoder(2, 3, names, input_type=input_type, **options)
    columns = symbols.reshape(-1, 2)
    if input_type == "complex":
        columns = np.transpose(
            [wcslp.constellation(n).points[columns[:, i]] for i, n in enumerate(names)]
        )
    feed(top, block, columns, {1: [tag(7 * i, "csi", flat(h)) for i, h in enumerate(stack)]})
    sinks = collect(top, block, 3)
    run(top, max_items)
    expected = [
        wcslp.Precoder(h, names, **options).precode(s) for h, s in zip(used, symbols, strict=True)
    ]
    np.testing.assert_array_equal(data(sinks), np.vstack(expected))
    assert len(offsets(sinks[2], "precoding")) == 299 and block.stats()["bad_channels"] == 1
    assert "ignored the channel at item 1400" in "".join(capfd.readouterr())


def test_setters_reach_the_budget(random):
    h, symbols = rayleigh(random, 2, 2), random.integers(0, 4, (50, 2))
    top, block = gr.top_block(), blocks.precoder(2, 2, channel=h)
    options = {"power": 9, "beta": "auto", "distortion_var": 0.1, "estimation_error": 0.02}
    for name, value in options.items():
        getattr(block, f"set_{name}")(value)
    feed(top, block, symbols)
    sinks = collect(top, block, 2)
    run(top)
    expected = wcslp.Precoder(h, **options)
    np.testing.assert_array_equal(data(sinks), expected.precode(symbols))
    assert block.stats()["beta"] == expected.beta


def test_a_sweep_of_powers_with_three_constellations(random):
    names = ["bpsk", "16qam", "qpsk"]
    symbols = random.integers(0, [2, 16, 4], (7 * 100 * 20, 3))
    sweep = blocks.beta_sweep([5], ["rzf"], dwell=100, own_turns=1, powers=[3, 3000])
    top, coder = gr.top_block(), blocks.precoder(3, 4, names, power=50, beta="auto")
    air = blocks.channel_emulator(
        3, 4, constellation=names, distortion_model="none", power_output=True
    )
    counter = blocks.error_rate(3, names, power_input=True)
    feed(top, counter, symbols)
    for user, name in enumerate(names):
        ahead = [blocks.channel_source(3, 4, 700), sweep] * (user == 0)
        top.connect(source(symbols[:, user]), *ahead, (coder, user))
        top.connect((air, user), blocks.ml_detector(name), (counter, 3 + user))
    for antenna in range(4):
        top.connect((coder, antenna), (air, antenna))
    top.connect((air, 3), (counter, 6))
    top.connect((air, 3), gr_blocks.null_sink(4))
    run(top)
    results = counter.results()
    assert len(results) == 7 and all(r["channels"] == 20 for r in results)
    for result in results:
        power = result["setting"]["power"]
        assert result["median_power"] == pytest.approx(power, rel=0.07)
        assert result["user_bits"] == (2000, 8000, 4000) and result["bits"] == 14_000
        assert (result["bit_errors"] == 0) == (power == 3000)
        assert result["rate"] <= 7 / 3 and (result["rate"] > 2.3) == (power == 3000)


def test_the_demo_prints_the_comparison():
    lines = command("demo", "--snr-db", 3, "--power", 63, "--max-channels", 250).stdout.splitlines()
    equal_power = {line.split()[0]: line.split() for line in lines[4:8]}
    assert all(abs(float(row[-2]) - 18) < 0.3 for row in equal_power.values())
    assert float(equal_power["rzf"][2]) > 5 * float(equal_power["wc-slp"][2])
    assert 6 < float(next(x for x in lines if x.startswith("wc-slp, auto")).split()[-1]) < 9
