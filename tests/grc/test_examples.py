import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from flow import WCSLP, free_port, wait_until
from wcslp._cli.flowgraphs.live import resized
from wcslp._cli.install import share

HERE = Path(__file__).parent
XVFB = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -nolisten tcp"]


def finished(arguments, timeout=110, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "internal error" not in done.stdout and "Traceback" not in done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "name",
    [
        "link_2x2",
        "channel_message",
        "channel_replay",
        "closed_loop",
        "ofdm_live",
        "ofdm_adaptive",
        "ofdm_tones",
        "coded_link",
    ],
)
def test_windows_under_xvfb(compiled, empty_home, tmp_path, name):
    shutil.copy(share("examples") / "channel_replay.csv", tmp_path)
    output = finished(
        [*XVFB, sys.executable, HERE / "drive.py", compiled, name], env=empty_home, cwd=tmp_path
    )
    if name == "closed_loop":  # it ends by drowning the link in noise, which receivers may name
        output = re.sub(r":warning: user \d fails", "", output)
    if name == "ofdm_adaptive":  # a new Doppler shift makes the channel jump, perhaps in a header
        output = re.sub(r":warning: .*\(bad_headers: 1\)", "", output)
    assert ":warning:" not in output


def test_wcslp_demo_opens_the_window_and_ends_on_ctrl_c(empty_home, tmp_path):
    log = tmp_path / "log"
    environment = {**empty_home, "DISPLAY": "none", "QT_QPA_PLATFORM": "offscreen"}
    options = ["--channels", share("examples") / "channel_replay.csv"]
    assert subprocess.run([*WCSLP, "demo", *options], env=environment, timeout=60).returncode == 2
    with (
        log.open("w") as file,
        subprocess.Popen([*WCSLP, "demo"], env=environment, stderr=file) as demo,
    ):
        try:
            threads = Path(f"/proc/{demo.pid}/task")
            wait_until(lambda: len(os.listdir(threads)) > 25)
            wait_until(lambda: _catches(demo.pid, signal.SIGTERM))
            demo.send_signal(signal.SIGINT)
            assert demo.wait(30) == 0, log.read_text()
        finally:
            demo.kill()


@pytest.mark.parametrize(("moment", "status"), [("QWidget.show", 130), ("QApplication.exec_", 0)])
def test_wcslp_demo_ends_on_a_ctrl_c_that_comes_before_qts_loop(empty_home, moment, status):
    """The flowgraph runs at both moments, and GRC's program catches the signal at the second."""
    program = f"""
import signal, sys
from PyQt5.QtWidgets import QApplication, QWidget
from wcslp._cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
{moment} = lambda _, call=QApplication.exec_: (signal.raise_signal(signal.SIGINT), call())
sys.exit(main(["demo"]))
"""
    environment = {**empty_home, "DISPLAY": "none", "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, timeout=60)
    assert done.returncode == status


def _catches(pid, number):
    mask = Path(f"/proc/{pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return int(mask, 16) >> (number - 1) & 1


@pytest.mark.timeout(240)
@pytest.mark.parametrize(
    ("name", "system"), [("live_demo", ((8, 8), "qpsk")), ("live_demo_hardware", ((2, 6), "8psk"))]
)
def test_the_demo_as_the_command_rewires_it(grcc, empty_home, tmp_path, name, system):
    (tmp_path / "live_demo.grc").write_text(resized(*system))
    grcc(tmp_path, [tmp_path / "live_demo.grc"])
    driver = [*XVFB, sys.executable, HERE / "drive.py", tmp_path, name]
    assert ":warning:" not in finished(driver, 220, env=empty_home)


@pytest.mark.parametrize("file", sorted(share("examples").glob("*.grc")), ids=lambda f: f.stem)
def test_a_canvas_fits_a_window_reads_left_to_right_and_has_a_note(file):
    """A window of 1,600 pixels shows 1,370 beside the list of blocks."""
    graph = yaml.safe_load(file.read_bytes())
    x = {block["name"]: block["states"]["coordinate"][0] for block in graph["blocks"]}
    assert max(x.values()) <= 1260 and graph["options"]["parameters"]["comment"]
    assert not any(block["states"]["rotation"] for block in graph["blocks"])
    assert all(x[source] < x[sink] for source, _, sink, _ in graph["connections"])


def test_the_packet_link_delivers_texts_and_files_intact(compiled, empty_home, tmp_path, random):
    program = [sys.executable, compiled / "packet_link.py"]
    assert finished(program, env=empty_home, cwd=tmp_path).count("intact") == 2
    files = [random.bytes(20_001), random.bytes(777)]
    for user, content in enumerate(files):
        (tmp_path / f"{user}.dat").write_bytes(content)
    finished([*program, "--file-0", "0.dat", "--file-1", "1.dat"], env=empty_home, cwd=tmp_path)
    assert [(tmp_path / f"received_{user}.bin").read_bytes() for user in (0, 1)] == files


def test_files_arrive_identical_at_10_percent_frame_loss(compiled, empty_home, tmp_path, random):
    files = [random.bytes(150_001), random.bytes(777)]
    for user, content in enumerate(files):
        (tmp_path / f"{user}.dat").write_bytes(content)
    program = [sys.executable, compiled / "ofdm_files.py", "--file-0", "0.dat", "--file-1", "1.dat"]
    output = finished(program, env=empty_home, cwd=tmp_path)
    assert [(tmp_path / f"received_{user}.bin").read_bytes() for user in (0, 1)] == files
    assert int(output.split("identical after ")[1].split()[0]) > 10


@pytest.mark.parametrize("prefix", ["usrp", "usrp_ofdm", "usrp_boards"])
def test_usrp_flowgraphs_with_stand_ins_in_separate_processes(compiled, empty_home, prefix):
    ports = [str(free_port()) for _ in range(3)]
    program = [
        sys.executable,
        HERE / "stand_in.py",
        compiled,
        prefix,
        *ports[:2],
        f"tcp://127.0.0.1:{ports[2]}",
    ]
    options = {"env": empty_home, "stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([*program, *user], **options) for user in (["0"], ["1"], [])]
    try:
        outputs = [process.communicate(timeout=70)[1] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0, 0, 0], outputs
    *receivers, transmitter = (json.loads(output.splitlines()[-1]) for output in outputs)
    if prefix == "usrp_ofdm":
        assert all(r["whole"] == 50 for r in receivers) and len(transmitter["code_rate"]) == 2
    else:
        assert all(r["bits"] >= 2e5 and r["ber"] < 1e-3 for r in receivers)
    assert transmitter["underflows"] > 0 and transmitter["peak"] <= 0.7
    assert transmitter["late_events"] > 0 and transmitter["lead"] > 4
    calls = transmitter["calls"]
    assert len(calls["set_center_freq"]) == (4 if prefix == "usrp_boards" else 2)
    assert all("tune_request" in call for call in calls["set_center_freq"])
    assert {"set_time_unknown_pps", "set_start_time"} <= set(calls)
    if prefix == "usrp_boards":
        assert "addr0=" in calls["device"] and "addr1=" in calls["device"]
        assert calls["set_clock_source"] == calls["set_time_source"] == ["external"] * 2
