"""Stops a flowgraph that a program leaves running.

A block's thread that asks for the GIL while Python shuts down crashes the process, and GNU Radio's
own destructor waits for those threads with the GIL held, for ever.
"""

import atexit
import gc
import weakref
from typing import Any

from gnuradio import gr

running: set[int] = set()  # the ids of our blocks whose threads have not ended


def stop_when_dropped(top: Any) -> None:
    weakref.finalize(top, _stop, top._impl).atexit = False


def _stop(flowgraph: Any) -> None:
    if running:  # `top_block.wait` starts a thread, which is too late at exit
        gr.top_block_stop_unlocked(flowgraph)
        gr.top_block_wait_unlocked(flowgraph)


@atexit.register
def _stop_all() -> None:
    """A block inside a hierarchical one is never told its flowgraph, so this looks for them."""
    for each in gc.get_objects() if running else ():
        if issubclass(type(each), gr.top_block) and "_impl" in vars(each):
            _stop(each._impl)
