"""The `wcslp` command. Each module here adds one subcommand, and loads GNU Radio only to run."""

import argparse
import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from .. import __version__
from . import bench, calibrate, channels, demo, doctor, grc, link, paper, sweep


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="wcslp", description="Worst-case robust symbol-level precoding."
    )
    parser.add_argument("--version", action="version", version=f"gr-wcslp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (demo, grc, paper, sweep, channels, link, calibrate, bench, doctor):
        name, text = module.__name__.rpartition(".")[2], module.__doc__ or ""
        command = commands.add_parser(name, help=text.splitlines()[0], description=text)
        # Else argparse would take -10:5:10 or -1e3 for an option.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        if hasattr(module, "add_options"):
            module.add_options(command)
        command.set_defaults(run=module.run, given=())
    words = list(sys.argv[1:] if argv is None else argv)
    logging.basicConfig(format="%(message)s")
    try:
        options = parser.parse_args([word.lower() for word in words[:1]] + words[1:])
        status = options.run(options) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        with suppress(BrokenPipeError):
            print("wcslp: the output was closed early; any files are whole", file=sys.stderr)
        for stream in sys.stdout, sys.stderr:  # or Python would try them again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 141
    except (ValueError, OSError) as error:
        print(f"wcslp: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
