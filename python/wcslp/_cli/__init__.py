"""The `wcslp` command. Each module here adds one subcommand, and loads GNU Radio only to run."""

import argparse
import logging
import sys
from collections.abc import Sequence

from .. import __version__
from . import bench, calibrate, demo, doctor, grc, link, paper, sweep


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="wcslp", description="Worst-case robust symbol-level precoding."
    )
    parser.add_argument("--version", action="version", version=f"gr-wcslp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (demo, grc, paper, sweep, link, calibrate, bench, doctor):
        summary = (module.__doc__ or "").splitlines()[0]
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=summary, description=module.__doc__
        )
        module.add_options(command)
        command.set_defaults(run=module.run, given=())
    options = parser.parse_args(argv)
    logging.basicConfig(format="%(message)s")
    try:
        return options.run(options) or 0
    except (ValueError, OSError) as error:
        print(f"wcslp: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
