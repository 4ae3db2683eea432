"""A user's own precoding function: loading it, telling when it has changed, and sending it."""

import copyreg
import dis
import hashlib
import runpy
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .. import _checks
from .._precoding.methods import TABLE
from .._precoding.own import name_of


def method_from(given: Any) -> Any:
    """One of our names, a function, or the function that "FILE.py:NAME" names."""
    if callable(given):
        return given
    if not (isinstance(given, str) and ".py:" in given):
        return _checks.choice("method", given, [*TABLE, "FILE.py:NAME"])
    file, _, name = given.rpartition(":")
    path = Path(file).expanduser().resolve()
    sys.path.insert(0, str(path.parent))  # it may import its neighbours, as a script can
    try:
        function = runpy.run_path(str(path)).get(name)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {file}: {error!r}") from error
    finally:
        sys.path.remove(str(path.parent))
    if not callable(function):
        raise ValueError(f"{file} has no function {name!r}")
    return function


class OwnFunction:
    """`sha256` covers its code, and the values and the user's other code that it refers to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, name_of(function)
        self._modules: set[ModuleType] = set()  # of the user's, which a worker may lack
        waiting: list[Any] = [function]
        digest, seen = hashlib.sha256(), {}
        while waiting:
            value = waiting.pop()
            if isinstance(value, str | bytes | int | float | complex | None):
                digest.update(repr(value).encode() + b",")
            elif id(value) not in seen or isinstance(value, tuple):  # equal tuples may be shared
                seen[id(value)] = value
                waiting += [type(value).__name__, *self._parts(value)]
        self.sha256 = digest.hexdigest()

    def _parts(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return len(value), *value
        if isinstance(value, dict):
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_consts
        if not isinstance(value, FunctionType | ModuleType | type):
            inner = [getattr(value, name, None) for name in ("__wrapped__", "fget")]  # decorated
            reduce = copyreg.dispatch_table.get(type(value), lambda v: v.__reduce_ex__(4))
            with suppress(Exception):  # such as an open file, which has no lasting state
                return inner, reduce(value)
            return inner
        if not (self._is_users(value) or value is self.function):
            return (value.__name__,)
        if isinstance(value, FunctionType):
            used = [value.__globals__.get(name) for name in _globals_of(value.__code__)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__code__, value.__defaults__, value.__kwdefaults__, used, cells
        members = [(k, v) for k, v in vars(value).items() if k[:2] != "__" or callable(v)]
        return members, getattr(value, "__bases__", ())

    def _is_users(self, value: Any) -> bool:
        """As against Python's, ours, or an installed library's."""
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if name == "__main__" or name not in sys.modules:
            return True
        file = getattr(sys.modules[name], "__file__", None) or ""
        theirs = "-packages/" in file or file.startswith(sysconfig.get_path("stdlib"))
        if users := file.endswith(".py") and not theirs and name.split(".")[0] != "wcslp":
            self._modules.add(sys.modules[name])
        return users

    def packed(self) -> bytes:
        """A pickle that holds the user's code itself, and not only the names of its modules."""
        import cloudpickle

        for module in self._modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(self.function)
        except Exception as error:
            raise ValueError(
                f"{self.name} cannot be sent to workers, so use one job: {error!r}"
            ) from error
        finally:
            for module in self._modules:
                cloudpickle.unregister_pickle_by_value(module)


def _globals_of(code: CodeType) -> list[str]:
    names = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return names + [name for each in inner for name in _globals_of(each)]
