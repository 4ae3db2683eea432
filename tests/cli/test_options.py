"""What every subcommand accepts, and how each ends when the world fails."""

import argparse
import json
import subprocess

import pytest

from flow import WCSLP, free_port
from wcslp._cli import main, sweep
from wcslp._cli.options import add_flag, sizes_of
from wcslp._precoding.parameters import PARAMETERS

SMALL = ["--method", "zf", "--size", "2x2", "--symbols", "10", "--max-channels", "5", "--jobs", "1"]


def parsed(monkeypatch, *words):
    seen = []
    monkeypatch.setattr(sweep, "run", seen.append)
    main(["SWEEP", *words])
    return seen[0]


@pytest.mark.parametrize(
    ("words", "values"),
    [
        (["0:2:6"], [0, 2, 4, 6]),
        (["0,5, 10,"], [0, 5, 10]),
        (["-10:5:0", "3"], [-10, -5, 0, 3]),
        (["0:0.1:0.3"], [0, 0.1, 0.2, 0.3]),
        (["-2,1:3"], [-2, 1, 2, 3]),
        (["6:-3:0"], [6, 3, 0]),
    ],
)
def test_lists_and_ranges(monkeypatch, words, values):
    assert parsed(monkeypatch, "--snr-db", *words).snr_db == values


@pytest.mark.parametrize("text", ["0:20:2", "0:0:5", "5:1", "a:b", "0:1e-9:1", "1:2:3:4"])
def test_bad_ranges_say_the_form(monkeypatch, capsys, text):
    with pytest.raises(SystemExit):
        parsed(monkeypatch, "--snr-db", text)
    assert "FIRST:STEP:LAST" in capsys.readouterr().err


def test_names_in_any_case_and_sizes_both_ways(monkeypatch, capsys):
    o = parsed(monkeypatch, "--method", "WC_SLP,Zf", "--beta", "AUTO,Inf", "--users", "2,4")
    assert (o.method, o.beta) == (["wc-slp", "zf"], ["auto", float("inf")])
    assert sizes_of(o) == [(2, 8), (4, 8)]
    assert main(["link", "--size", "2X3", "--waveform", "OFDM", "--frames", "3", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["ber"]) == 2
    assert main(["link", "--size", "2x3", "--users", "2"]) == 2


def test_a_closed_pipe_ends_with_one_line_and_whole_files(tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*WCSLP, "sweep", *SMALL, "--out", tmp_path], **pipes) as process:
        process.stdout.close()
        errors = process.stderr.read()
    assert process.returncode == 141 and errors.endswith("any files are whole\n")
    assert "Traceback" not in errors and len((tmp_path / "results.csv").read_text().split()) == 5


@pytest.mark.parametrize(
    "words",
    [
        ["sweep", *SMALL, "--out", "file/results"],
        ["sweep", *SMALL, "--out", "file"],
        ["link", "--record", "file/channels.npy"],
        ["calibrate", "--sent", "a", "--observed", "b", "--out", "missing/c.json"],
    ],
)
def test_an_unwritable_folder_is_named_before_the_work(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot write to" in line


def test_a_scheduler_that_is_not_there(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("wcslp._sweep.workers._PATIENCE", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    assert main(["sweep", *SMALL, "--out", str(tmp_path), "--scheduler", address]) == 2
    assert capsys.readouterr().err == f"wcslp: error: no Dask scheduler answers at {address}\n"


def test_a_flag_follows_from_a_declaration():
    parser = argparse.ArgumentParser()
    parser.set_defaults(given=())
    for name in "beta", "peak", "dac_bits":
        add_flag(parser, PARAMETERS[name])
    add_flag(parser, PARAMETERS["snr_db"]._replace(name="radio_snr_db", default=[1.0]))
    assert vars(parser.parse_args([])) == {
        "given": (),
        "beta": 10,
        "peak": None,
        "dac_bits": None,
        "radio_snr_db": [1],
    }
    words = "--beta AUTO --peak none --dac-bits 3 --radio-snr-db 0:2"
    o = parser.parse_args(words.split())
    assert (o.beta, o.peak, o.dac_bits, o.radio_snr_db) == ("auto", None, 3, [0, 1, 2])
    assert "the penalty on missing" in parser.format_help()
