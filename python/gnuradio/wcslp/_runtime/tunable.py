"""The run-time setters and counts that the precoder and the frame transmitter share."""

import inspect
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from wcslp._parameters import Parameter, declared
from wcslp._precoding.methods import checked
from wcslp._precoding.parameters import CommonParameters
from wcslp._precoding.settings import Settings
from wcslp._symbols.alphabets import Alphabets
from wcslp._symbols.constellations import Constellation

from .block import Guarded

_Block = TypeVar("_Block", bound=type)
_changing = threading.Lock()


def byte_constellation(source: Any, user: int = 0, n_users: int = 1) -> Constellation:
    return Alphabets(source, n_users).fitting_bytes().each[user]


def with_setters(group: Any) -> Callable[[_Block], _Block]:
    """Gives a `Tunable` a method set_NAME(NAME) for each parameter that may change."""

    def decorate(block: _Block) -> _Block:
        for name, parameter in declared(group).items():
            if not (parameter.fixed or hasattr(block, f"set_{name}")):
                setattr(block, f"set_{name}", _setter_of(parameter))
        return block

    return decorate


def _setter_of(parameter: Parameter) -> Callable[..., None]:
    name, kind = parameter.name, inspect.Parameter.POSITIONAL_OR_KEYWORD
    value = inspect.Parameter(name, kind, annotation=parameter.type)
    signature = inspect.Signature([inspect.Parameter("self", kind), value])

    def setter(self: "Tunable", *args: Any, **keywords: Any) -> None:
        self._change(**{name: signature.bind(self, *args, **keywords).arguments[name]})

    setter.__name__, setter.__doc__ = f"set_{name}", parameter.help
    setter.__signature__ = signature  # type: ignore[attr-defined]
    return setter


@with_setters(CommonParameters)
class Tunable(Guarded):
    """A setter swaps in new immutable settings, which work() picks up when it next starts."""

    _settings: Settings

    def _counts(self) -> dict[str, int]:
        kinds = "bad_channels", "bad_symbols", "bad_settings", "dropped_messages"
        return {kind: self._problems[kind] for kind in kinds}

    def _change(self, **changes: Any) -> None:
        with self._setter(), _changing:
            self._check(settings := self._settings.replace(**changes))
            self._settings = settings

    def _check(self, settings: Settings) -> None:
        checked(settings)
