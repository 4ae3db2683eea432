# GNU Radio ships no types. For mypy alone: all of it is Any, beside our own gnuradio.wcslp.
from typing import Any

def __getattr__(name: str) -> Any: ...
