import csv
import json
import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

from flow import WCSLP, command, free_port, wait_until
from reference import ROOT
from wcslp import run_sweep
from wcslp._cli import main
from wcslp._sweep.curves import chart
from wcslp._sweep.experiment import grid
from wcslp._sweep.plots import draw
from wcslp._sweep.trial import run_batch

GRID = ["sweep", "--method", "wc-slp,zf", "--beta", "1,100", "--snr-db", "6,14", "--size", "4x4"]
GRID += ["--target-errors", "3000", "--min-channels", "500", "--max-channels", "1500"]
GRID += ["--symbols", "200", "--seed", "3"]


def rows(folder):
    with open(folder / "results.csv") as file:
        return list(csv.DictReader(file))


def saved_channels(folder):
    if not (folder / "results.json").exists():
        return 0
    progress = json.loads((folder / "results.json").read_text())["progress"]
    return sum(point["tally"]["sums"].get("channels", 0) for point in progress)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    command(*GRID, "--out", folder)
    return folder


def test_points_stop_at_the_target_and_results_describe_themselves(expected):
    channels = [int(row["channels"]) for row in rows(expected)]
    assert len(channels) == 6 and min(channels) == 500 and max(channels) == 1500
    assert all(int(r["bit_errors"]) >= 12000 for r in rows(expected) if r["channels"] != "1500")
    stored = json.loads((expected / "results.json").read_text())
    assert (stored["format"], stored["version"], stored["parameters"]["seed"]) == (
        "wcslp-sweep",
        4,
        3,
    )
    assert len(list(expected.glob("*.png"))) == 5


# The command, saving so often that even a fast machine is stopped early. A shell's background job
# would inherit an ignored SIGINT.
EAGER = """import signal, sys, wcslp._cli, wcslp._sweep.run
signal.signal(signal.SIGINT, signal.default_int_handler)
wcslp._sweep.run._SECONDS_BETWEEN_SAVES = 0.05
sys.exit(wcslp._cli.main())"""


def test_resuming_after_an_interrupt_and_a_kill(expected, tmp_path, sweep):
    for ending, code, jobs in (signal.SIGINT, 130, "1"), (signal.SIGKILL, -9, "2"):
        before = saved_channels(tmp_path)
        words = [sys.executable, "-c", EAGER, *GRID, "--jobs", jobs, "--out", tmp_path]
        with subprocess.Popen(words) as process:
            wait_until(lambda before=before: saved_channels(tmp_path) > before)
            process.send_signal(ending)
            assert process.wait(30) == code
    assert 0 < saved_channels(tmp_path) < saved_channels(expected)
    sweep(*GRID[1:], "--out", tmp_path)
    assert rows(tmp_path) == rows(expected)


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_dask_cluster_that_loses_a_process_gives_the_same_numbers(
    expected, tmp_path, lost, sweep, own_file
):
    port, out = free_port(), tmp_path / "out"
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
    commands = [[*dask, "scheduler", "--port", str(port), *local], worker, worker]
    logs = [tmp_path / f"{index}.log" for index in range(3)]
    processes = []
    try:
        for arguments, log in zip(commands, logs, strict=True):
            with log.open("w") as file:
                processes.append(subprocess.Popen(arguments, stderr=file, cwd=tmp_path))
        wait_until(lambda: all("Registered to" in log.read_text() for log in logs[1:]))
        words = [*WCSLP, *GRID, "--scheduler", address, "--out", out]
        processes.append(subprocess.Popen(words, stderr=subprocess.PIPE, text=True))
        wait_until(lambda: saved_channels(out))
        processes[lost == "worker"].kill()
        assert saved_channels(out) < saved_channels(expected)
        errors = processes[-1].communicate(timeout=90)[1]
        if lost == "worker":  # which cannot import the function's file or its neighbour
            given = {"method": [f"{own_file}:matched", "wc-vp"], "size": (2, 4), "power_db": 9}
            given |= {"code_rate": "1/2", "tones": 4, "max_channels": 30}
            assert str(run_sweep(**given, scheduler=address)) == str(run_sweep(**given, jobs=1))
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert processes[-1].returncode == 2 * (lost == "scheduler"), errors
    if lost == "scheduler":
        (line,) = (line for line in errors.splitlines() if line and " channels" not in line)
        assert "lost the Dask scheduler" in line and saved_channels(out)
        sweep(*GRID[1:], "--out", out)
    assert rows(out) == rows(expected)


def test_a_finished_sweep_is_extended_with_nothing_redone(tmp_path, sweep):
    def run(folder, snrs, channels):
        options = "--method zf --size 2x2 --symbols 20 --target-errors 0 --jobs 1"
        more = "--snr-db", snrs, "--max-channels", channels, "--out", tmp_path / folder
        return sweep(*options.split(), *more)

    run("grown", "0,5", 30)
    stored = json.loads((file := tmp_path / "grown/results.json").read_text())
    stored["progress"][1]["tally"]["sums"]["symbol"] += 1  # a mark that a second run would wipe
    file.write_text(json.dumps(stored))
    assert "keeps 1 points" in run("grown", "5,10", 60).err
    run("fresh", "5,10", 60)
    (old, *grown), fresh = rows(tmp_path / "grown"), rows(tmp_path / "fresh")
    assert (old["snr_db"], old["channels"]) == ("0.0", "30")
    for mark, mine, theirs in zip((1, 0), grown, fresh, strict=True):
        assert (mine["channels"], mine["bit_errors"]) == ("60", theirs["bit_errors"])
        assert int(mine["symbol_errors"]) == int(theirs["symbol_errors"]) + mark


def test_hardware_follows_the_closed_form(tmp_path, sweep):
    """On the identity, QPSK at any back-off leaves a one-bit DAC as QPSK at full power."""
    np.save(tmp_path / "h.npy", np.eye(2)[None])
    options = "--size 2x2 --peak-db 9 --dac-bits 1 --backoff-db 3,9 --limit unknown --jobs 1"
    given = *options.split(), "--symbols", 40_000, "--channels", tmp_path / "h.npy"
    sweep(*given, "--no-normalise", "--out", tmp_path)
    more = "--limit", "known", "--backoff-db", "auto", "--method", "wc-slp,squid"
    command("sweep", *given, *more, "--no-normalise", "--out", tmp_path)
    assert len(rows(tmp_path)) == 6 and (tmp_path / "ber_vs_backoff.png").exists()
    for row in rows(tmp_path):
        assert float(row["ber"]) == pytest.approx(erfc((10**0.9 / 4) ** 0.5) / 2, rel=0.05)
        assert float(row["mean_power"]) == pytest.approx(10**0.9, rel=1e-4)


def test_many_curves_get_panels_short_labels_and_one_colour_a_method():
    sizes, names, methods = [(2, 4), (4, 4)], ["qpsk", "16qam"], ["wc-slp", "rzf", "slp", "zf"]
    given = {"method": methods, "size": sizes, "constellation": names, "beta": [1, 10]}
    points = grid({**given, "snr_db": [0, 5], "estimation_error": [0, 0.01]})
    figures = {"ber": 0.1, "ber_low": 0.05, "ber_high": 0.2, "bits": 100}
    title, panels = chart([{**vars(point), **figures} for point in points], "level")
    assert sum(map(len, panels.values())) == 48 and "variance 0.02" in title
    labels = ["wc-slp, β = 1", "wc-slp, β = 10", "rzf, β = 1", "rzf, β = 10", "slp", "zf"]
    assert [list(curves) for curves in panels.values()] == [labels] * 8
    assert "4×4, 16qam, estimation error 0.01" in panels
    (legend,) = draw(title, panels, "snr_db", "ber").legends
    colours = [line.get_color() for line in legend.get_lines()]
    assert colours[0] == colours[1] != colours[2] == colours[3] and len(set(colours)) == 4


def test_other_results_are_never_overwritten(expected, tmp_path, capsys):
    shutil.copy(expected / "results.json", tmp_path)
    assert main([*GRID, "--seed", "4", "--out", str(tmp_path)]) == 2
    assert "other seed" in capsys.readouterr().err
    assert (tmp_path / "results.json").read_text() == (expected / "results.json").read_text()
    (tmp_path / "results.json").write_text('{"format": "wcslp-sweep", "version": 99}')
    assert main([*GRID, "--out", str(tmp_path)]) == 2
    assert "version 99" in capsys.readouterr().err


def test_a_version_1_file_still_opens_and_resumes(tmp_path, sweep):
    """The fixture was interrupted after the first 25 of the second point's 50 channels."""
    shutil.copy(Path(__file__).with_name("sweep_v1.json"), tmp_path / "results.json")
    stored = json.loads((tmp_path / "results.json").read_text())["progress"]
    options = [
        "--method",
        "zf",
        "--snr-db",
        "0",
        "5",
        "--size",
        "2x2",
        "--max-channels",
        "50",
        "--symbols",
        "10",
    ]
    done = sweep(*options, "--jobs", 1, "--out", tmp_path)
    first, second = rows(tmp_path)
    assert int(first["bit_errors"]) == stored[0]["tally"]["sums"]["bit"]
    assert stored[1]["tally"]["sums"]["channels"] == 25 and second["channels"] == "50"
    assert "1 points have no rate" in done.err
    assert first["rate"] == first["bitwise_rate"] == first["energy_efficiency"] == ""
    assert 1.3 < float(second["rate"]) < 1.75  # from the new channels alone; 1.69 by integration
    kept = json.loads((tmp_path / "results.json").read_text())["progress"]
    assert [p["version_1"] for p in kept] == [
        {k: p[k] for k in ("rate", "histogram")} for p in stored
    ]
    sweep(*options, "--jobs", 1, "--out", tmp_path / "new")
    assert rows(tmp_path / "new")[1]["bit_errors"] == second["bit_errors"]
    sweep(*options, "--out", tmp_path)
    assert rows(tmp_path) == [first, second]


def test_a_version_2_file_opens_whole_and_is_extended(tmp_path, sweep):
    shutil.copy(Path(__file__).with_name("sweep_v2.json"), tmp_path / "results.json")
    stored = json.loads((tmp_path / "results.json").read_text())["progress"]
    options = "--method wc-slp rzf --power-db 9 12 --size 2x2 --max-channels 30 --symbols 10"
    sweep(*options.split(), "--jobs", 1, "--out", tmp_path)
    assert json.loads((tmp_path / "results.json").read_text())["progress"][:2] == stored
    assert [row["power_db"] for row in rows(tmp_path)] == ["9.0", "9.0", "12.0", "12.0"]
    assert [row["bit_errors"] for row in rows(tmp_path)[:2]] == ["78", "75"]


def test_a_version_3_folder_opens_whole_and_takes_codes_and_functions(tmp_path, sweep, own_file):
    shutil.copytree(ROOT / "tests/released/d38cde0/budget_sweep", tmp_path, dirs_exist_ok=True)
    before = rows(tmp_path)
    options = "--power-db", 6, "--size", "3x3", "--symbols", 20, "--out", tmp_path
    sweep(*options, "--max-channels", 50, "--code-rate", "1/2", "--method", f"{own_file}:matched")
    *old, new = rows(tmp_path)
    for was, now in zip(before, old, strict=True):
        # Intervals are worked out again, and SciPy's quantiles differ a little between versions.
        for key in "ber_low", "ber_high", "ser_low", "ser_high":
            assert float(now[key]) == pytest.approx(float(was.pop(key)), rel=1e-8)
        assert was | {"format_version": "4"} == {key: now[key] for key in was}
        assert now["code_rate"] == now["bler"] == now["capacity"] == ""
    assert (new["method"], new["blocks"]) == ("matched()", "150")
    sweep(*options, "--max-channels", 60)
    extended = rows(tmp_path)
    fresh = run_sweep(power_db=6, size=(3, 3), symbols=20, max_channels=60, jobs=1)
    assert [int(row["bit_errors"]) for row in extended[:4]] == [r["bit_errors"] for r in fresh]
    assert extended[4] == new


def test_a_sweep_over_budgets_follows_the_closed_form(tmp_path, sweep):
    np.save(tmp_path / "h.npy", np.tile(np.eye(2), (10, 1, 1)))
    options = [
        "--size",
        "2x2",
        "--distortion-model",
        "none",
        "--power-db",
        "4",
        "7",
        "9",
        "10",
        "11",
        "--symbols",
        "10000",
    ]
    options += ["--channels", tmp_path / "h.npy", "--jobs", 1, "--out", tmp_path / "out"]
    needs = sweep(*options).out.split("Power needed")[1].splitlines()[2:]
    assert [line.split()[0] for line in needs] == ["wc-slp", "rzf", "slp", "zf"]
    # Normalised, each user's gain is √2, so its SNR is the budget.
    assert [float(line.split()[2]) for line in needs] == pytest.approx([9.8] * 4, abs=0.15)
    for row in rows(tmp_path / "out"):
        assert float(row["mean_power"]) == pytest.approx(10 ** (float(row["power_db"]) / 10), 1e-3)


def test_zero_forcing_on_a_channel_file_follows_the_closed_form(tmp_path, sweep):
    np.save(tmp_path / "h.npy", np.tile(1e-3j * np.eye(2), (40, 1, 1)))
    options = [
        "--method",
        "zf",
        "--snr-db",
        "6",
        "--size",
        "2x2",
        "--distortion-var",
        "0.25",
        "--symbols",
        "5000",
    ]
    sweep(*options, "--channels", tmp_path / "h.npy", "--jobs", 1, "--out", tmp_path / "out")
    (row,) = rows(tmp_path / "out")
    snr = 10**0.6 / (1 + 0.25 * 2)  # normalised, each row has ‖h‖² = 2
    assert float(row["ber"]) == pytest.approx(erfc((snr / 2) ** 0.5) / 2, rel=0.02)
    assert float(row["mean_power"]) == pytest.approx(10**0.6, rel=1e-4)


def test_memory_does_not_grow_with_the_symbols():
    (point,), peaks = grid({"method": ["zf"], "snr_db": [10], "size": [(4, 4)]})[:1], []
    for symbols in (10_000, 300_000):
        tracemalloc.start()
        run_batch(point, 0, range(1), symbols, 10**9, None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_papers_experiment_in_small(tmp_path):
    command("paper", "--iterative", "--max-channels", 2, "--symbols", 20, "--out", tmp_path)
    table = {
        (r["method"], r["beta"], r["snr_db"], r["distortion_model"]): r for r in rows(tmp_path)
    }
    assert len(table) == 2 * (3 * 11 + 6) + 4 * 11 and ("slp", "inf", "20.0", "none") in table
    powers = [
        float(table["wc-slp", b, "10.0", "gaussian"]["mean_power"])
        for b in ("1.0", "10.0", "100.0")
    ]
    assert powers == sorted(powers)


def test_the_benchmark_reports_every_solver_with_its_error():
    finished = command("bench", "--size", "2x2", "--repeats", 1, "--seconds", 0.02, "--json")
    report = json.loads(finished.stdout)
    assert {"scipy", "daqp", "cvxpy", "portable"} <= {row["solver"] for row in report["core"]}
    assert all(row["worst_error"] < 1e-3 and row["rate"] > 0 for row in report["core"])
    assert [row["channel"] for row in report["flowgraph"]] == ["fixed", "changing"]
    assert len(report["ofdm"]) == 11 and all(row["times_stock"] > 0 for row in report["ofdm"])
    assert [row["longest_frame_ms"] > 0 for row in report["sample_rate"]] == [True] * 4
    assert report["vp_stack"][0]["times_numpy"] > 0 and report["coding"][0]["lost"] < 0.01
    assert not finished.stderr
    assert all(r["times_rival"] > 0 and (r["cost_excess"] or 0) < 1e-4 for r in report["limits"])
    (stack,) = report["stack"]
    assert stack["worst_error"] < 1e-3 and list(stack["mib"]) == ["1200", "12000"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep --size 4x2", "4 users need at least as many antennas"),
        ("sweep --power 5 --snr-db 3", "not both"),
        ("link --power 0.1 --snr-db 3", "not both"),
        ("sweep --dac-bits 2", "needs peak_db (--peak-db)"),
        ("sweep --peak-db 9 --limit unknown", "needs a back-off"),
        ("sweep --peak-db 9 --method guaranteed", "whole margin"),
        ("sweep --code-rate 4/3", "code_rate must lie between 0 and 1"),
        ("sweep --code-rate 1/2 --constellation 8psk", "square QAM"),
        ("sweep --tones 8 --delay-spread 4", "needs at least 21 tones"),
        ("sweep --tones 8 --peak-db 9", "there can be no peak"),
        ("sweep --tones auto", "channels that have subcarriers"),
        ("sweep --level-per-tone yes", "needs tones and a power"),
        ("sweep --method absent.py:f", "cannot load absent.py"),
        ("sweep --method mmse", "method must be one of"),
        ("sweep --beta 0", "beta must be"),
        ("sweep --axes user,antenna", "need --channels"),
        ("demo --headless --channels missing.npy", "missing.npy"),
        ("link --dac-bits 0", "dac_bits must be from 1 to 16"),
    ],
)
def test_mistakes_get_one_line(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())
