"""Describes the public interface, and what it computes.

To pin a release, run this file with that release installed, and with tests/ on PYTHONPATH:
record.py FOLDER. Add the release's flowgraphs as examples.tar.xz.
"""

import argparse
import inspect
import itertools
import json
import pickle
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import yaml
from gnuradio import wcslp as blocks

import air
import wcslp
from flow import command
from wcslp._cli import main

METHODS = "wc-slp", "wc-slp-iterative", "guaranteed", "slp", "rzf", "zf"
ALPHABETS = "bpsk", "4pam", "qpsk", "8psk", "16qam", "64qam", "16apsk", "32apsk"
_SHORT = " --max-channels 50 --symbols 20 --jobs 1"
SWEEPS = {
    "sweep": "--method wc-slp zf --beta 3 --snr-db 5 --size 2x3 --constellation 16qam "
    "--estimation-error 0.01" + _SHORT,
    "budget_sweep": "--power-db 6 --size 3x3" + _SHORT,
    "hardware_sweep": "--peak-db 8 --dac-bits 1 none --size 2x4" + _SHORT,
}
LINKS = {
    "link.json": "--frames 10 --snr-db 9 --json",
    "ofdm_link.json": "--waveform ofdm --frames 6 --power-db -12 --radio-snr-db 22 --json",
}


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def signatures():
    """The parameters of each public callable, and None for any other public name."""
    found = {}
    modules = (wcslp, ()), (wcslp.metrics, ()), (blocks, blocks._QT_BLOCKS)
    for module, more in modules:
        for name in *module.__all__, *more:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(value) if callable(value) else None
            ours = [c for c in getattr(value, "__mro__", ()) if "wcslp" in c.__module__]
            for member in {key for c in ours for key in vars(c) if not key.startswith("_")}:
                item = getattr(value, member)
                found[f"{path}.{member}"] = _parameters(item) if inspect.isfunction(item) else None
    return found


def block_files(folder):
    found = {}
    for file in folder.glob("*.yml"):
        block = yaml.safe_load(file.read_text())
        found[block["id"]] = {
            "parameters": {
                p["id"]: {"default": p.get("default"), "options": p.get("options", [])}
                for p in block.get("parameters", [])
            },
            **{
                side: [
                    [port.get(key) for key in ("domain", "id", "dtype", "multiplicity")]
                    for port in block.get(side, [])
                ]
                for side in ("inputs", "outputs")
            },
        }
    return found


def flags():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.return_value.run.return_value = 0
        main([])
    commands = parse.call_args.args[0]._subparsers._group_actions[0].choices
    return {
        f"{name} {flag}": {
            "nargs": action.nargs,
            "default": repr(parser.get_default(action.dest)),
            "choices": list(action.choices or ()),
        }
        for name, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _spread(*shape):
    """Irregular complex numbers that no random generator's version can change."""
    steps = np.arange(1, np.prod(shape) + 1)
    return (np.cos(steps**2) + 1j * np.sin(0.7 * steps**3)).reshape(shape)


def values():
    found = {f"{name} points": wcslp.constellation(name).points for name in ALPHABETS}
    h, g = _spread(3, 4), np.eye(4) + 0.1 * _spread(4, 4)
    for method, name in itertools.product(METHODS, ALPHABETS):
        precoder = wcslp.Precoder(h, name, method, [8, 10, 15], [1, 2, 0.5], 5.0, 0.2, g)
        symbols = np.arange(18).reshape(6, 3) ** 3 // 5 % precoder.constellation.order
        u = precoder.precode(symbols)
        parts = u, precoder.gains, precoder.matrix, precoder.worst_case(u, symbols).cost
        found[f"{method} {name}"] = np.concatenate([np.ravel(part) for part in parts])
    found["defaults"] = wcslp.Precoder(_spread(8, 8)).precode(np.arange(80).reshape(10, 8) % 7 % 4)
    cases = {
        "budget": {"power": 30.0, "beta": "auto"},
        "mmse": {"method": "rzf", "power": 30.0, "beta": "auto", "noise_var": [1, 2, 0.5]},
        "errors": {"power": 30.0, "beta": "auto", "estimation_error": 0.01, "distortion_var": 0.02},
        "guaranteed": {"method": "guaranteed", "power": 300.0, "epsilon": 0.1},
        "mixed": {"constellation": ["qpsk", "16qam", "bpsk"], "snr_db": [8, 15, 5]},
        "peak": {"peak": 1.5},
        "best level": {"peak": 1.5, "snr_db": "auto", "beta": "auto"},
        "clipped": {"method": "rzf", "peak": 1.5},
        "three bits": {"peak": 2.0, "dac_bits": 3},
        "squid": {"method": "squid", "peak": 1.5, "dac_bits": 1},
    }
    for (name, options), channel in itertools.product(cases.items(), (h, _spread(5, 3, 4))):
        precoder = wcslp.Precoder(channel, **options)
        shape = 4, *channel.shape[:-1]
        u = precoder.precode(np.arange(np.prod(shape)).reshape(shape) ** 3 // 5 % 2)
        parts = u, precoder.gains, precoder.matrix, precoder.beta
        found[f"{name} {channel.ndim}"] = np.concatenate([np.ravel(part) for part in parts])
    for name in ALPHABETS:
        alphabet, y = wcslp.constellation(name), _spread(12)
        found[f"{name} soft"] = np.r_[alphabet.detect(y), alphabet.llrs(y, 0.3).ravel()]
    return found


def pickled_objects():
    tally = wcslp.metrics.Tally("16qam")
    tally.add([[0, 15], [3, 3]], [[0, 0], [2, 3]], _spread(2, 3))
    calibration = wcslp.Calibration(np.eye(3) + 0.1 * _spread(3, 3), 0.25, 0.99, {"samples": 9})
    precoder = wcslp.Precoder(_spread(2, 3), "8psk", "guaranteed", [9, 12], calibration=calibration)
    stack = wcslp.Precoder(_spread(3, 2, 3), ["8psk", "16qam"], power=9.0, beta="auto", threads=2)
    limited = wcslp.Precoder(_spread(2, 3), "8psk", snr_db="auto", peak=1.0, dac_bits=4)
    options = wcslp.IterativeOptions(7, momentum="paper")
    iterative = wcslp.Precoder(_spread(2, 3), "8psk", "wc-slp-iterative", iterative=options)
    return precoder, tally, calibration, stack, limited, iterative


if __name__ == "__main__":
    out = Path(sys.argv[1])
    grc = Path(wcslp.__file__).parent / "share" / "grc"
    interface = {"signatures": signatures(), "grc": block_files(grc), "flags": flags()}
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(part[key])}" for key in sorted(part))
        + "\n}"
        for title, part in interface.items()
    )
    (out / "interface.json").write_text("{" + ",\n".join(sections) + "}\n")
    np.savez_compressed(out / "values.npz", **values())
    (out / "objects.pickle").write_bytes(pickle.dumps(pickled_objects()))
    pickled_objects()[2].save(out / "calibration.json")
    np.savez_compressed(out / "frames.npz", **air.recordings())
    for name, flags_given in SWEEPS.items():
        command("sweep", *flags_given.split(), "--out", out / name)
        for file in *(out / name).glob("*.png"), *(out / name).glob("*.pdf"), out / name / ".lock":
            file.unlink()
    for name, flags_given in LINKS.items():
        (out / name).write_text(command("link", *flags_given.split()).stdout)
