"""Lets pickles from release 86a5478 find the classes that they name."""

import sys

from ._precoding import iterative, precoder, settings
from ._symbols import constellations

for _module in constellations, iterative, precoder, settings:
    sys.modules[f"wcslp._{_module.__name__.rpartition('.')[2]}"] = _module
