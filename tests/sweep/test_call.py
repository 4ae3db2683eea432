"""`wcslp.run_sweep`, and sweeps of a user's own function."""

import functools
import inspect
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import erfc

from wcslp import run_sweep
from wcslp._sweep.axes import AXES
from wcslp._sweep.functions import OwnFunction

SMALL = {"size": (2, 3), "symbols": 20, "max_channels": 30, "quiet": True, "plots": False}
FLAGS = "--size", "2x3", "--symbols", 20, "--max-channels", 30, "--power-db", 6


def inverse(channel, points):
    return points @ np.linalg.pinv(channel).T


def test_rows_are_plain_and_alike_and_nothing_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    grids = {"power_db": np.arange(2)}, {"snr_db": 3, "size": [(1, 2), (2, 2)]}
    rows = run_sweep(*grids, method="zf", jobs=1, **SMALL)
    found = [(row["power_db"], row["snr_db"], row["n_users"]) for row in rows]
    assert found == [(0, None, 2), (1, None, 2), (None, 3, 1), (None, 3, 2)]
    assert all(list(row) == list(rows[0]) for row in rows)
    assert {type(v) for row in rows for v in row.values()} == {str, int, float, type(None)}
    assert not list(tmp_path.iterdir()) and capsys.readouterr() == ("", "")
    assert AXES.keys() < inspect.signature(run_sweep).parameters.keys()


def test_an_array_keeps_its_scale_and_sets_the_size():
    given = {"method": "zf", "power_db": 3, "distortion_model": "none", "symbols": 30_000}
    (row,) = run_sweep(channels=2 * np.eye(2), **given)
    snr = 4 * 10**0.3 / 2
    assert row["ber"] == pytest.approx(erfc((snr / 2) ** 0.5) / 2, rel=0.06)
    assert row["capacity"] == pytest.approx(np.log2(1 + snr))


def test_a_script_with_no_guard_runs_its_own_function_on_workers_from_a_thread(tmp_path):
    (tmp_path / "script.py").write_text(f"""
import sys, threading, numpy as np, wcslp
print("started", [name for name in ("scipy", "matplotlib") if name in sys.modules])
{inspect.getsource(inverse)}
def work():
    for row in wcslp.run_sweep(method=["zf", inverse], power_db=6, jobs=2, out="out", **{SMALL}):
        print(row["method"], row["bit_errors"])
(thread := threading.Thread(target=work)).start()
thread.join()
""")
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 100}
    done = subprocess.run([sys.executable, "script.py"], **options)
    errors = run_sweep(method="zf", power_db=6, jobs=1, **SMALL)[0]["bit_errors"]
    assert errors and not done.stderr
    assert done.stdout.splitlines() == ["started []", f"zf {errors}", f"inverse() {errors}"]


def test_two_threads_cannot_share_a_folder(tmp_path):
    inside, tried = threading.Event(), threading.Event()

    def waiting(channel, points):
        inside.set()
        tried.wait(60)
        return inverse(channel, points)

    run = functools.partial(run_sweep, power_db=6, jobs=1, out=tmp_path, **SMALL)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(run, method=waiting)
        assert inside.wait(60)
        with pytest.raises(ValueError, match="another sweep"):
            run(method="zf")
        tried.set()
        assert first.result()[0]["channels"] == 30


@pytest.mark.parametrize(
    ("name", "old", "new"), [("Mine.py", "= 1", "= -1"), ("my_beams.py", "h.conj()", "h")]
)
def test_a_changed_function_is_refused_and_results_never_run_it(
    tmp_path, sweep, own_file, name, old, new
):
    words = *FLAGS, "--out", tmp_path, "--method"
    assert "matched()" in sweep(*words, f"{own_file}:matched").out
    stored, file = (tmp_path / "results.json").read_text(), own_file.with_name(name)
    assert str(own_file.parent) not in stored

    def rewrite(text):
        file.write_text(text)
        del sys.modules["my_beams"]

    rewrite(f"# a remark\n\n{file.read_text()}")
    sweep(*words, f"{own_file}:matched")
    rewrite(file.read_text().replace(old, new))
    assert "matched() has changed" in sweep(*words, f"{own_file}:matched", status=2).err
    assert (tmp_path / "results.json").read_text() == stored

    # Not even a stored name in the form of the command line is loaded.
    own_file.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "results.json").write_text(stored.replace("matched()", f"{own_file}:matched"))
    assert "keeps 1 points" in sweep(*words, "zf").err and not (tmp_path / "ran").exists()


def test_a_function_that_fails_is_named_and_may_be_mended(tmp_path):
    def mine(channel, points):
        return points @ channel.conj()[:, :columns]

    columns, given = 1, {"method": mine, "power_db": 6, "out": tmp_path, **SMALL}
    with pytest.raises(ValueError, match=r"mine\(\) must return numbers of shape"):
        run_sweep(**given, jobs=2)
    columns = 3
    assert run_sweep(**given, jobs=1)[0]["channels"] == 30
    assert json.loads((tmp_path / "results.json").read_text())["progress"][0]["done"]


def test_a_worker_that_dies_ends_the_sweep():
    with pytest.raises(OSError, match="a worker process died"):
        run_sweep(method=lambda *_: os._exit(1), power_db=6, jobs=2, **SMALL)


def test_what_counts_as_a_change():
    def digest(text):
        exec(f"import functools, numpy as np\n{text}", space := {"__name__": "__main__"})
        return OwnFunction(space["f"]).sha256

    texts = [
        "def f(h, s, a=N): return a",
        "w = np.eye(N)\nf = lambda h, s: [w for _ in s]",
        "def make(a): return lambda h, s: a\nf = make({'a': {N}})",
        "f = functools.partial(lambda h, s, a: a, a=N)",
        "@functools.cache\ndef g(): return N\ndef f(h, s): return g() + f(h, s)",
        "class F:\n    @property\n    def a(self): return N\n    def __call__(self): 0\nf = F()",
        "class F:\n    def run(self): return self.a\no = F()\no.a, o.me = N, o\nf = o.run",
    ]
    for text in texts:
        first, other = text.replace("N", "2"), text.replace("N", "3")
        assert digest(first) == digest(f"unused = 1\n{first}") != digest(other), text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"power": 3}, "unexpected keyword argument 'power'"),
        ({"power_db": []}, "power_db needs at least one value"),
        ({"size": 4}, "size must be a pair"),
        ({"channels": np.ones((5, 3, 3))}, "but size is"),
        ({"channels": np.full((2, 3), np.nan)}, "channels holds NaN"),
        ({"channels": np.ones((5, 2, 3)), "tones": 4}, "have 0 subcarriers"),
        ({"method": [lambda h, s: s, lambda h, s: -s]}, "two functions are called"),
        ({"method": functools.partial(print, threading.Lock()), "jobs": 2}, "use one job"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run_sweep(**SMALL | given)
