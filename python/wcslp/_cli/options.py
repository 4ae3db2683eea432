"""Options that several subcommands share."""

import argparse
import itertools
import math
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from .. import _checks
from .._channels.files.parts import PARTS
from .._parameters import AUTO, Parameter


class _Noted(argparse.Action):
    """Also lists the option in `given`, for defaults and checks that depend on other options."""

    def __call__(self, _: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if self.nargs == "+":
            value = [item for some in value for item in some]
        elif self.dest == "size":
            options.users, options.antennas = value
        setattr(options, self.dest, value)
        options.given = (*options.given, self.dest)
        if "size" in options.given and {"users", "antennas"} & set(options.given):
            raise ValueError("give --size, or --users and --antennas, but not both")


def name(text: str) -> str:
    """In any case and spelling; but FILE.py:FUNCTION stays as it was typed."""
    return text if ".py:" in text else text.strip().lower().replace("_", "-")


def _several(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def values(text: str) -> list[Any]:
        parts = [part.strip() for part in text.split(",") if part.strip()] or [text]
        return [convert(each) for part in parts for each in _expanded(part)]

    values.__name__ = convert.__name__.strip("_")  # for argparse's message
    return values


def _expanded(text: str) -> list[str]:
    """FIRST:LAST or FIRST:STEP:LAST, as in MATLAB."""
    if ":" not in text or ".py:" in text:
        return [text]
    try:
        first, *middle, last = map(Decimal, text.split(":"))
        (step,) = middle or [Decimal(1)]
        steps = math.floor((last - first) / step)
    except (ArithmeticError, ValueError):
        steps = -1
    # NumPy's order, FIRST:STOP:STEP, would nearly always give a single value.
    if not (0 < steps < 10_000 or (steps == 0 and first == last)):
        raise argparse.ArgumentTypeError(
            f"expected FIRST:STEP:LAST, such as 0:2:20, with 2 to 10,000 values; got {text}"
        )
    return [str(first + index * step) for index in range(steps + 1)]


def option(parser: Any, flag: str, default: Any, text: str, **more: Any) -> None:
    """An option whose type and help text follow from its default. A list takes several values."""
    several = more.pop("several", isinstance(default, list))
    example = default[0] if isinstance(default, list) else default
    convert = more.pop("type", name if isinstance(example, str) else type(example))
    if several and (choices := more.pop("choices", None)):  # argparse cannot check our lists
        text += f"; any of {', '.join(choices)}"
    if example is not None:
        values = default if several else [default]
        shown = ("x".join(map(str, v)) if isinstance(v, tuple) else str(v) for v in values)
        text += f" (default: {' '.join(shown)})"
    more |= {"type": _several(convert), "nargs": "+"} if several else {"type": convert}
    parser.add_argument(flag, action=_Noted, default=default, help=text, **more)


def add_flag(parser: Any, parameter: Parameter, **more: Any) -> None:
    """The option --NAME for a declared parameter; whoever takes its value checks it.

    `more` is as for `option`. A parameter that is False by default becomes a switch, and one
    that may be None also takes the word none.
    """
    flag = "--" + name(parameter.name)
    text = parameter.help.rstrip(".").replace("%", "%%")
    text = text[0].lower() + text[1:] if text[1].islower() or text[1] == " " else text
    text += f", in {parameter.unit}" if parameter.unit else ""
    if parameter.default is False:
        parser.add_argument(flag, action="store_true", help=text, **more)
        return
    more = {"choices": parameter.choices} | more if parameter.choices else more
    option(parser, flag, parameter.default, text, **{"type": _reader(parameter), **more})


def _reader(parameter: Parameter) -> Callable[[str], Any]:
    types = parameter.type, *get_args(parameter.type)
    convert: Any = float if parameter.within or float in types else str
    convert = integer if int in types else boolean if bool in types else convert
    words: dict[str, Any] = {"none": None} if type(None) in types else {}
    words |= {AUTO: AUTO} if parameter.auto else {}

    def read(text: str) -> Any:
        if name(text) in words:
            return words[name(text)]
        return name(text) if parameter.choices else convert(text)

    read.__name__ = convert.__name__  # for argparse's message
    return read


def integer(text: str) -> int:
    """It may be written as 1e5."""
    if not (value := float(text)).is_integer():
        raise ValueError(text)
    return int(text) if text.isdigit() else int(value)


def boolean(text: str) -> bool:
    return bool(("no", "yes", "false", "true", "0", "1").index(name(text)) % 2)


def count(text: str) -> int:
    if (value := integer(text)) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, got {text}")
    return value


def _power_in_db(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"expected a power above 0, got {text}")
    return 10 * math.log10(float(text))


def add_budget(parser: Any, text: str, several: bool = False) -> None:
    more = {"dest": "power_db", "several": several}
    option(parser, "--power-db", None, f"{text}, in dB", type=float, metavar="DB", **more)
    option(parser, "--power", None, "the same, not in dB", type=_power_in_db, metavar="P", **more)


def budget(db: float | None) -> float | None:
    return None if db is None else 10 ** (_checks.number("power_db", db, -200, 200) / 10)


def size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[x×](\d+)", text.lower().replace(" ", ""))):
        raise argparse.ArgumentTypeError(f"expected USERSxANTENNAS, such as 4x8, got {text}")
    return int(match[1]), int(match[2])


def add_size(parser: Any, default: tuple[int, int] | None) -> None:
    """For one size, which ends up in `users` and `antennas` however it is given."""
    option(parser, "--size", None, "USERSxANTENNAS, in place of the next two", type=size)
    for flag, value in zip(("users", "antennas"), default or (None, None), strict=True):
        option(parser, f"--{flag}", value, f"number of {flag}", type=count)


def add_sizes(parser: Any, default: list[tuple[int, int]] | None) -> None:
    """For several; `sizes_of` reads them."""
    option(parser, "--size", default, "USERSxANTENNAS", type=size, several=True)
    for flag in "users", "antennas":
        option(parser, f"--{flag}", None, f"or numbers of {flag}", type=count, several=True)


def sizes_of(options: argparse.Namespace) -> list[tuple[int, int]]:
    """Where only users or only antennas are given, the other number is 8."""
    if options.users or options.antennas:
        return list(itertools.product(options.users or [8], options.antennas or [8]))
    return options.size or []


def add_channel_file(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channels from a file, in place of Rayleigh fading")
    group.add_argument("--channels", metavar="FILE", type=Path, help="the file to read")
    add_reading(group)
    group.add_argument("--no-normalise", action="store_true", help="keep the file's gains")


def add_reading(group: Any) -> None:
    group.add_argument("--variable", help="the array to take from the file")
    group.add_argument("--axes", help="its axis order, such as user,antenna,channel")
    group.add_argument(
        "--parts", choices=PARTS, type=name, help="how a real array holds complex values"
    )
    group.add_argument("--cuts", type=count, help="random subsets of a larger channel to draw")


def file_options(options: argparse.Namespace) -> dict[str, Any] | None:
    """For `load_channels`; None without a file."""
    chosen = {name: getattr(options, name) for name in ("variable", "axes", "parts", "cuts")}
    if options.channels is not None:
        return {**chosen, "seed": options.seed, "normalise": not options.no_normalise}
    if any(chosen.values()) or options.no_normalise:
        raise ValueError("--variable, --axes, --parts, --cuts and --no-normalise need --channels")
    return None
