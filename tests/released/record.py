"""Describes the public interface, and what it computes.

To pin a release, run this file with that release installed: record.py FOLDER.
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

import wcslp
from wcslp._cli import main

QT_BLOCKS = "ber_plot", "control_dimmer", "link_monitor", "readout", "region_plot"
METHODS = "wc-slp", "wc-slp-iterative", "guaranteed", "slp", "rzf", "zf"
ALPHABETS = "bpsk", "4pam", "qpsk", "8psk", "16qam", "64qam", "16apsk", "32apsk"


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def signatures():
    """The parameters of each public callable, and None for any other public name."""
    found = {}
    modules = (wcslp, ()), (wcslp.metrics, ()), (blocks, QT_BLOCKS)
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
    return found


def pickled_objects():
    tally = wcslp.metrics.Tally("16qam")
    tally.add([[0, 15], [3, 3]], [[0, 0], [2, 3]], _spread(2, 3))
    calibration = wcslp.Calibration(np.eye(3) + 0.1 * _spread(3, 3), 0.25, 0.99, {"samples": 9})
    precoder = wcslp.Precoder(_spread(2, 3), "8psk", "guaranteed", [9, 12], calibration=calibration)
    return precoder, tally, calibration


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
